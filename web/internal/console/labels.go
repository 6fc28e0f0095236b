package console

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// label ties a place in the API's messages to the control that a form has for it.
type label struct {
	// path has no indexes: "limits.calls" stands for limits[0].calls, and the rest.
	// "columns[]" is for the faults of a whole row, and goes before "columns".
	path string
	// field is the control's name, or "" for a whole list.
	field, text string
}

type labels []label

// commonLabels are those that every editor has.
var commonLabels = labels{{"name", "name", "Name"}, {"description", "description", "Description"}}

// fieldFault is one thing that is wrong with a form. Its Label is empty if no control is to blame.
type fieldFault struct {
	Field, Label, Text string
	// Index is the control's row in a list, from 0.
	Index int
}

var (
	// pathStep is one step of a path, such as "columns[2]: ", "limits[0]." or "max_executions ".
	pathStep = regexp.MustCompile(`^([a-z_]+)(?:\[(\d+)\])?(?:\.|: | )`)
	// mention is the name of another field, or else a quotation, which is the user's and must stay.
	mention = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|'[^']*'|\{[^}]*\}|\b[a-z]+(?:_[a-z]+)+\b`)
)

// explain puts a refusal in the form's own words. It returns nil for nil.
func (l labels) explain(err error) error {
	if err == nil {
		return nil
	}
	refused := *asRefusal(err)
	for _, message := range refused.messages() {
		refused.Faults = append(refused.Faults, l.faultOf(message))
	}
	place := func(f fieldFault) int {
		return slices.IndexFunc(l, func(each label) bool { return f.Label != "" && each.field == f.Field })
	}
	slices.SortStableFunc(refused.Faults, func(a, b fieldFault) int { return place(a) - place(b) })
	return &refused
}

// faultOf finds the longest path that a message starts with, and that has a label.
func (l labels) faultOf(message string) fieldFault {
	found, path, row, parent := fieldFault{Text: message}, "", "", ""
	for rest := message; ; {
		step := pathStep.FindStringSubmatch(rest)
		if step == nil {
			break
		}
		if rest = rest[len(step[0]):]; step[2] != "" {
			row = step[2]
		}
		// The form's own faults name the control. Prose that starts with a plain word names nothing.
		named, known := l.find(func(each label) bool {
			return each.path == path+step[1] || step[2] != "" && each.path == path+step[1]+"[]" || path == "" && each.field == step[1]
		})
		if known && (step[0] != step[1]+" " || path != "") {
			found, parent = fieldFault{Field: named.field, Label: named.text, Text: rest}, path
			if index, err := strconv.Atoi(row); err == nil && (strings.ContainsAny(named.path, ".[") || named.field == "") {
				found.Index, found.Label = index, named.text+", row "+strconv.Itoa(index+1)
			}
		}
		path += step[1] + "."
	}
	if found.Label != "" {
		found.Text = mention.ReplaceAllStringFunc(found.Text, func(word string) string {
			if other, known := l.find(func(each label) bool { return each.path == parent+word || each.path == word }); known {
				return "“" + other.text + "”"
			}
			return word
		})
	}
	return found
}

func (l labels) find(matches func(label) bool) (label, bool) {
	if at := slices.IndexFunc(l, matches); at >= 0 {
		return l[at], true
	}
	return label{}, false
}
