package accessor

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"strings"
	"time"

	"github.com/sluice-vault/sluice/internal/data/binenc"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
)

// cursorPadding hides the length of sort values, which may be masked.
const cursorPadding = 192

// cursorKey makes a cursor a key:value pair. The Go SDK refuses to send any other.
const cursorKey = "sealed:"

// The layouts of a cursor. Each has a binding of its own.
const (
	currentLayout = "cursor 2"
	firstLayout   = "cursor"
)

var errForeignCursor = fault.Invalid.New("is not a cursor that was given to this subject for this accessor, these selector values and this sort order")

// cursor is a record's place in a walk.
type cursor struct {
	walk
	position paging.Position
	// offset is about how many records lie between it and where the walk began.
	offset int64
}

// binding is what a cursor is sealed to: it opens for no other subject, accessor or order.
func (r *read) binding(layout string) []byte {
	w := binenc.Writer(layout).Text(r.call.Subject.Key).ID(r.accessor.ID).Bool(r.params.Descending).Count(len(r.sortSlots))
	for _, slot := range r.sortSlots {
		w = w.Int(int64(slot))
	}
	return w
}

// valueHashes identify the selector values in two ways, and a cursor must match
// one. What they mean survives another spelling of them, and how they were sent
// survives an edit of the selector.
func (r *read) valueHashes() (meant, sent string) {
	compact, _ := json.Marshal(append([]json.RawMessage{}, r.selectorValues...)) // They were parsed, so this cannot fail.
	return shortHash(r.selector.Fingerprint()), shortHash(compact)
}

func shortHash(data []byte) string {
	hash := sha256.Sum256(data)
	return string(hash[:16])
}

func (r *read) sealCursor(c cursor) string {
	meant, sent := r.valueHashes()
	w := binenc.Writer(nil).Text(meant).Text(sent).
		ID(c.id).Int(int64(c.started)).Int(int64(c.free)).Int(int64(c.accessor)).Int(c.version).Int(c.offset)
	head := len(w)
	for _, value := range c.position {
		w = w.Text(value)
	}
	w = append(w, make([]byte, cursorPadding-(len(w)-head)%cursorPadding)...)
	return cursorKey + base64.RawURLEncoding.EncodeToString(r.store.Keys().Seal(w, r.binding(currentLayout)))
}

func (r *read) openCursor(text string) (cursor, error) {
	text, keyed := strings.CutPrefix(text, cursorKey)
	sealed, err := base64.RawURLEncoding.Strict().DecodeString(text)
	if !keyed || err != nil || len(text) != base64.RawURLEncoding.EncodedLen(len(sealed)) { // The decoder skips line breaks.
		return cursor{}, errForeignCursor
	}
	readHead := readCursorHead
	plain, err := r.store.Keys().Open(sealed, r.binding(currentLayout))
	if err != nil {
		readHead = skipFirstLayout
		plain, err = r.store.Keys().Open(sealed, r.binding(firstLayout))
	}
	if err != nil {
		return cursor{}, errForeignCursor
	}
	in := binenc.NewReader(plain)
	meant, sent := r.valueHashes()
	if wasMeant, wasSent := in.Text(), in.Text(); wasMeant != meant && wasSent != sent {
		return cursor{}, errForeignCursor
	}
	c := readHead(&in)
	for range r.sortSlots {
		c.position = append(c.position, in.Text())
	}
	return c, in.Err()
}

func readCursorHead(in *binenc.Reader) cursor {
	return cursor{walk: walk{in.ID(), record.Instant(in.Int()), time.Duration(in.Int()), record.Slot(in.Int()), in.Int()}, offset: in.Int()}
}

// skipFirstLayout passes over the counts that such a cursor kept. It belongs to
// no walk, and so continues as a new execution.
func skipFirstLayout(in *binenc.Reader) cursor {
	_, _, _, _, _ = in.Int(), in.Int(), in.Int(), in.Bool(), in.Text()
	_, _, _, _, _ = in.Int(), in.Int(), in.Int(), in.Int(), in.Int()
	for range in.Count() {
		in.ID()
	}
	return cursor{}
}
