package accessor

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// maxRemembered bounds the length of a cursor.
const maxRemembered = 32

// walk is one execution's way through the pages of a result.
//
// It knows how many records it has shown without remembering which. The gaps
// between records are numbered from 0 where it began, so it has shown those
// between gaps low and high, however often it turned back. A record written
// since may have joined the result between two that were shown, so it has no
// number, and counts as a newcomer. The first few newcomers are remembered, and
// count once; the others count each time that they are shown.
type walk struct {
	started  record.Instant
	accessor record.Slot
	version  int64
	// filtered is set if the count of the result left out records that the
	// policy refused. Under another context the count would not hold.
	filtered bool
	context  string

	low, high, newcomers int64
	remembered           []ident.ID
}

// numbered counts the rows that have not changed since the walk began.
func (w *walk) numbered(rows []paging.Entry[row]) (count int64) {
	for _, row := range rows {
		if row.Item.updated <= w.started {
			count++
		}
	}
	return count
}

// countNewcomers counts the other rows, and remembers them while there is room.
func (w *walk) countNewcomers(rows []paging.Entry[row], room int) {
	for _, row := range rows {
		if row.Item.updated <= w.started || slices.Contains(w.remembered, row.Item.user) {
			continue
		}
		if w.newcomers++; len(w.remembered) < room {
			w.remembered = append(w.remembered, row.Item.user)
		}
	}
}

// resume decides whether the call is a free page or a new execution.
func (r *read) resume(text string) (err error) {
	now := record.Now()
	if text != "" {
		if r.from, err = r.openCursor(text); err != nil {
			return err
		}
		fresh := time.Duration(now-r.from.started)*time.Microsecond <= r.freeWalk
		unedited := r.from.accessor == r.accessor.Slot && r.from.version == int64(r.accessor.Version)
		if fresh && unedited && (!r.from.filtered || r.from.context == r.contextHash()) {
			return nil
		}
	}
	r.executes = true
	r.from = cursor{position: r.from.position, walk: walk{started: now, accessor: r.accessor.Slot, version: int64(r.accessor.Version)}}
	return nil
}

// contextHash covers what a caller can change between pages and a policy can
// read. A token that is merely renewed changes nothing.
func (r *read) contextHash() string {
	var claims map[string]json.RawMessage
	_ = json.Unmarshal(r.call.Subject.Claims, &claims) // They were parsed when the token was verified.
	for _, renewed := range []string{"exp", "iat", "nbf", "jti", "auth_time", "nonce", "sid", "uti", "aio", "rh", "at_hash"} {
		delete(claims, renewed)
	}
	lasting, _ := json.Marshal(claims)
	return shortHash(append(lasting, r.call.Context...))
}

// advance takes the walk over a page. It returns the page's cursors, and how
// many records the walk has then shown.
func (r *read) advance(rows []paging.Entry[row], hasPrev, hasNext bool) (page paging.Page[string], spent int) {
	w := r.from.walk
	width, first := w.numbered(rows), r.from.after
	if r.params.Backward {
		first = r.from.before - width
	}
	last := first + width
	w.low, w.high = min(w.low, first), max(w.high, last)
	room := 0
	if r.pass.CountsResults() {
		room = maxRemembered
	}
	w.countNewcomers(rows, room)
	if r.executes && (hasPrev || hasNext) {
		// Every cursor holds a hash, so that its length does not tell whether records were refused.
		w.filtered, w.context = r.pass.CountsResults() && r.pass.Filtered(), r.contextHash()
	}

	page = paging.Page[string]{HasPrev: hasPrev, HasNext: hasNext, Next: paging.End}
	if hasPrev {
		page.Prev = r.sealCursor(cursor{w, rows[0].Position, first, first + w.numbered(rows[:1])})
	}
	if tail := rows[max(len(rows)-1, 0):]; hasNext {
		page.Next = r.sealCursor(cursor{w, tail[0].Position, last - w.numbered(tail), last})
	}
	return page, int(w.high - w.low + w.newcomers)
}
