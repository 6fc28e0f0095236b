package audit

import (
	"encoding/csv"
	"encoding/json"
	"io"
	"iter"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// WriteJSONLines writes one JSON object to a line.
func WriteJSONLines[T any](w io.Writer, entries iter.Seq2[T, error]) error {
	encoder := json.NewEncoder(w)
	for entry, err := range entries {
		if err == nil {
			err = encoder.Encode(entry)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// WriteCSV writes a header, and then a row for each entry. Records have spaces
// between them, and other lists have line breaks.
func WriteCSV(w io.Writer, entries iter.Seq2[*Entry, error]) error {
	table := csv.NewWriter(w)
	err := table.Write([]string{
		"id", "time", "subject", "issuer", "client", "ip", "request_id", "action", "kind", "resource", "resource_id", "version",
		"outcome", "count", "results", "records", "guard", "would_be_limited", "notes",
	})
	if err != nil {
		return err
	}
	for entry, err := range entries {
		if err == nil {
			err = table.Write(entry.cells())
		}
		if err != nil {
			return err
		}
	}
	table.Flush()
	return table.Error()
}

func (e *Entry) cells() []string {
	records := e.RecordTexts()
	for i, record := range records {
		if strings.ContainsFunc(record, func(c rune) bool { return c == '"' || unicode.IsSpace(c) || !unicode.IsGraphic(c) }) {
			records[i] = strconv.Quote(record) // A key must not pass for two records.
		}
	}
	cells := []string{
		strconv.FormatInt(e.ID, 10), e.Time.Format(time.RFC3339Nano), e.Subject, e.Issuer, e.Client, e.IP, e.RequestID,
		string(e.Action), e.Kind, e.Name, e.ResourceID.String(), strconv.Itoa(e.Version), string(e.Outcome), strconv.Itoa(e.Count),
		strconv.Itoa(e.Results), strings.Join(records, " "), e.Guard, strings.Join(e.Shadow, "\n"), strings.Join(e.Notes, "\n"),
	}
	return AsText(cells)
}

// AsText marks the cells that a spreadsheet would run as formulas, since callers choose their subjects.
func AsText(cells []string) []string {
	for i, cell := range cells {
		if strings.IndexAny(strings.TrimLeft(cell, " "), "=+-@\t\r\n'") == 0 {
			cells[i] = "'" + cell
		}
	}
	return cells
}
