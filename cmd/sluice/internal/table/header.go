package table

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// header is a row that names, or could name, the cells of those below.
type header struct {
	// line and lastLine are 0 if the file has no header of its own.
	line, lastLine int
	cells          []string
	delimiter      byte
}

// width counts the cells, up to the last that has a name.
func (h header) width() int {
	width := len(h.cells)
	for width > 0 && h.cells[width-1] == "" {
		width--
	}
	return width
}

// holdsValues is true of a row that is plainly a user, whose cells must not be shown as headers.
func (h header) holdsValues() bool {
	return slices.ContainsFunc(h.cells, func(cell string) bool { return identifies(cell) || mentionsEmail.MatchString(cell) })
}

// chooseHeader takes the row that names the most columns, and of equals the first.
// If none names any, it takes the widest, so that its headers can be listed.
func (o *opening) chooseHeader(candidates []header) (best header, err error) {
	if len(o.options.Headers) > 0 {
		return o.givenHeader(candidates), nil
	}
	mostClaimed, bestScore := 0, 0
	for _, candidate := range candidates {
		if candidate.holdsValues() {
			continue
		}
		// A mere likeness counts only where a row is wider: it beats a title, but not the header above a user.
		claimed, score := o.names.claimed(candidate.cells), 0
		if claimed > mostClaimed || countFilled(candidate.cells) > countFilled(best.cells) {
			score = o.names.score(candidate.cells)
		}
		if claimed > mostClaimed || score > bestScore || score == bestScore && score > 0 && claimed == mostClaimed {
			best, mostClaimed, bestScore = candidate, claimed, score
		}
	}
	if bestScore > 0 {
		return best, nil
	}
	best = widest(candidates)
	wordless := func(cell string) bool { return cell != "" && !strings.ContainsFunc(cell, unicode.IsLetter) }
	if best.cells == nil || best.holdsValues() || slices.ContainsFunc(best.cells, wordless) {
		return best, fmt.Errorf("found no header in the first %d lines; one must name some of the columns %s. If the file has none, name its cells with --headers A,B,C",
			topLines, strings.Join(o.names.all(), ", "))
	}
	return best, nil
}

func widest(candidates []header) (best header) {
	for _, candidate := range candidates {
		if countFilled(candidate.cells) > countFilled(best.cells) {
			best = candidate
		}
	}
	return best
}

// givenHeader takes the delimiter that gives a row a cell for each header.
func (o *opening) givenHeader(candidates []header) header {
	given := header{cells: slices.Clone(o.options.Headers), delimiter: widest(candidates).delimiter}
	for i, cell := range given.cells {
		given.cells[i] = trim(cell)
	}
	if at := slices.IndexFunc(candidates, func(h header) bool { return len(h.cells) == len(given.cells) }); at >= 0 && len(given.cells) > 1 {
		given.delimiter = candidates[at].delimiter
	}
	return given
}
