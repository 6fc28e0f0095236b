// Package audit records who touched what, and never a value.
//
// A request gathers its entries on a Trail. A write takes them into its own
// transaction; the rest go to the Log, which stores them in batches, and makes
// requests wait and then fail if it cannot.
package audit

import (
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/data/ident"
)

// Outcome is how something ended, whatever its caller was told.
type Outcome string

// The outcomes.
const (
	Allowed Outcome = "allowed"
	// Denied means that a policy refused every record that it was asked about,
	// that the subject is suspended, or that tokens were unknown.
	Denied           Outcome = "denied"
	ExecutionLimited Outcome = "execution_limited"
	ResultLimited    Outcome = "result_limited"
	GuardRefused     Outcome = "guard_refused"
	Failed           Outcome = "error"
)

// Outcomes lists them all.
func Outcomes() []Outcome {
	return []Outcome{Allowed, Denied, ExecutionLimited, ResultLimited, GuardRefused, Failed}
}

// Limited reports whether a threshold or guard refused the call.
func (o Outcome) Limited() bool {
	return o == ExecutionLimited || o == ResultLimited || o == GuardRefused
}

// Action is what was asked for.
type Action string

// The actions. The last five are an admin's, on a definition or directly on users.
const (
	Execute Action = "execute"
	// Page is a page that was not counted as an execution.
	Page    Action = "page"
	Resolve Action = "resolve"
	// Tokenize, Lookup and Inspect are what the scope tokens can do, beside Delete.
	Tokenize Action = "tokenize"
	Lookup   Action = "lookup"
	Inspect  Action = "inspect"
	// Request is a request that a guard judged or in which a script wrote a note, or an import's dry run.
	Request Action = "request"
	// Lockout is a policy's suspension of the entry's subject.
	Lockout Action = "lockout"
	Create  Action = "create"
	Read    Action = "read"
	Update  Action = "update"
	Delete  Action = "delete"
	Erase   Action = "erase"
)

// ByAdmin reports whether the action is an admin's.
func (a Action) ByAdmin() bool {
	return !slices.Contains([]Action{Execute, Page, Resolve, Tokenize, Lookup, Inspect, Request, Lockout}, a)
}

// Damaged is the action of an entry that stands in for some that cannot be read.
const Damaged Action = "damaged"

// InPlaceOfDamaged returns such an entry.
func InPlaceOfDamaged(id int64, at time.Time, count int) *Entry {
	return &Entry{
		ID: id, Time: at, Action: Damaged, Outcome: Failed, Count: count, Records: []ident.ID{}, Shadow: []string{},
		Notes: []string{"stored entries were changed, and cannot be read; see `sluice audit verify`"},
	}
}

// Actor is who made a request.
type Actor struct {
	Subject   string `json:"subject"`
	Issuer    string `json:"issuer"`
	Client    string `json:"client"`
	IP        string `json:"ip"`
	RequestID string `json:"request_id"`
}

// Resource is what a request used or changed.
type Resource struct {
	Kind       string   `json:"kind"`
	Name       string   `json:"resource"`
	ResourceID ident.ID `json:"resource_id"`
	Version    int      `json:"version"`
}

// Tokens is the resource of entries about tokens that no policy was asked about.
var Tokens = Resource{Kind: "token", Name: "tokens"}

// Entry is one event, or Count refusals that are alike.
type Entry struct {
	// ID numbers the entries of a store from 1, in the order of the chain.
	ID   int64     `json:"id"`
	Time time.Time `json:"time"`
	Actor
	Action Action `json:"action"`
	Resource
	Outcome Outcome `json:"outcome"`
	Count   int     `json:"count"`
	// Records is the ids of the users, or of the tokens by value, that were returned or changed.
	// A query has one for each row. [Listed] gives them in JSON.
	Records []ident.ID `json:"-"`
	// RecordNames, for the rows of a source, has what each of Records stands for, as [SourceRecord] spells it.
	RecordNames []string `json:"-"`
	// Results is how many records a result limit did count, or would have.
	// In an entry about Tokens it is how many those were, over all its calls.
	Results int `json:"results"`
	// Guard is the guard that refused.
	Guard string `json:"guard"`
	// Shadow lists the limits in shadow mode that would have refused.
	Shadow []string `json:"would_be_limited"`
	// Notes is what scripts passed to auditLog.
	Notes []string `json:"notes"`

	// Accesses is what the call did with the Records, for reports.
	Accesses Accesses `json:"-"`
	// Durable asks for the entry to be on disk before the reply.
	Durable bool `json:"-"`
	stored  bool
}

// WouldBe notes a limit in shadow mode that would have refused.
func (e *Entry) WouldBe(limit string) {
	if !slices.Contains(e.Shadow, limit) {
		e.Shadow = append(e.Shadow, limit)
	}
}

// Size is about the most that the stored form can take.
func (e *Entry) Size() int {
	size := 128 + len(e.Subject) + len(e.Issuer) + len(e.Name) + len(ident.Nil)*len(e.Records)
	for _, note := range e.Notes {
		size += len(note)
	}
	for _, name := range e.sourceNames() {
		size += len(name) + 2
	}
	return size
}
