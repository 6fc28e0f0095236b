package table

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/text/spelling"
)

// jsonDocument is objects that need not have a line each. Several documents may follow one another, as pages do.
type jsonDocument struct {
	objects
	source *source
	shape  documentShape
	// list is the path of the users in a wrapped document.
	list string
	// sharesLines is set once an object has started on the line of another.
	sharesLines bool
}

type documentShape int

const (
	bareArray documentShape = iota
	wrapped
	bareObjects
)

// outline is what the first object of a file holds.
type outline struct {
	// keys are its own, apart from those of lists.
	keys []string
	// lists are its arrays that could hold users.
	lists []list
	// alone is set if nothing follows it.
	alone bool
}

type list struct {
	path string
	// score tells how many columns its first object names.
	score int
}

func (o *opening) findJSON(first string) error {
	found := objects{names: o.names, at: map[string]int{}}
	o.common = style{commaGroups: true}
	document := &jsonDocument{objects: found, source: o.source}
	if o.table.format = document; first[0] == '[' {
		return nil
	}
	firstLine, _, _ := strings.Cut(strings.ReplaceAll(first, "\r", "\n"), "\n")
	firstLine = strings.TrimSuffix(trim(firstLine), ",")
	shown, err := o.outline()
	if errors.Is(err, errNotJSON) && !strings.HasSuffix(firstLine, "{") && !strings.HasSuffix(firstLine, "[") {
		shown, err = outline{}, nil // It may be one bad line of many.
	} else if err == nil {
		document.list, err = o.chooseList(shown)
	}
	switch {
	case document.list != "":
		document.shape = wrapped
	case shown.keys != nil && firstLine != trim(first) && !strings.HasSuffix(firstLine, "}"):
		document.shape = bareObjects
	default:
		o.table.format = &jsonLines{objects: found, source: o.source}
	}
	return err
}

func (o *opening) outline() (shown outline, err error) {
	s, err := o.source.stream()
	if err != nil {
		return shown, err
	}
	if _, err = s.Token(); err != nil {
		return shown, s.explain(err)
	}
	err = s.walk("", 1, func(path string, isList bool) error {
		if !isList {
			shown.keys = append(shown.keys[:min(len(shown.keys), maxHeaders)], path)
			return nil
		}
		sample, count := objects{names: o.names, at: map[string]int{}}, 0
		err := s.elements(func(value json.RawMessage, line int) error {
			if count++; count == 1 {
				sample.recordOf(value, line)
			}
			return nil
		})
		if o.options.Sheet == "" && o.names.claims(path) || count > 0 && sample.keys == nil {
			shown.keys = append(shown.keys, path)
		} else if count > 0 || len(shown.lists) < maxHeaders {
			shown.lists = append(shown.lists, list{path, o.names.score(sample.keys) + min(count, 1)})
		}
		return err
	})
	if err != nil {
		return shown, s.explain(err)
	}
	shown.alone = !s.More()
	return shown, nil
}

// chooseList returns "" if the object is itself a user.
func (o *opening) chooseList(shown outline) (string, error) {
	var all, filled, likely []string
	for _, l := range shown.lists {
		if all = append(all, l.path); l.score > 0 {
			filled = append(filled, l.path)
		}
		if l.score > 1 {
			likely = append(likely, l.path)
		}
	}
	if named := o.options.Sheet; slices.Contains(all, named) {
		return named, nil
	} else if named != "" {
		return "", fmt.Errorf("--sheet: the document has no list of objects under the key %.64q%s", named, spelling.Hint(named, all))
	}
	couldBeUser := o.names.score(shown.keys) > 0
	if likely == nil && !couldBeUser && shown.alone {
		if likely = filled; likely == nil {
			likely = all[:min(len(all), 1)]
		}
	}
	switch {
	case likely == nil || couldBeUser && !shown.alone:
		return "", nil
	case couldBeUser:
		return "", fmt.Errorf("it could be one user, or hold them under %.64q; pass --ignore-column %.64[1]q or --sheet %.64[1]q", likely[0])
	case len(likely) > 1:
		return "", fmt.Errorf("it has lists under the keys %s; name one with --sheet", listed(likely))
	}
	return likely[0], nil
}

var errStopped = errors.New("the caller wants no more")

func (d *jsonDocument) records() iter.Seq2[record, error] {
	return func(yield func(record, error) bool) {
		s, err := d.source.stream()
		if err != nil {
			yield(record{}, err)
			return
		}
		previous := 0
		give := func(value json.RawMessage, line int) error {
			d.sharesLines = d.sharesLines || line <= previous
			if previous = max(line, previous+1); !yield(d.recordOf(value, previous), nil) {
				return errStopped
			}
			return nil
		}
		for err == nil && s.More() {
			err = d.readOne(s, give)
		}
		if err == nil { // More is also false at a stray bracket, and at a fault of the text.
			if _, err = s.Token(); errors.Is(err, io.EOF) {
				return
			}
		}
		if !errors.Is(err, errStopped) {
			yield(record{}, s.explain(err))
		}
	}
}

// readOne reads one value at the top of the file.
func (d *jsonDocument) readOne(s *stream, give func(json.RawMessage, int) error) error {
	if d.shape == bareObjects {
		value, line, err := s.value()
		if err != nil {
			return err
		}
		return give(value, line)
	}
	start, err := s.Token()
	line, found := s.lineAt(s.InputOffset()), false
	switch {
	case err != nil:
		return err
	case start == json.Delim('[') && d.shape == bareArray:
		return s.elements(give)
	case start == json.Delim('{') && d.shape == wrapped:
		err = s.walk("", 1, func(path string, isList bool) error {
			if !isList {
				return nil
			} else if path != d.list {
				return s.elements(func(json.RawMessage, int) error { return nil })
			}
			found = true
			return s.elements(give)
		})
	}
	if err == nil && !found {
		err = fmt.Errorf("line %d: this is not a list of users like the one before it", line)
	}
	return err
}
