package catalog

import (
	"cmp"
	"strings"

	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/script"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
)

const maxParameterBytes = 64 << 10

// Template is a script that allows or denies, given parameters.
type Template struct {
	Meta
	Function string          `json:"function"`
	Language script.Language `json:"language"`
	// Deleted is always the zero time. Clients expect the field.
	Deleted Time `json:"deleted"`

	Program *script.Program `json:"-"`
	// checkParameters catches, when a policy is saved, what would make a built-in template throw.
	checkParameters func(parameters []byte) error
}

// Kind implements Definition.
func (*Template) Kind() Kind { return KindTemplate }

func (t *Template) inherit(old Definition) { t.Language = old.(*Template).Language }

func (t *Template) link(l *linker) (err error) {
	t.Language, t.Deleted = cmp.Or(script.Language(strings.ToLower(string(t.Language))), script.JavaScript), Time{}
	if t.Language != script.JavaScript && t.Language != script.CEL {
		return fault.Invalid.New("language: must be %s or %s", script.JavaScript, script.CEL)
	}
	t.Program, err = l.scripts.CompilePolicy(t.Language, t.Function)
	return fault.In(err, "function")
}

// ReadParameters checks a text that a policy would pass to the template, and returns it as JSON.
func (t *Template) ReadParameters(parameters string) (string, error) {
	params, err := readParameters(parameters)
	if err != nil || t.checkParameters == nil {
		return params, err
	}
	return params, t.checkParameters([]byte(params))
}

func readParameters(text string) (string, error) {
	if len(text) > maxParameterBytes {
		return "", fault.Invalid.New("is longer than %d KiB", maxParameterBytes>>10)
	}
	return jsonin.QuoteKeys(cmp.Or(text, "{}"))
}
