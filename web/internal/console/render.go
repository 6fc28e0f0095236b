package console

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"html/template"
	"net/http"
	"strings"
	"sync"
	"time"
)

//go:embed pages assets
var files embed.FS

// screen is what the layout shows.
type screen struct {
	// Section is the part of the console that the page belongs to.
	Section string
	Session session
	// Admin names who is signed in.
	Admin   string
	Notice  string
	Problem *refusal
	Page    any
}

// notices are looked up by the query's "done", so that a link cannot put words in the console's mouth.
var notices = map[string]string{
	"saved":      "Saved. It applies from the next call.",
	"restored":   "Restored, as a new version.",
	"deleted":    "Deleted.",
	"suspended":  "Suspended. Its calls are refused from now on.",
	"lifted":     "The suspension is lifted.",
	"reset":      "Its counters are reset.",
	"erased":     "The person is erased.",
	"signed-out": "You are signed out.",
}

// render shows a page through the named files of pages/.
func (v *visit) render(page any, names ...string) error {
	parsed, err := v.templates.get(names)
	if err != nil {
		return err
	}
	section, _, _ := strings.Cut(strings.Trim(strings.TrimPrefix(v.request.URL.Path, home), "/"), "/")
	var html bytes.Buffer
	if err := parsed.Execute(&html, screen{section, v.session, v.adminName(), notices[v.query.Get("done")], v.problem, page}); err != nil {
		return err
	}
	v.writer.Header().Set("Content-Type", "text/html; charset=utf-8")
	if v.problem != nil {
		v.writer.WriteHeader(v.problem.Status)
	}
	_, _ = v.writer.Write(v.prefix.inLinks(html.Bytes())) // A browser that has gone cannot be told.
	return nil
}

// templateCache parses a page when it is first shown, so that the server starts no slower for having a console.
type templateCache struct {
	mu     sync.Mutex
	parsed map[string]*template.Template
}

func (c *templateCache) get(names []string) (*template.Template, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	key := strings.Join(names, " ")
	if parsed, found := c.parsed[key]; found {
		return parsed, nil
	}
	paths := []string{"pages/layout.html", "pages/parts.html", "pages/activity.html", "pages/readers.html"}
	for _, name := range names {
		paths = append(paths, "pages/"+name+".html")
	}
	parsed, err := template.New("layout.html").Funcs(fieldFunctions()).Funcs(formatFunctions()).ParseFS(files, paths...)
	if err != nil {
		return nil, err
	}
	if c.parsed == nil {
		c.parsed = map[string]*template.Template{}
	}
	c.parsed[key] = parsed
	return parsed, nil
}

func serveAsset(w http.ResponseWriter, r *http.Request) {
	name := r.PathValue("name")
	content, err := files.ReadFile("assets/" + name)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("ETag", fmt.Sprintf(`"%x"`, sha256.Sum256(content)))
	http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(content))
}
