package console

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
)

// forward has the API answer a request as if the visitor had sent it.
func (v *visit) forward(w http.ResponseWriter, method, target string, body []byte) error {
	request, err := http.NewRequestWithContext(v.request.Context(), method, target, bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Host, request.RemoteAddr = v.request.Host, v.request.RemoteAddr
	for _, hops := range v.request.Header.Values("X-Forwarded-For") {
		request.Header.Add("X-Forwarded-For", hops)
	}
	request.Header.Set("Sluice-Errors", "all")
	if v.session != "" {
		request.Header.Set("Authorization", "Bearer "+string(v.session))
	}
	v.api.ServeHTTP(w, request)
	return nil
}

// call sends in and reads the reply into out. Either can be nil.
func (v *visit) call(method, target string, in, out any) (err error) {
	var body []byte
	if in != nil {
		if body, err = json.Marshal(in); err != nil {
			return err
		}
	}
	reply := &recording{header: http.Header{}, status: http.StatusOK}
	if err := v.forward(reply, method, target, body); err != nil {
		return err
	}
	if out != nil {
		// Even a failure can hold something to show, such as what a script printed.
		err = json.Unmarshal(reply.Bytes(), out)
	}
	if reply.status >= http.StatusBadRequest {
		var all struct{ Errors []string }
		_ = json.Unmarshal(reply.Bytes(), &all) // Without the list, the one message is shown.
		return &refusal{Status: reply.status, Message: reply.message(), Each: all.Errors}
	}
	return err
}

func (v *visit) get(target string, out any) error { return v.call(http.MethodGet, target, nil, out) }

func (v *visit) post(target string, in, out any) error {
	return v.call(http.MethodPost, target, in, out)
}

// recording is a reply of the API.
type recording struct {
	bytes.Buffer
	header http.Header
	status int
}

func (r *recording) Header() http.Header { return r.header }

func (r *recording) WriteHeader(status int) { r.status = status }

// message reads a failure in any of its forms: plain, a duplicate's, or OAuth's.
func (r *recording) message() string {
	var plain struct {
		Error       string `json:"error"`
		Description string `json:"error_description"`
	}
	var duplicate struct{ Error struct{ Error string } }
	if json.Unmarshal(r.Bytes(), &plain) != nil {
		_ = json.Unmarshal(r.Bytes(), &duplicate) // If this fails too, the status is shown.
	}
	message := cmp.Or(plain.Description, plain.Error, duplicate.Error.Error, http.StatusText(r.status))
	if wait := r.header.Get("Retry-After"); wait != "" {
		return fmt.Sprintf("%s. Try again in %s s.", message, wait)
	}
	if r.status == http.StatusInternalServerError {
		return message + ": " + r.header.Get("X-Request-Id")
	}
	return message
}
