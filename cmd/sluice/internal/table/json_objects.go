package table

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/text/jsonin"
)

const (
	maxHeaders = 2000
	// maxKeyDepth is how many keys a header such as profile.address.city can have.
	maxKeyDepth = 4
)

var (
	errManyHeaders = fmt.Errorf("it has more than %d columns", maxHeaders)
	jsonStart      = regexp.MustCompile(`^(?:\{|\[\s*(?:[{\]]|//|/\*|$)|\[\s*\[\s*"|\[\s*"[^"]*"\s*[,\]])`)
)

func startsAsJSON(first string) bool { return jsonStart.MatchString(first) }

// objects makes records of JSON objects. Their keys are the headers, in the order in which they first come.
type objects struct {
	names *names
	keys  []string
	at    map[string]int
}

func (j *objects) headers() []string { return j.keys }

func (j *objects) recordOf(object []byte, line int) record {
	r := record{line: line}
	if object[0] != '{' {
		r.problem = errors.New("is not a JSON object")
	} else if r.problem = jsonin.Decode(object, new(json.RawMessage)); r.problem == nil {
		r.problem = j.addMembers(&r, object, "", 1)
	}
	return r
}

// addMembers looks into a nested object, unless the options speak of it as a whole.
func (j *objects) addMembers(r *record, object []byte, prefix string, depth int) error {
	for key, value := range members(object) {
		key = prefix + key
		if value[0] == '{' && depth < maxKeyDepth && !j.names.claims(key) {
			if err := j.addMembers(r, value, key+".", depth+1); err != nil {
				return err
			}
		} else if err := j.add(r, key, value); err != nil {
			return err
		}
	}
	return nil
}

// add keeps a number as it is written, so that none of its digits is lost.
func (j *objects) add(r *record, key string, value json.RawMessage) error {
	at, seen := j.at[key]
	if !seen && len(j.keys) >= maxHeaders && !j.names.claims(key) { // Enough unknown ones are listed.
		return nil
	} else if !seen {
		at, j.keys = len(j.keys), append(j.keys, key)
		j.at[key] = at
	}
	if jsonin.IsNull(value) {
		return nil
	}
	if missing := len(j.keys) - len(r.cells); missing > 0 {
		r.cells, r.bare = append(r.cells, make([]string, missing)...), append(r.bare, make([]bool, missing)...)
	}
	if r.cells[at] != "" {
		return fmt.Errorf("%.64q: is given twice", key)
	}
	text := string(value)
	if r.bare[at] = value[0] != '"'; !r.bare[at] {
		if err := json.Unmarshal(value, &text); err != nil {
			return err
		}
	}
	r.cells[at] = trim(text)
	return nil
}

// members goes through an object that is known to be valid. Unlike a map, it keeps order and repeats.
func members(object []byte) iter.Seq2[string, json.RawMessage] {
	return func(yield func(string, json.RawMessage) bool) {
		decoder := json.NewDecoder(bytes.NewReader(object))
		for _, err := decoder.Token(); err == nil && decoder.More(); {
			token, _ := decoder.Token()
			key, _ := token.(string)
			var value json.RawMessage
			if err = decoder.Decode(&value); err == nil && !yield(key, value) {
				return
			}
		}
	}
}

// jsonLines is an object on each line. Unlike in a document, a broken one spoils no other.
type jsonLines struct {
	objects
	source *source
}

func (j *jsonLines) records() iter.Seq2[record, error] {
	return func(yield func(record, error) bool) {
		text, err := j.source.lines()
		for err == nil {
			var line string
			line, err = text.next()
			line = strings.TrimSuffix(trim(line), ",")
			isComment := slices.ContainsFunc([]string{"//", "# "}, func(mark string) bool { return strings.HasPrefix(line, mark) })
			if line != "" && !isComment && !yield(j.recordOf([]byte(line), text.number), nil) {
				return
			}
		}
		if !errors.Is(err, io.EOF) {
			yield(record{}, err)
		}
	}
}
