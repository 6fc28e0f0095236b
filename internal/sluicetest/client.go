package sluicetest

import (
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
)

// J is a JSON object.
type J = map[string]any

// Client sends requests with one bearer token.
type Client struct {
	ID    string
	Token string
	// Header is sent with every request.
	Header http.Header
	server *Server
}

// As returns a client that bears a token, or none if it is empty.
func (s *Server) As(token string) *Client {
	return &Client{Token: token, Header: http.Header{}, server: s}
}

// SignIn gets a token for a client.
func (s *Server) SignIn(id, secret string) *Client {
	s.t.Helper()
	form := url.Values{"grant_type": {"client_credentials"}, "client_id": {id}, "client_secret": {secret}}
	client := s.As(s.As("").Post("/oidc/token", form.Encode()).Want(http.StatusOK).Text("access_token"))
	client.ID = id
	return client
}

// NewClient makes a client, with the scopes data and tokens unless settings say otherwise.
func (s *Server) NewClient(settings ...J) *Client {
	s.t.Helper()
	made := s.Admin.Post("/admin/clients", Merge(J{"name": s.name("client"), "scopes": []string{"data", "tokens"}}, settings)).Want(http.StatusCreated)
	return s.SignIn(made.Text("client_id"), made.Text("client_secret"))
}

// Do sends a request. A body that is not a string or nil is sent as JSON. It can
// be called from any goroutine.
func (c *Client) Do(method, path string, body any) Reply {
	c.server.t.Helper()
	text := bodyText(body)
	return c.send(method, path, strings.NewReader(text), len(text))
}

// Stall sends a POST but for its last byte. It is for tests under Run, and returns
// once the server waits. Finishing sends the last byte, and returns the reply.
func (c *Client) Stall(path string, body any) (finish func() Reply) {
	text, replies := bodyText(body), make(chan Reply, 1)
	last, sender := io.Pipe()
	go func() {
		replies <- c.send(http.MethodPost, path, io.MultiReader(strings.NewReader(text[:len(text)-1]), last), len(text))
	}()
	synctest.Wait()
	return func() Reply {
		go func() {
			_, err := io.WriteString(sender, text[len(text)-1:])
			sender.CloseWithError(err)
		}()
		defer last.Close()
		return <-replies
	}
}

func bodyText(body any) string {
	text, verbatim := body.(string)
	if !verbatim && body != nil {
		encoded, err := json.Marshal(body)
		if err != nil {
			panic(err)
		}
		text = string(encoded)
	}
	return text
}

func (c *Client) send(method, path string, body io.Reader, length int) Reply {
	t := c.server.t
	t.Helper()
	reply := Reply{t: t, request: method + " " + path}
	request, err := http.NewRequest(method, c.server.URL+path, body)
	if err != nil {
		panic(err)
	}
	request.ContentLength = int64(length)
	if request.Header = c.Header.Clone(); c.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.Token)
	}
	response, err := c.server.HTTP.Do(request)
	if err != nil {
		t.Errorf("%s: %v", reply.request, err)
		return reply
	}
	defer response.Body.Close()
	read, err := io.ReadAll(response.Body)
	if err != nil {
		t.Errorf("%s: %v", reply.request, err)
	}
	reply.Status, reply.Header, reply.Body = response.StatusCode, response.Header, string(read)
	return reply
}

// Get sends a GET.
func (c *Client) Get(path string) Reply { return c.Do(http.MethodGet, path, nil) }

// Post sends a POST.
func (c *Client) Post(path string, body any) Reply { return c.Do(http.MethodPost, path, body) }

// Put sends a PUT.
func (c *Client) Put(path string, body any) Reply { return c.Do(http.MethodPut, path, body) }

// Delete sends a DELETE.
func (c *Client) Delete(path string) Reply { return c.Do(http.MethodDelete, path, nil) }

// Reply is a whole response. Its methods end the test if it is not as they expect.
type Reply struct {
	Status int
	Header http.Header
	Body   string

	t       testing.TB
	request string
}

// Want checks the status, and that the body holds some texts.
func (r Reply) Want(status int, texts ...string) Reply {
	r.t.Helper()
	if r.Status != status {
		r.t.Fatalf("%s: got %d, want %d: %.1000s", r.request, r.Status, status, r.Body)
	}
	for _, text := range texts {
		if !strings.Contains(r.Body, text) {
			r.t.Fatalf("%s: the reply lacks %q: %.1000s", r.request, text, r.Body)
		}
	}
	return r
}

// Decode reads the body. Numbers in an any are json.Numbers.
func (r Reply) Decode(into any) {
	r.t.Helper()
	decoder := json.NewDecoder(strings.NewReader(r.Body))
	decoder.UseNumber()
	if err := decoder.Decode(into); err != nil {
		r.t.Fatalf("%s: %v: %.1000s", r.request, err, r.Body)
	}
}

// Object returns the body as a JSON object.
func (r Reply) Object() (object J) {
	r.t.Helper()
	r.Decode(&object)
	return object
}

// Text returns a string field of the body.
func (r Reply) Text(field string) string {
	r.t.Helper()
	text, ok := r.Object()[field].(string)
	if !ok {
		r.t.Fatalf("%s: the reply has no string %q: %.1000s", r.request, field, r.Body)
	}
	return text
}

// Rows returns the rows of an accessor's successful reply.
func (r Reply) Rows() []map[string]string {
	r.t.Helper()
	var page struct{ Data []string }
	r.Want(http.StatusOK).Decode(&page)
	rows := make([]map[string]string, len(page.Data))
	for i, text := range page.Data {
		if err := json.Unmarshal([]byte(text), &rows[i]); err != nil {
			r.t.Fatalf("%s: row %d: %v", r.request, i, err)
		}
	}
	return rows
}
