package accessor

import (
	"context"
	"encoding/json"
	"errors"
	"net/url"
	"time"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/source"
	"github.com/sluice-vault/sluice/policy"
	"github.com/sluice-vault/sluice/storage"
	"github.com/sluice-vault/sluice/token"
)

// Service runs the accessors and queries of one store.
type Service struct {
	// Sources, if set before the first call, are what its queries read.
	Sources source.Set

	store  *storage.Store
	tokens *token.Service
	// freeWalk is how long after its first call a walk's pages are free.
	freeWalk time.Duration
}

// New returns a service.
func New(store *storage.Store, tokens *token.Service, freeWalk time.Duration) *Service {
	return &Service{store: store, tokens: tokens, freeWalk: freeWalk}
}

// Request names an accessor and fills in its selector, or a query and its parameters.
type Request struct {
	ID             ident.ID          `json:"accessor_id"`
	Name           string            `json:"accessor_name"`
	SelectorValues []json.RawMessage `json:"selector_values"`
}

// Find returns the accessor.
func (r Request) Find(snapshot *catalog.Snapshot) (*catalog.Accessor, error) {
	accessor, err := catalog.Ref[*catalog.Accessor]{ID: r.ID, Name: r.Name}.Find(snapshot)
	return accessor, fault.In(err, "accessor_id")
}

// FindReader returns the accessor or query.
func (r Request) FindReader(snapshot *catalog.Snapshot) (catalog.Reader, error) {
	reader, err := catalog.FindReader(snapshot, r.ID, r.Name)
	return reader, fault.In(err, "accessor_id")
}

// Result is one page of rows. A row is the text of a JSON object of strings.
type Result struct {
	paging.Page[string]
	// Truncated is set if the whole result was asked for, and is too long for one reply.
	Truncated bool `json:"truncated"`
}

// Execute returns one page of an accessor's result, or the whole of a query's.
func (s *Service) Execute(ctx context.Context, call *policy.Call, request Request, query url.Values) (Result, error) {
	reader, err := request.FindReader(call.Catalog)
	if err != nil {
		return Result{}, err
	}
	var result Result
	shared := execution{Service: s, call: call, reader: reader, pass: call.Open(reader, reader.Governance())}
	switch reader := reader.(type) {
	case *catalog.Accessor:
		shared.softDeleted = reader.State == catalog.SoftDeleted
		result, err = (&read{execution: shared, accessor: reader}).run(ctx, request.SelectorValues, query)
	case *catalog.Query:
		result, err = (&queryRun{execution: shared, query: reader}).run(ctx, request.SelectorValues, query)
	}
	if err != nil || len(result.Data) == 0 {
		// One value serves for "nothing matched" and for a silent limit, so the two cannot differ.
		result = Result{Page: paging.Empty[string]()}
	}
	return result, shared.pass.Conclude(err)
}

// execution is what a call of an accessor and a call of a query have in common.
type execution struct {
	*Service
	call   *policy.Call
	pass   *policy.Pass
	reader catalog.Reader
	// softDeleted makes a list of every column, since a user may have had several values.
	softDeleted bool
}

func (r *read) run(ctx context.Context, selectorValues []json.RawMessage, query url.Values) (Result, error) {
	if err := r.prepare(selectorValues, query); err != nil {
		return Result{}, err
	}
	if r.params.PastEnd {
		r.pass.Continue()
		return Result{}, nil
	}
	if !r.executes {
		r.pass.Continue()
		if result, err := r.page(ctx); !errors.Is(err, policy.ErrWalkOver) {
			return result, err
		}
		r.startWalk()
	}
	if err := r.pass.Admit(ctx); err != nil {
		return Result{}, err
	}
	return r.page(ctx)
}

func (r *read) page(ctx context.Context) (Result, error) {
	window, err := r.selectRows(ctx) // selector, consent, policy, and the count of the whole result
	if err != nil {
		return Result{}, err
	}
	rows, hasPrev, hasNext := window.Close()
	page, paged := paging.Page[string]{HasPrev: hasPrev, HasNext: hasNext, Next: paging.End}, hasPrev || hasNext
	if err := r.pass.Within(len(rows)); err != nil {
		return Result{}, err
	}
	if paged {
		if err := r.advance(ctx, &page, rows); err != nil {
			return Result{}, err
		}
	}
	if err := r.pass.Release(ctx, usersOf(rows)); err != nil { // Last, since a budget of distinct records gives nothing back.
		return Result{}, err
	}
	page.Data, err = r.render(ctx, rows) // transformers and tokens
	if err == nil && paged && r.executes && !r.pass.CountsResults() && r.pass.ShadowCounts(len(rows)) {
		r.countInShadow(ctx)
	}
	return Result{Page: page, Truncated: hasNext && !r.params.Given}, err
}
