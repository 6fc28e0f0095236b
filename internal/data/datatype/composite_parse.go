package datatype

import (
	"encoding/json"
	"regexp"
	"strings"

	"github.com/sluice-vault/sluice/internal/fault"
)

// keyPattern matches what looks like a mistyped key, and so is safe to show.
// Any other key may be data.
var keyPattern = regexp.MustCompile(`^[A-Za-z]\w{0,63}$`)

// parseComposite rewrites a JSON object with no spaces, no nulls, its keys
// sorted and in lower case, and each field canonical.
func (t *Type) parseComposite(text string) (string, error) {
	given, err := t.splitObject(text)
	if err != nil {
		return "", err
	}
	object := make(objectWriter, 0, len(text))
	for i, field := range t.members {
		raw := given[i]
		if raw == nil || string(raw) == "null" || t.isID(field.Key) && string(raw) == `""` {
			if field.Required {
				return "", fault.Invalid.New("field %q is required", field.Key)
			}
			continue
		}
		value, err := field.Type.FromJSON(raw)
		if err != nil {
			return "", fault.In(err, "field %q", field.Key)
		}
		object = field.Type.AppendJSON(object.key(field.Key), value)
	}
	canonical := object.finish()
	if len(canonical) > MaxValueBytes {
		return "", tooLarge()
	}
	return canonical, nil
}

// splitObject returns the JSON given for each of t.members, or nil for one that
// is left out. Decoding into a map would hide a repeated key.
func (t *Type) splitObject(text string) ([]json.RawMessage, error) {
	decoder := json.NewDecoder(strings.NewReader(text))
	if opening, _ := decoder.Token(); opening != json.Delim('{') || !json.Valid([]byte(text)) {
		return nil, t.malformed()
	}
	given := make([]json.RawMessage, len(t.members))
	for decoder.More() {
		token, _ := decoder.Token() // The text is valid, so this is a key.
		key, _ := token.(string)
		i, known := t.memberIndex(key)
		switch {
		case !known:
			return nil, t.unknownField(key)
		case given[i] != nil:
			return nil, fault.Invalid.New("field %q is given twice", t.members[i].Key)
		case decoder.Decode(&given[i]) != nil:
			return nil, t.malformed()
		}
	}
	return given, nil
}

func (t *Type) unknownField(key string) error {
	keys := make([]string, len(t.members))
	for i, field := range t.members {
		keys[i] = field.Key
	}
	cause := "unknown field"
	if keyPattern.MatchString(key) {
		cause += ` "` + key + `"`
	}
	return fault.Invalid.New("%s: %s has the fields %s", cause, t.Name, strings.Join(keys, ", "))
}
