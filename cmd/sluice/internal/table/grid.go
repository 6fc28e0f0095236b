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
	errTotal   = errors.New("looks like a row of totals, and not a user")
	totalLabel = regexp.MustCompile(`(?i)^(?:(?:grand |sub)?totals?|sum|summe|gesamt):?(?: \(.*\))?$`)
	// rule is what shells of databases draw under a header.
	rule = regexp.MustCompile(`^[-=:+ ]*(?:---|===)[-=:+ ]*$`)
)

// grid is a format with a header above its rows: delimited text, or a sheet.
type grid struct {
	header               header
	rows                 func() iter.Seq2[record, error]
	keyIsFirst, noFooter bool
}

func (o *opening) newGrid(h header, rows func() iter.Seq2[record, error]) *grid {
	return &grid{header: h, rows: rows, keyIsFirst: o.names.isKey(h.cells[0]), noFooter: o.options.NoFooter}
}

func (g *grid) headers() []string { return g.header.cells }

func (g *grid) records() iter.Seq2[record, error] {
	if g.noFooter {
		return g.filledRecords()
	}
	return withFooterFlagged(g.keyIsFirst, g.filledRecords())
}

func (g *grid) filledRecords() iter.Seq2[record, error] {
	return func(yield func(record, error) bool) {
		gap, isHeader := false, map[string]bool{}
		for _, cell := range g.header.cells {
			isHeader[strings.ToLower(cell)] = cell != ""
		}
		for r, err := range g.rows() {
			switch {
			case err != nil || r.problem != nil:
			case countFilled(r.cells) == 0:
				gap = true
				continue
			case g.repeatsHeader(r.cells), isRule(r.cells):
				continue
			case mostlyAmong(r.cells, isHeader):
				err = fmt.Errorf("line %d: a second header starts here, with other columns or in another order; import the parts one at a time", r.line)
			default:
				r.problem = g.misfit(r.cells)
			}
			if r.afterGap, gap = gap, false; !yield(r, err) || err != nil {
				return
			}
		}
	}
}

// mostlyAmong is true if two or more cells, and over half of those filled, are among some names.
func mostlyAmong(cells []string, names map[string]bool) bool {
	distinct := 0
	for i, cell := range cells {
		if len(cell) <= 64 && names[strings.ToLower(cell)] && !slices.Contains(cells[:i], cell) {
			distinct++
		}
	}
	return distinct > 1 && 2*distinct > countFilled(cells)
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
	return slices.Contains(cells, "") && totalLabel.MatchString(cells[0]) && !strings.ContainsFunc(strings.Join(cells[1:], ""), unicode.IsLetter)
}
