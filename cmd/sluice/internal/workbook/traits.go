package workbook

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"iter"
	"strconv"

	"github.com/xuri/excelize/v2"
)

// rowTraits is what a row says of its cells, apart from their values.
type rowTraits struct {
	number int
	cells  []cellTraits
}

type cellTraits struct {
	column, style int
	// kind is "n" or "" for a number, "b" for a boolean, and otherwise some sort of text.
	kind    string
	formula bool
	// result is set if the cell has a value, if only an empty one.
	result bool
}

// traitsByRow also reports broken XML, which the library takes for the end of the sheet.
func traitsByRow(sheet []byte) iter.Seq2[rowTraits, error] {
	return func(yield func(rowTraits, error) bool) {
		decoder := xml.NewDecoder(bytes.NewReader(sheet))
		var row rowTraits
		for {
			token, err := decoder.Token()
			if errors.Is(err, io.EOF) {
				return
			}
			switch element := token.(type) {
			case xml.StartElement:
				err = row.enter(element)
			case xml.EndElement:
				if element.Name.Local == "sheetData" || element.Name.Local == "row" && !yield(row, nil) {
					return
				}
			}
			if err != nil {
				yield(row, err)
				return
			}
		}
	}
}

// enter counts rows and cells, since either may leave out where it is.
func (r *rowTraits) enter(element xml.StartElement) (err error) {
	place := attribute(element, "r")
	switch element.Name.Local {
	case "row":
		if r.number, r.cells = r.number+1, r.cells[:0]; place != "" {
			r.number, err = strconv.Atoi(place)
		}
	case "c":
		cell := cellTraits{kind: attribute(element, "t")}
		cell.style, _ = strconv.Atoi(attribute(element, "s"))
		if len(r.cells) > 0 {
			cell.column = r.cells[len(r.cells)-1].column + 1
		}
		if least := cell.column; place != "" {
			cell.column, _, err = excelize.CellNameToCoordinates(place)
			if cell.column--; err == nil && cell.column < least {
				err = errors.New("the cell " + place + " is out of order")
			}
		}
		r.cells = append(r.cells, cell)
	case "f", "v":
		if len(r.cells) > 0 {
			cell := &r.cells[len(r.cells)-1]
			cell.formula, cell.result = cell.formula || element.Name.Local == "f", cell.result || element.Name.Local == "v"
		}
	}
	return err
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}
