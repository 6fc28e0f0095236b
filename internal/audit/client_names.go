package audit

import (
	"slices"
	"strings"
)

// An entry about a client has the client's id for its resource. Its notes hold
// the name, which nothing else remembers once the client is deleted or renamed.
const (
	clientKind = "client"
	nameNote   = "named "
)

// NoteClientName notes a name that the entry's client has, or had until now.
func (e *Entry) NoteClientName(name string) {
	if note := nameNote + name; !slices.Contains(e.Notes, note) {
		e.Notes = append(e.Notes, note)
	}
}

// NamesClient reports whether the entry changed a client of that name, in any letter case.
func (e *Entry) NamesClient(name string) bool {
	return e.Kind == clientKind && slices.ContainsFunc(e.Notes, func(note string) bool {
		noted, isName := strings.CutPrefix(note, nameNote)
		return isName && strings.EqualFold(noted, strings.TrimSpace(name))
	})
}
