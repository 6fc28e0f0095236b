package main

import (
	"fmt"
	"slices"
	"strings"
)

// rounds is the measurements of one case. Its methods give cells of a table.
type rounds []measurement

func median(samples []float64) float64 { return slices.Sorted(slices.Values(samples))[len(samples)/2] }

func (r *rounds) add(m measurement, err error) error {
	*r = append(*r, m)
	return err
}

func (r rounds) each(figure func(round int) float64) []float64 {
	figures := make([]float64, len(r))
	for i := range r {
		figures[i] = figure(i)
	}
	return figures
}

func (r rounds) rate() string {
	return fmt.Sprintf("%.0f", median(r.each(func(i int) float64 { return r[i].perSecond })))
}

func (r rounds) p99() string {
	return fmt.Sprintf("%.1f ms", median(r.each(func(i int) float64 { return r[i].p99.Seconds() * 1000 })))
}

// over divides each round's rate by the other's, and gives the median and the range.
func (r rounds) over(other rounds, digits int) []string {
	ratios := r.each(func(i int) float64 { return r[i].perSecond / other[i].perSecond })
	return []string{fmt.Sprintf("%.*f", digits, median(ratios)), fmt.Sprintf("%.*f to %.*f", digits, slices.Min(ratios), digits, slices.Max(ratios))}
}

func printRow(cells ...string) { fmt.Println("|", strings.Join(cells, " | "), "|") }
