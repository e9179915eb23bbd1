package page

import (
	"strings"
	"testing"

	"github.com/evenwatt/evenwatt/internal/text/table"
)

func TestEveryStringStaysText(t *testing.T) {
	const markup = `</script></title><b>bold</b>`
	rows := table.New(table.Numbers(markup, markup))
	rows.Add(markup)
	page := Page{
		Title: markup, Subtitle: markup, Finding: markup, Figures: []Figure{{markup, markup, markup}}, Data: []string{markup},
		Sections: []Section{{Title: markup, Lead: markup, Tables: []*table.Table{rows}, Facts: []Fact{{markup, markup}}, Notes: []string{markup}}},
	}
	var html strings.Builder
	if err := page.Write(&html); err != nil {
		t.Fatal(err)
	}
	if strings.Contains(html.String(), "<b>") {
		t.Errorf("markup got through:\n%s", html.String())
	}
	if got := strings.Count(html.String(), "bold"); got != 16 {
		t.Errorf("the text appears %d times, want 16", got)
	}
}
