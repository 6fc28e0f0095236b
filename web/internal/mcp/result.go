package mcp

import (
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"

	"github.com/sluice-vault/sluice/accessor"
	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/fault"
)

const jsonType = "application/json"

// Reply is a whole answer that holds no records.
type Reply struct {
	Status      int
	ContentType string
	Body        []byte
}

func errorReply(status int, id json.RawMessage, code int, message string) *Reply {
	if id == nil {
		id = []byte("null")
	}
	body := fmt.Appendf(nil, `{"jsonrpc":"2.0","id":%s,"error":{"code":%d,"message":%s}}`, id, code, datatype.AppendQuoted(nil, message))
	return &Reply{status, jsonType, body}
}

// ErrUnknownTool is also the error for an accessor or query that is not a tool.
var ErrUnknownTool = fault.Invalid.New("unknown tool; tools/list gives those that there are")

// Unknown is the answer to a call that failed with ErrUnknownTool.
func (c *Call) Unknown() *Reply {
	status := http.StatusOK
	if c.opening != "" { // The current revision gives errors a status too.
		status = http.StatusBadRequest
	}
	return errorReply(status, c.id, jsonrpc.CodeInvalidParams, ErrUnknownTool.Error())
}

// Failure is why a call gave no rows.
type Failure struct {
	// Status and Cause are what a REST call would have been told.
	Status    int
	Cause     string
	RequestID string
	// WaitSeconds is set if a limit will let the call through later.
	WaitSeconds int64
	// TooManyRecords is set if a call that matched fewer might have passed.
	TooManyRecords bool
}

// advice tells a model what to do next. Left to guess, it would try again at once.
func (f Failure) advice() string {
	switch {
	case f.WaitSeconds > 0 && f.TooManyRecords:
		return fmt.Sprintf("This account's budget of records does not cover the call. Wait %d seconds before you call again, or narrow the search.", f.WaitSeconds)
	case f.WaitSeconds > 0:
		return fmt.Sprintf("Wait %d seconds before you call this tool again.", f.WaitSeconds)
	case f.TooManyRecords:
		return "Too many records match, so none is given. Narrow the search, and do not repeat this call."
	case f.Status == http.StatusForbidden:
		return "Stop: do not call these tools again. Tell the user that an administrator can restore access."
	case f.Status == http.StatusServiceUnavailable || f.Status == http.StatusTooManyRequests:
		return "Wait 5 seconds and try once more. If that fails too, stop and tell the user."
	case f.Status == http.StatusBadRequest:
		return "The same call would fail again. Correct it if you can, or else tell the user."
	default:
		return "Stop, and give the user the request id " + f.RequestID + "."
	}
}

// Failed is the result of a call that failed. It is no error of the protocol, so that the model gets to read it.
func (c *Call) Failed(f Failure) *Reply {
	body := datatype.AppendQuoted(c.appendOpening(nil), f.Cause+". "+f.advice())
	return &Reply{http.StatusOK, jsonType, append(body, `}],"isError":true}}`...)}
}

// appendOpening writes a result as far as its text.
func (c *Call) appendOpening(to []byte) []byte {
	to = append(append(to, `{"jsonrpc":"2.0","id":`...), c.id...)
	to = append(append(to, `,"result":{`...), c.opening...)
	return append(to, `"content":[{"type":"text","text":`...)
}

// Rows is the result of a call that succeeded. It has the rows twice, as text
// and as structured content. Its parts are for a writer that sends them as they come:
// Opening, the Texts with commas between, Middle, the Objects likewise, and Closing.
type Rows struct {
	call *Call
	rows []string
	// tail is what follows the last row.
	tail string
}

// Gave returns the result that holds a page.
func (c *Call) Gave(page accessor.Result) Rows {
	if page.HasNext {
		return Rows{c, page.Data, `],"next_cursor":` + string(datatype.AppendQuoted(nil, page.Next)) + "}"}
	}
	return Rows{c, page.Data, "]}"}
}

// Len is the number of rows.
func (r Rows) Len() int { return len(r.rows) }

// Size is about that of the whole result.
func (r Rows) Size() int {
	const frameBytes = 128
	size := len(r.tail)
	for _, row := range r.rows {
		size += len(row)
	}
	return frameBytes + len(r.call.id) + len(r.call.opening) + size*5/2 // twice, with room for escapes
}

// Opening appends that part.
func (r Rows) Opening(to []byte) []byte { return append(r.call.appendOpening(to), `"{\"rows\":[`...) }

// Text appends a row, inside the string that Opening began.
func (r Rows) Text(to []byte, i int) []byte { return appendEscaped(to, r.rows[i]) }

// Middle appends that part.
func (r Rows) Middle(to []byte) []byte {
	return append(appendEscaped(to, r.tail), `"}],"structuredContent":{"rows":[`...)
}

// Object appends a row as it is.
func (r Rows) Object(to []byte, i int) []byte { return append(to, r.rows[i]...) }

// Closing appends that part.
func (r Rows) Closing(to []byte) []byte { return append(append(to, r.tail...), "}}"...) }

func appendEscaped(to []byte, text string) []byte {
	quoted := datatype.AppendQuoted(to, text)
	return append(quoted[:len(to)], quoted[len(to)+1:len(quoted)-1]...)
}
