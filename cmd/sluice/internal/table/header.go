package table

import (
	"fmt"
	"io"
	"strings"
)

const delimiters = ",;\t|"

// findHeader takes the line and delimiter that name the most columns, and of equals the first.
func findHeader(top []string, names names) (*delimited, error) {
	var best *delimited
	candidates, most := delimiters, 0
	for i, line := range top {
		if declared, found := declaredDelimiter(line); found && best == nil {
			candidates = declared
			continue
		}
		for _, delimiter := range []byte(candidates) {
			cells, err := split(line, delimiter, func() (string, error) { return "", io.EOF })
			if err != nil {
				continue
			}
			named := map[int]bool{}
			for _, cell := range cells {
				if column := names.find(cell); column >= 0 {
					named[column] = true
				}
			}
			if len(named) > most {
				best, most = &delimited{delimiter: delimiter, headerLine: i + 1, header: cells}, len(named)
			}
		}
	}
	if best == nil {
		return nil, fmt.Errorf("found no header in the first %d lines; one must name some of the columns %s", topLines, strings.Join(names.all(), ", "))
	}
	return best, best.bind(names)
}

// declaredDelimiter reads the line "sep=;", which Excel understands.
func declaredDelimiter(line string) (string, bool) {
	rest, found := strings.CutPrefix(strings.ToLower(strings.Trim(line, `" `)), "sep=")
	if !found || rest == "" {
		return "", false
	}
	return rest[:1], true
}

// bind finds the column under each cell of the header.
func (d *delimited) bind(names names) error {
	seen := map[int]bool{}
	for i, header := range d.header {
		target := names.find(header)
		switch {
		case target == unknown && header != "":
			return names.errUnknown(d.headerLine, header)
		case seen[target]:
			return fmt.Errorf("line %d: two headers name the column %s", d.headerLine, names.columns[target].Name)
		case target >= 0:
			seen[target], d.columns = true, append(d.columns, names.columns[target])
			target = len(d.columns) - 1
		}
		if d.targets = append(d.targets, target); header != "" {
			d.width = i + 1
		}
	}
	return nil
}
