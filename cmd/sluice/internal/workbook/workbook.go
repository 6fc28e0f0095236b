// Package workbook reads the cells of an .xlsx file as text that loses nothing:
// dates in the manner of RFC 3339, and numbers with their digits, however the
// sheet displays them. It writes no temporary file, since cells are personal data.
package workbook

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"iter"
	"path"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"
)

// Where every program puts these parts.
const (
	mainPart  = "xl/workbook.xml"
	linksPart = "xl/_rels/workbook.xml.rels"
)

// ErrOtherArchive is a zip archive that holds something else.
var ErrOtherArchive = errors.New("is not a workbook")

// Book is an open workbook.
type Book struct {
	// Sheets are in the order of their tabs.
	Sheets []Sheet

	file     *excelize.File
	scratch  *excelize.File
	from1904 bool
	formats  map[int]numberFormat
}

// Sheet is one tab.
type Sheet struct {
	Name   string
	Hidden bool
	part   []byte
}

// Row is a row that has a value.
type Row struct {
	// Number is what the sheet shows beside it.
	Number int
	Cells  []Cell
}

// Cell is a cell that has a value.
type Cell struct {
	// Column counts from 0.
	Column int
	Text   string
}

// ExpandedSize is what the parts of a workbook come to, without expanding them.
// An archive that understates it fails when it is read.
func ExpandedSize(data []byte) (size int64, err error) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return 0, damaged(err)
	}
	if !slices.ContainsFunc(archive.File, func(part *zip.File) bool { return strings.ReplaceAll(part.Name, `\`, "/") == mainPart }) {
		return 0, ErrOtherArchive
	}
	for _, part := range archive.File {
		size += int64(min(part.UncompressedSize64, 1<<40))
	}
	return size, nil
}

// Open expands a workbook in memory, to the size that [ExpandedSize] gave.
func Open(data []byte, size int64) (*Book, error) {
	file, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{RawCellValue: true, UnzipSizeLimit: size, UnzipXMLSizeLimit: size})
	if err != nil {
		return nil, damaged(err)
	}
	b := &Book{file: file, scratch: excelize.NewFile(), formats: map[int]numberFormat{}}
	properties, err := file.GetWorkbookProps()
	if err != nil {
		return nil, damaged(err)
	}
	b.from1904 = properties.Date1904 != nil && *properties.Date1904
	var links struct {
		All []struct {
			ID     string `xml:"Id,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	if err := xml.Unmarshal(b.part(linksPart), &links); err != nil {
		return nil, damaged(err)
	}
	for _, tab := range file.WorkBook.Sheets.Sheet {
		for _, link := range links.All {
			if link.ID == tab.ID && !strings.Contains(link.Target, "chartsheets/") {
				b.Sheets = append(b.Sheets, Sheet{tab.Name, tab.State != "" && tab.State != "visible", b.part(link.Target)})
			}
		}
	}
	return b, nil
}

// part takes a name in the archive, or one from the folder of the main part.
func (b *Book) part(name string) []byte {
	for _, full := range []string{path.Join(path.Dir(mainPart), name), strings.TrimPrefix(name, "/")} {
		if content, found := b.file.Pkg.Load(full); found {
			data, _ := content.([]byte)
			return data
		}
	}
	return nil
}

// Rows reads a sheet. The library gives the values; it does not stream their
// types and styles, so those come from a second reader that keeps in step.
func (b *Book) Rows(sheet Sheet) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		values, err := b.file.Rows(sheet.Name)
		if err != nil {
			yield(Row{}, damaged(err))
			return
		}
		number := 0
		for traits, err := range traitsByRow(sheet.part) {
			var raw []string
			for ; err == nil && number < traits.number && values.Next(); number++ {
				raw, err = values.Columns()
			}
			if err == nil && number != traits.number {
				err = fmt.Errorf("row %d is out of order", traits.number)
			}
			if err != nil {
				yield(Row{}, damaged(err))
				return
			}
			if row := b.spell(traits, raw); len(row.Cells) > 0 && !yield(row, nil) {
				return
			}
		}
	}
}

func damaged(cause error) error {
	return fmt.Errorf("the workbook is damaged or cut short; save it again: %w", cause)
}
