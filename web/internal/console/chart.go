package console

import (
	"fmt"

	"github.com/sluice-vault/sluice/internal/watch/insight"
)

// gridLines is how many parts the vertical axis is cut into.
const gridLines = 4

// percent is a place or a length in the chart. Drawn in these, it fills any width and its text keeps its size.
type percent float64

func (p percent) String() string { return fmt.Sprintf("%.2f%%", float64(p)) }

type chart struct {
	Bars          []bar
	Levels, Ticks []mark
}

// bar is the calls of one step, stacked by outcome.
type bar struct {
	insight.Step
	X, Width percent
	Segments []segment
}

type segment struct {
	Class     string
	Y, Height percent
}

// mark is a label on an axis.
type mark struct {
	At    percent
	Label string
}

func calls(t insight.Tally) int { return t.Allowed + t.Limited + t.Denied + t.Failed }

func newChart(steps []insight.Step, over period) (c chart) {
	most := 0
	for _, step := range steps {
		most = max(most, calls(step.Tally))
	}
	if most == 0 {
		return c
	}
	interval := roundInterval(most)
	for line := range gridLines + 1 {
		c.Levels = append(c.Levels, mark{100 - percent(line)*100/gridLines, abbreviate(line * interval)})
	}
	slot := 100 / percent(len(steps))
	for i, step := range steps {
		c.Bars = append(c.Bars, bar{step, (percent(i) + 0.14) * slot, 0.72 * slot, stack(step.Tally, interval*gridLines)})
	}
	start := steps[0].Time
	for tick := start.Truncate(over.tick).Add(over.tick); tick.Sub(start) < over.length; tick = tick.Add(over.tick) {
		c.Ticks = append(c.Ticks, mark{100 * percent(tick.Sub(start)) / percent(over.length), tick.UTC().Format(over.layout)})
	}
	return c
}

func stack(t insight.Tally, top int) (segments []segment) {
	y := percent(100)
	add := func(class string, calls int) {
		if calls > 0 {
			height := max(100*percent(calls)/percent(top), 0.6) // One refusal among thousands still shows.
			y -= height
			segments = append(segments, segment{class, y, height})
		}
	}
	add("allowed", t.Allowed)
	add("other", t.Denied+t.Failed)
	add("limited", t.Limited)
	return segments
}

// roundInterval returns the least round gap between grid lines that leaves room for a value.
func roundInterval(value int) int {
	for scale := 1; ; scale *= 10 {
		for _, digit := range []int{1, 2, 3, 4, 5, 6, 8} {
			if digit*scale*gridLines >= value {
				return digit * scale
			}
		}
	}
}

func abbreviate(n int) string {
	switch {
	case n >= 1e6:
		return fmt.Sprintf("%gM", float64(n)/1e6)
	case n >= 1e3:
		return fmt.Sprintf("%gk", float64(n)/1e3)
	default:
		return fmt.Sprint(n)
	}
}
