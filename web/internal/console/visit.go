package console

import (
	"errors"
	"net/http"
	"net/url"

	"github.com/sluice-vault/sluice/internal/data/ident"
)

// visit is one request from a browser.
type visit struct {
	*console
	writer  http.ResponseWriter
	request *http.Request
	query   url.Values
	form    form
	session session
	// problem is shown above the page, and gives it its status.
	problem *refusal
	// clients is read at most once, and only by a page that names some.
	clients []client
}

// refusal is a failure in words for the admin, which are mostly the API's own.
type refusal struct {
	Status  int
	Message string
	// Each is every fault, if there are several, and Faults the same by a form's labels.
	Each   []string
	Faults []fieldFault
}

func refuse(status int, message string) *refusal { return &refusal{Status: status, Message: message} }

func (r *refusal) messages() []string {
	if len(r.Each) == 0 {
		return []string{r.Message}
	}
	return r.Each
}

func (r *refusal) Error() string { return r.Message }

var errNoSuchPage = refuse(http.StatusNotFound, "There is no such page.")

func asRefusal(err error) *refusal {
	if refused, ok := errors.AsType[*refusal](err); ok {
		return refused
	}
	return refuse(http.StatusInternalServerError, err.Error())
}

// admit refuses what the admin's own browsing would not send, and reads the form.
func (v *visit) admit() error {
	// The console's script fetches nothing, so a fetch is by some other page of this origin.
	if mode := v.request.Header.Get("Sec-Fetch-Mode"); mode != "" && mode != "navigate" {
		return refuse(http.StatusForbidden, "The console's pages cannot be fetched by scripts. Use the API.")
	}
	if v.origins.Check(v.request) != nil {
		return refuse(http.StatusForbidden, "This form was sent from another site.")
	}
	v.request.Body = http.MaxBytesReader(v.writer, v.request.Body, maxFormBytes)
	if v.request.ParseForm() != nil {
		return refuse(http.StatusBadRequest, "The request is malformed, or is larger than 1 MiB.")
	}
	v.form.values = v.request.PostForm
	return nil
}

func (v *visit) posted() bool { return v.request.Method == http.MethodPost }

// id is the definition that the path names, or nil on the page for a new one.
func (v *visit) id() (ident.ID, error) {
	text := v.request.PathValue("id")
	id, ok := ident.Parse(text)
	if text != "" && (!ok || id.IsNil()) {
		return id, errNoSuchPage
	}
	return id, nil
}

// report puts an error, if there is one, above the page that is about to be shown.
func (v *visit) report(err error) {
	if err != nil {
		v.problem = asRefusal(err)
	}
}

// fail shows an error in place of a page.
func (v *visit) fail(err error) {
	v.report(err)
	if err := v.render(http.StatusText(v.problem.Status), "error"); err != nil {
		http.Error(v.writer, v.problem.Message, v.problem.Status)
	}
}

func (v *visit) redirect(to string) error {
	http.Redirect(v.writer, v.request, v.prefix.before(to), http.StatusSeeOther)
	return nil
}

// link makes a URL from a path and pairs of name and value. It leaves out empty values.
func link(path string, pairs ...string) string {
	query := url.Values{}
	for i := 0; i+1 < len(pairs); i += 2 {
		if pairs[i+1] != "" {
			query.Set(pairs[i], pairs[i+1])
		}
	}
	return (&url.URL{Path: path, RawQuery: query.Encode()}).String()
}

// passOn returns the named values, as pairs for link.
func passOn(from url.Values, names ...string) (pairs []string) {
	for _, name := range names {
		pairs = append(pairs, name, from.Get(name))
	}
	return pairs
}
