// Package pages holds what browsers load: a shell of HTML for each page, and the scripts and styles that fill it.
// All of it is embedded, and none of it loads anything from elsewhere.
package pages

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"sync"
	"time"

	"github.com/evenwatt/evenwatt/internal/assets/uplot"
)

// Policy is the content security policy that the pages are written for: no inline code or styles, no other host,
// no framing, and no script may turn a string into markup.
const Policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"form-action 'self'; base-uri 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// Name is a page, and the folder of its script and style.
type Name string

// The pages.
const (
	Operator Name = "operator"
	Driver   Name = "driver"
	Login    Name = "login"
)

// Page is a shell for a script to fill.
type Page struct {
	Name Name
	// Problem is a word that tells the script why the request was refused.
	Problem string
	// ReadOnly has the script leave out what the visitor may not do.
	ReadOnly bool
}

var (
	//go:embed shell.html
	shellText string
	shell     = template.Must(template.New("shell").Parse(shellText))

	//go:embed assets
	embedded embed.FS
)

// Root leads from the page's address to the server's top, which a proxy may have put under a path.
func (p Page) Root() string {
	if p.Name == Driver {
		return "../"
	}
	return "./"
}

// Write answers with the page.
func (p Page) Write(w http.ResponseWriter, status int) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_ = shell.Execute(w, p) // It fails only when the browser has gone.
}

// contentTypes does not ask the host, whose table may call a script text/plain, which browsers refuse to run.
var contentTypes = map[string]string{
	".js":  "text/javascript; charset=utf-8",
	".css": "text/css; charset=utf-8",
	".svg": "image/svg+xml",
}

type asset struct {
	plain, gzipped []byte
	etag           string
}

var assets = sync.OnceValue(func() map[string]asset {
	all := map[string]asset{
		"/assets/uplot.js":  newAsset([]byte(uplot.JS())),
		"/assets/uplot.css": newAsset([]byte(uplot.CSS())),
	}
	// Embedded files cannot fail to be read.
	_ = fs.WalkDir(embedded, ".", func(name string, _ fs.DirEntry, _ error) error {
		if content, err := embedded.ReadFile(name); err == nil && contentTypes[path.Ext(name)] != "" {
			all["/"+name] = newAsset(content)
		}
		return nil
	})
	return all
})

func newAsset(content []byte) asset {
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, _ = packer.Write(content)
	_ = packer.Close()
	sum := sha256.Sum256(content)
	return asset{plain: content, gzipped: packed.Bytes(), etag: fmt.Sprintf(`W/"%x"`, sum[:8])}
}

// ServeAsset answers a request for a file under /assets/.
func ServeAsset(w http.ResponseWriter, r *http.Request) {
	file, found := assets()[r.URL.Path]
	if !found {
		http.NotFound(w, r)
		return
	}
	header := w.Header()
	header.Set("Content-Type", contentTypes[path.Ext(r.URL.Path)])
	header.Set("Cache-Control", "no-cache")
	header.Set("ETag", file.etag)
	content := file.plain
	if ChooseGzip(w, r) {
		content = file.gzipped
	}
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(content))
}

// ChooseGzip reports whether the client takes gzip, and if so announces it in the answer's header.
func ChooseGzip(w http.ResponseWriter, r *http.Request) bool {
	w.Header().Add("Vary", "Accept-Encoding")
	for coding := range strings.SplitSeq(r.Header.Get("Accept-Encoding"), ",") {
		if strings.TrimSpace(coding) == "gzip" {
			w.Header().Set("Content-Encoding", "gzip")
			return true
		}
	}
	return false
}
