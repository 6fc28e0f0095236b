package policy_test

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// modelWalk is one execution, and the ids of the records that it has given over all its pages.
type modelWalk struct {
	began time.Time
	// edits is the accessor's when it began.
	edits int
	shown map[string]bool
	// lost is set by a restart without Redis.
	lost bool
}

// modelCursor is a place in a result, and a direction. A first call starts from one with no walk.
type modelCursor struct {
	text, status, sortKey string
	descending, backward  bool
	// edge is the record that it stands beside, as that was.
	edge modelRecord
	walk *modelWalk
}

func (w *modelWorld) firstPage() modelCall {
	from := modelCursor{
		status: w.anyStatus(), sortKey: anyOf(w, "sort", "id", "note,id"), descending: w.oneIn("descending", 3), backward: w.oneIn("backward", 3),
	}
	if from.backward {
		from.text = "end"
	}
	return w.page("a first page", from)
}

// laterPage mostly goes on from a recent cursor, but can send any again.
func (w *modelWorld) laterPage() modelCall {
	count := len(w.subject.cursors)
	if count == 0 {
		return w.firstPage()
	}
	i := count - 1 - w.below("cursor", min(count, anyOf(w, "among the last", 2, 2, 4, count)))
	return w.page(fmt.Sprintf("the page of cursor %d, beside %s", i, w.subject.cursors[i].edge.name), w.subject.cursors[i])
}

func (w *modelWorld) page(story string, from modelCursor) modelCall {
	return w.pageOf(story, from, anyOf(w, "page size", 1, 1, 1, 2, 2, 3, 50))
}

func (w *modelWorld) pageOf(story string, from modelCursor, size int) modelCall {
	accessor := w.accessor.id
	side, order := "starting_after", "ascending"
	if from.backward {
		side = "ending_before"
	}
	if from.descending {
		order = "descending"
	}
	query := url.Values{"limit": {fmt.Sprint(size)}, "sort_key": {from.sortKey}, "sort_order": {order}, side: {from.text}}
	return modelCall{
		kind: "read", story: fmt.Sprintf("%s (%s, %d of what is %s, %s by %s)", story, side, size, from.status, order, from.sortKey),
		path: "/userstore/api/accessors?" + query.Encode(), body: st.J{"accessor_id": accessor, "selector_values": []string{from.status}},
		uses: func(picks []string) []*modelUse {
			matching := w.matching(w.accessor, from.status, picks)
			return []*modelUse{{resource: w.accessor, result: len(matching), gives: from.cut(matching, size), walk: from.walk}}
		},
		orphaned: func() bool { return accessor != w.accessor.id },
		received: func(reply st.Reply) []string { return reply.Values("id") },
		served: func(reply st.Reply, uses []*modelUse) {
			page, rows := reply.Page(), uses[0].gives
			if len(rows) == 0 && (page.HasPrev || page.HasNext) {
				w.t.Fatal("a reply with no records has a cursor")
			}
			keep := func(text string, backward bool, edge *modelRecord) {
				cursor := from
				cursor.text, cursor.backward, cursor.edge, cursor.walk = text, backward, *edge, uses[0].walk
				w.subject.cursors = append(w.subject.cursors, cursor)
			}
			if page.HasPrev {
				keep(page.Prev, true, rows[0])
			}
			if page.HasNext {
				keep(page.Next, false, rows[len(rows)-1])
			}
		},
	}
}

// cut returns the page of a result that lies beside the cursor.
func (c modelCursor) cut(result []*modelRecord, size int) []*modelRecord {
	rows := slices.SortedFunc(slices.Values(result), c.compare)
	if c.backward {
		rows = slices.DeleteFunc(rows, func(row *modelRecord) bool { return c.walk != nil && c.compare(row, &c.edge) >= 0 })
		return rows[max(0, len(rows)-size):]
	}
	rows = slices.DeleteFunc(rows, func(row *modelRecord) bool { return c.walk != nil && c.compare(row, &c.edge) <= 0 })
	return rows[:min(len(rows), size)]
}

func (c modelCursor) compare(a, b *modelRecord) int {
	if c.descending {
		a, b = b, a
	}
	if c.sortKey == "id" {
		return cmp.Compare(a.id, b.id)
	}
	return cmp.Or(cmp.Compare(a.note, b.note), cmp.Compare(a.id, b.id))
}

// unseen counts the records that would be new to the walk.
func (walk *modelWalk) unseen(records []*modelRecord) (count int) {
	for _, record := range records {
		if !walk.shown[record.id] {
			count++
		}
	}
	return count
}
