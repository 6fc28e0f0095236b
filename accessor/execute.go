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
	"github.com/sluice-vault/sluice/policy"
	"github.com/sluice-vault/sluice/storage"
	"github.com/sluice-vault/sluice/token"
)

// Service runs the accessors of one store.
type Service struct {
	store  *storage.Store
	tokens *token.Service
	// freeWalk is how long after its first call a walk's pages are free.
	freeWalk time.Duration
}

// New returns a service.
func New(store *storage.Store, tokens *token.Service, freeWalk time.Duration) *Service {
	return &Service{store: store, tokens: tokens, freeWalk: freeWalk}
}

// Request names an accessor, and fills in its selector.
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

// Result is one page of rows. A row is the text of a JSON object of strings.
type Result struct {
	paging.Page[string]
	// Truncated is set if the whole result was asked for, and is too long for one reply.
	Truncated bool `json:"truncated"`
}

// Execute returns one page of an accessor's result.
func (s *Service) Execute(ctx context.Context, call *policy.Call, request Request, query url.Values) (Result, error) {
	accessor, err := request.Find(call.Catalog)
	if err != nil {
		return Result{}, err
	}
	read := &read{Service: s, call: call, accessor: accessor, pass: call.Open(accessor, &accessor.Rules)}
	result, err := read.run(ctx, request.SelectorValues, query)
	if err != nil || len(result.Data) == 0 {
		// One value serves for "nothing matched" and for a silent limit, so the two cannot differ.
		result = Result{Page: paging.Empty[string]()}
	}
	return result, read.pass.Conclude(err)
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
