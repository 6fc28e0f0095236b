package table

import (
	"errors"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

var (
	errTotal = errors.New("looks like a row of totals, and not a user")
	// rule is what shells of databases draw under a header.
	rule = regexp.MustCompile(`^[-=:+ ]*(?:---|===)[-=:+ ]*$`)
)

// grid is a format with a header above its rows: delimited text, or a sheet.
type grid struct {
	header     header
	rows       func() iter.Seq2[record, error]
	keyIsFirst bool
}

func (o *opening) newGrid(h header, rows func() iter.Seq2[record, error]) *grid {
	return &grid{header: h, rows: rows, keyIsFirst: o.names.isKey(h.cells[0])}
}

func (g *grid) headers() []string { return g.header.cells }

func (g *grid) records() iter.Seq2[record, error] {
	return withFooterFlagged(g.keyIsFirst, func(yield func(record, error) bool) {
		gap := false
		for r, err := range g.rows() {
			switch {
			case err != nil || r.problem != nil:
			case countFilled(r.cells) == 0:
				gap = true
				continue
			case g.repeatsHeader(r.cells), isRule(r.cells):
				continue
			default:
				r.problem = g.misfit(r.cells)
			}
			if r.afterGap, gap = gap, false; !yield(r, err) {
				return
			}
		}
	})
}

// repeatsHeader is true where files were joined.
func (g *grid) repeatsHeader(cells []string) bool {
	return g.header.width() > 1 && slices.EqualFunc(cells, g.header.cells, strings.EqualFold)
}

func isRule(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return strings.Trim(cell, "-=:+ ") != "" }) && rule.MatchString(strings.Join(cells, " "))
}

func (g *grid) misfit(cells []string) error {
	if isTotal(cells) {
		return errTotal
	}
	if width := g.header.width(); len(cells) < width {
		return fmt.Errorf("has only %d of the header's %d cells", len(cells), width)
	}
	for at := len(g.header.cells); at < len(cells); at++ {
		if cells[at] != "" && g.header.delimiter != 0 {
			return fmt.Errorf("%w; a value that holds %q needs quotes", errNoHeaderOver(at), g.header.delimiter)
		} else if cells[at] != "" {
			return errNoHeaderOver(at)
		}
	}
	return nil
}

func errNoHeaderOver(at int) error { return fmt.Errorf("cell %d has no header", at+1) }

func countFilled(cells []string) (filled int) {
	for _, cell := range cells {
		if cell != "" {
			filled++
		}
	}
	return filled
}

// isTotal knows a spreadsheet's last row by its label, followed by gaps and numbers alone.
func isTotal(cells []string) bool {
	switch strings.ToLower(strings.TrimSuffix(cells[0], ":")) {
	case "total", "totals", "subtotal", "grand total", "sum", "summe", "gesamt":
		return slices.Contains(cells, "") && !strings.ContainsFunc(strings.Join(cells[1:], ""), unicode.IsLetter)
	}
	return false
}
