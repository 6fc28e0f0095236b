package web

import (
	"context"
	"encoding/json"
	"strconv"

	"github.com/sluice-vault/sluice/internal/data/datatype"
)

// heldReplyBytes is how much of a long reply is gathered before it is sent on.
const heldReplyBytes = 1 << 20

// longReply is a body that holds stored values. It is written piece by piece,
// and with no more escapes than JSON needs, which is how its size was bounded.
type longReply interface {
	writeTo(*replyWriter)
}

// replyWriter sends a JSON body. One that is never flushed gets a Content-Length.
type replyWriter struct {
	*request
	status  int
	held    []byte
	flushed bool
	// gone is set once the caller has, and cannot be told anything.
	gone bool
	// revoked is why the rest was withheld.
	revoked error
}

// list writes the items of an array, without its brackets.
func (w *replyWriter) list(items int, appendItem func(to []byte, i int) []byte) {
	for i := 0; i < items && !w.gone && w.revoked == nil; i++ {
		if i > 0 {
			w.held = append(w.held, ',')
		}
		if w.held = appendItem(w.held, i); len(w.held) > heldReplyBytes {
			w.flush()
			w.revoked = w.recheck(context.WithoutCancel(w.ctx), w.proof) // A caller can take long over each piece.
		}
	}
}

func (w *replyWriter) flush() {
	if !w.flushed {
		w.Writer.WriteHeader(w.status)
	}
	_, err := w.Writer.Write(w.held)
	w.held, w.flushed, w.gone = w.held[:0], true, err != nil
}

func (w *replyWriter) end() error {
	if w.revoked != nil {
		return w.revoked
	}
	if w.held = append(w.held, '\n'); !w.flushed {
		w.Writer.Header().Set("Content-Length", strconv.Itoa(len(w.held)))
	}
	w.flush()
	return nil
}

func (reply accessorReply) writeTo(w *replyWriter) {
	const opening = `{"data":[`
	rows, size := reply.Data, 0
	reply.Data = []string{}
	frame, _ := json.Marshal(reply) // Texts and flags cannot fail.
	for _, row := range rows {
		size += len(row) + len(row)/2 // with room for its escapes
	}
	w.held = append(make([]byte, 0, len(frame)+min(size, heldReplyBytes)+1), opening...)
	w.list(len(rows), func(to []byte, i int) []byte { return datatype.AppendQuoted(to, rows[i]) })
	w.held = append(w.held, frame[len(opening):]...)
}

func (reply resolvedTokens) writeTo(w *replyWriter) {
	const usualItemBytes = 96
	w.held = append(make([]byte, 0, usualItemBytes*(len(reply)+1)), '[')
	w.list(len(reply), func(to []byte, i int) []byte {
		to = datatype.AppendQuoted(append(to, `{"data":`...), reply[i].Data)
		return append(datatype.AppendQuoted(append(to, `,"token":`...), reply[i].Token), '}')
	})
	w.held = append(w.held, ']')
}
