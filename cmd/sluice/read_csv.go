package main

import (
	"encoding/csv"
	"regexp"

	"github.com/sluice-vault/sluice/internal/audit"
)

// negativeNumber starts like a formula, but is none.
var negativeNumber = regexp.MustCompile(`^-[1-9]\d{0,14}$`)

// printCSV marks the values that a spreadsheet would run, since customers choose them.
func printCSV(term terminal, header []string, rows [][]string) error {
	for _, row := range rows {
		for i, cell := range row {
			if !negativeNumber.MatchString(cell) {
				row[i] = audit.AsText([]string{cell})[0]
			}
		}
	}
	return csv.NewWriter(term.out).WriteAll(append([][]string{audit.AsText(header)}, rows...))
}
