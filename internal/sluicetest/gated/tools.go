package gated

import (
	"encoding/json"
	"net/http"
	"strings"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// statusByAdvice has what a tool tells a model to do, for each status that REST would give.
var statusByAdvice = map[string]int{
	"seconds before you call":          http.StatusTooManyRequests,
	"Narrow the search, and do not":    http.StatusBadRequest,
	"The same call would fail again":   http.StatusBadRequest,
	"Stop: do not call these tools":    http.StatusForbidden,
	"Wait 5 seconds and try once more": http.StatusServiceUnavailable,
}

// AsREST spells the reply to a tool call as an accessor's, so that one expectation serves both.
// All of the original stays in the body, so replies that differed still do. A failure that
// a model would not get to read, or that tells it nothing to do, has the status 0.
func AsREST(reply st.Reply) st.Reply {
	switch {
	case reply.Status == http.StatusUnauthorized, reply.Status == http.StatusForbidden:
		return reply
	case strings.Contains(reply.Body, `"message":"unknown tool`): // Earlier revisions give it no status.
		reply.Status = http.StatusBadRequest
		return reply
	case reply.Status != http.StatusOK:
		reply.Status = 0
		return reply
	}
	result := reply.Tool()
	if result.IsError {
		reply.Status = 0
		for advice, status := range statusByAdvice {
			if strings.Contains(result.Text, advice) {
				reply.Status = status
			}
		}
		return reply
	}
	rows := []string{}
	for _, row := range result.Rows {
		rows = append(rows, asJSON(row))
	}
	reply.Body = asJSON(st.J{"data": rows, "has_next": result.NextCursor != "", "next": result.NextCursor, "original": reply.Body})
	return reply
}

func asJSON(value any) string {
	text, _ := json.Marshal(value) // It is made of strings.
	return string(text)
}
