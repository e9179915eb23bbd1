// Package page is the frame of every report: one HTML file that loads nothing and prints well.
package page

import (
	"crypto/sha256"
	_ "embed" // for the template and the style sheet
	"encoding/base64"
	"html/template"
	"io"

	"github.com/evenwatt/evenwatt/internal/text/table"
)

var (
	//go:embed page.html
	layout string
	//go:embed page.css
	style string

	pageTemplate = template.Must(template.New("page").Parse(layout))
)

// Page is a report. Its strings are shown as text, whatever they hold.
type Page struct {
	Title, Subtitle string
	// Finding is the result in a sentence, and Detail what must be said beside it.
	Finding, Detail string
	Figures         []Figure
	Sections        []Section
	// Style and Script are the program's own, never a user's. Script runs once the page is there, and finds Data
	// as JSON in the element #data.
	Style  template.CSS
	Script template.JS
	Data   any
	// Letter prints a PDF on North America's paper instead of A4.
	Letter bool
}

// Figure is a headline number.
type Figure struct{ Label, Value, Detail string }

// Section shows those of its parts that are set, in this order. One without a title is left out.
type Section struct {
	// Part, such as "Appendix", begins with this section.
	Part        string
	Title, Lead string
	// HTML is the program's own markup, such as a drawing or the place for one.
	HTML   template.HTML
	Tables []*table.Table
	Facts  []Fact
	Notes  []string
}

// Fact is a line in a list of definitions.
type Fact struct{ Name, Value string }

// Write writes the page. Its content security policy lets no script run but Script, and nothing be fetched.
func (p *Page) Write(w io.Writer) error {
	hash := sha256.Sum256([]byte(p.Script))
	return pageTemplate.Execute(w, struct {
		*Page
		BaseStyle  template.CSS
		ScriptHash string
	}{p, template.CSS(style), base64.StdEncoding.EncodeToString(hash[:])})
}
