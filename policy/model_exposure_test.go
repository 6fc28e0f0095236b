package policy_test

import (
	"cmp"
	"math"
	"net/http"
	"slices"
	"time"
)

const (
	secondsInHour = 3600
	noBound       = math.MaxInt
)

// modelFigure is what exposure has told of a resource, ever since its limits were last changed or reset.
type modelFigure struct {
	perHour int
	since   time.Time
	// received has a time for each record that was new to its execution.
	received []time.Time
}

// readExposure follows a change. No sequence is long enough to use up most
// figures, so each is also held to the most that the judge would let through in an hour.
func (w *modelWorld) readExposure(changed ...*modelResource) {
	type exposure struct {
		ID      string
		PerHour *int `json:"max_records_per_hour"`
	}
	var page struct{ Data []exposure }
	w.node.Admin.Get("/admin/exposure").Want(http.StatusOK).Decode(&page)
	for _, resource := range changed {
		i := slices.IndexFunc(page.Data, func(e exposure) bool { return e.ID == resource.id })
		if i < 0 {
			w.t.Fatalf("exposure leaves out the %s", resource.name)
		}
		figure := &modelFigure{perHour: *cmp.Or(page.Data[i].PerHour, new(noBound)), since: time.Now()}
		if worst := w.worstHour(resource); figure.perHour < worst {
			w.t.Fatalf("exposure tells of %d records through the %s, and the rules allow %d", figure.perHour, resource.name, worst)
		}
		w.figures[resource] = figure
	}
}

// worstHour is what a subject takes who uses up every window at its start.
func (w *modelWorld) worstHour(r *modelResource) int {
	if r.logic == allowsNobody {
		return 0
	}
	inHour := func(from, window, each int) (total int) {
		for at := from; at < secondsInHour; at += window {
			total += each
		}
		return total
	}
	worst := noBound
	if inCall := cmp.Or(r.results, r.mostInCall); r.calls > 0 && inCall > 0 {
		from := 0
		if r.pages && inCall > 1 { // It begins walks before the hour, and takes their pages in it.
			from = -int(modelFreeWalk.Seconds())
		}
		worst = inHour(from, r.windowSeconds, r.calls*inCall)
	}
	if w.budget != nil {
		worst = min(worst, inHour(0, w.budget.windowSeconds, w.budget.records))
	}
	return worst
}

// countAgainstExposure takes one record. It leaves out walks that began under earlier limits, as the figure does.
func (w *modelWorld) countAgainstExposure(use *modelUse) {
	figure := w.figures[use.resource]
	if figure.perHour == noBound || use.free && use.walk.began.Before(figure.since) {
		return
	}
	figure.received = append(figure.received, time.Now())
	if count := countWithin(figure.received, secondsInHour); count > figure.perHour {
		w.t.Fatalf("the %s gave %d records in an hour, and exposure tells of %d", use.resource.name, count, figure.perHour)
	}
	w.reach("data under a figure of exposure", true)
}
