package guard

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"

	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/ratelimit"
)

func (e *expression) mentions(what inputs) bool { return e != nil && e.reads&what != 0 }

func (e *expression) evaluate(a *attributes) (ref.Val, error) {
	a.missed, a.doubt = absence{}, nil
	value, _, err := e.program.Eval(a)
	switch doubt, inDoubt := errors.AsType[unclear](cmp.Or(a.doubt, err)); {
	case inDoubt:
		return nil, fmt.Errorf("%s: %w", e.field, doubt)
	case err == nil:
		return value, nil
	case errors.Is(err, errNoResponseYet):
		return nil, errNoResponseYet
	}
	if _, absent := errors.AsType[absence](err); !absent {
		// What CEL quotes may be a header's value, which must not reach a log.
		reason := err.Error()
		if quote := strings.IndexAny(reason, "\"`"); quote >= 0 {
			reason = strings.TrimSpace(reason[:quote])
		}
		if err = errors.New(reason); strings.HasPrefix(reason, "no such key") {
			err = a.blame(err)
		}
	}
	return nil, fmt.Errorf("%s: %w", e.field, err)
}

func (e *expression) mismatch(value ref.Val) error {
	return fmt.Errorf("%s: the expression gives %s, not %s", e.field, value.Type().TypeName(), e.wanted)
}

// holds evaluates a condition, which is true if it was left out.
func (e *expression) holds(a *attributes) (bool, error) {
	if e == nil {
		return true, nil
	}
	value, err := e.evaluate(a)
	if err != nil {
		return false, err
	}
	holds, ok := value.(types.Bool)
	if !ok {
		return false, e.mismatch(value)
	}
	return bool(holds), nil
}

// number evaluates an amount, which is the fallback if it was left out.
func (e *expression) number(a *attributes, fallback, least, most int64) (int64, error) {
	if e == nil {
		return fallback, nil
	}
	value, err := e.evaluate(a)
	if err != nil {
		return 0, err
	}
	n, ok := value.(types.Int)
	if !ok {
		return 0, e.mismatch(value)
	}
	return int64(n), between(e.field, int64(n), least, most)
}

// limitsFor returns the limits that hold for a request.
func (g *Guard) limitsFor(a *attributes) ([]ratelimit.Limit, error) {
	if g.computed == nil {
		return g.limits, nil
	}
	limits := slices.Clone(g.limits)
	for i, computed := range g.computed {
		calls, err := computed.calls.number(a, limits[i].Max, 0, maxCalls)
		if err != nil {
			return nil, err
		}
		longest := seconds(limits[i].Window)
		window, err := computed.window.number(a, longest, 1, longest)
		if err != nil {
			return nil, err
		}
		limits[i].Max, limits[i].Window = calls, time.Duration(window)*time.Second
	}
	return limits, nil
}

// costOf returns what a call costs, once its response is known or assumed.
func (g *Guard) costOf(a *attributes) (int64, error) {
	switch {
	case g.rule.Counts == Records && a.response.status < http.StatusBadRequest:
		return int64(len(a.reached)), nil
	case g.rule.Counts != "":
		return 0, nil
	}
	if counts, err := g.countIf.holds(a); !counts {
		return 0, err
	}
	return g.cost.number(a, 1, 0, maxCalls)
}

// reservationFor returns what to count before there is a response, and whether
// that is only a guess.
func (g *Guard) reservationFor(a *attributes) (cost int64, provisional bool, err error) {
	switch g.rule.Counts {
	case Records:
		return 1, true, nil
	case DistinctRecords: // Even a full budget admits a call, which may reach only what it holds.
		return 0, true, nil
	}
	counts, err := g.countIf.holds(a)
	if provisional = errors.Is(err, errNoResponseYet); !provisional && !counts {
		return 0, false, err
	}
	cost, err = g.cost.number(a, 1, 0, maxCalls)
	if !errors.Is(err, errNoResponseYet) {
		return cost, provisional, err
	}
	if g.cost.mentions(readsRecords) {
		return 1, true, nil
	}
	a.response = successWith(0)
	cost, err = g.cost.number(a, 1, 0, maxCalls)
	a.response = response{}
	return max(cost, 1), true, err
}

// cannotJudge is the fault of a request that the guard could not be evaluated on.
func (g *Guard) cannotJudge(cause error) error {
	return fault.Invalid.New("guard %q: %v", g.name, cause)
}
