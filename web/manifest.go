package web

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"net/http"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/files/manifest"
	"github.com/sluice-vault/sluice/internal/text/tree"
)

func (s *server) manifestRoutes() []route {
	return []route{
		on("POST /admin/apply", auth.Admin, "Apply files of definitions, or tell what that would do", s.applyFiles),
		on("GET /admin/export", auth.Admin, "Write the definitions as one file, in YAML or JSON", exportDefinitions).withQuery("format", "ids"),
	}
}

func (s *server) applyFiles(r *request, in manifest.Request) (manifest.Report, error) {
	report, err := manifest.Target{Catalog: s.Catalog, Store: s.Store, Gate: s.Gate, Sources: s.Sources}.Apply(r.ctx, in)
	if problems, ok := errors.AsType[manifest.Problems](err); ok {
		err = problemsError{problems}
	}
	return report, err
}

// problemsError is the refusal of files, with each of their problems.
type problemsError struct{ problems manifest.Problems }

func (e problemsError) Error() string { return e.problems.Error() }

func (e problemsError) Unwrap() error { return fault.Invalid.New("the files have problems") }

func (e problemsError) replyTo(r *request) error {
	return r.reply(http.StatusBadRequest, struct {
		errorReply[string]
		Problems manifest.Problems `json:"problems"`
	}{errorReply[string]{e.Error(), r.id}, e.problems})
}

func exportDefinitions(r *request, _ none) (written, error) {
	query, err := r.strictQuery()
	if err != nil {
		return written{}, err
	}
	withIDs, err := flag(query, "ids")
	if err != nil {
		return written{}, err
	}
	encode, mediaType := (*tree.Node).YAML, "application/yaml"
	if format := cmp.Or(query.Get("format"), "yaml"); format == "json" {
		encode, mediaType = indentedJSON, jsonMediaType
	} else if format != "yaml" {
		return written{}, fault.Invalid.New("format: must be yaml or json")
	}
	file, err := manifest.Export(r.catalog, withIDs)
	if err != nil {
		return written{}, err
	}
	text, err := encode(file)
	if err != nil {
		return written{}, err
	}
	header := r.Writer.Header()
	header.Set("Content-Type", mediaType)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "no-store")
	_, err = r.Writer.Write(text)
	return written{}, err
}

func indentedJSON(file *tree.Node) ([]byte, error) {
	var text bytes.Buffer
	err := json.Indent(&text, file.JSON(), "", "  ")
	return append(text.Bytes(), '\n'), err
}
