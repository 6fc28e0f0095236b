package table_test

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"io"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

func gzipped(data []byte) []byte {
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, _ = writer.Write(data)
	writer.Close()
	return packed.Bytes()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// zipped takes names and contents in turn.
func zipped(t *testing.T, parts ...string) []byte {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for i := 0; i < len(parts); i += 2 {
		part, err := archive.Create(parts[i])
		must(t, err)
		_, err = io.WriteString(part, parts[i+1])
		must(t, err)
	}
	must(t, archive.Close())
	return packed.Bytes()
}

func TestOtherFormatsAreNamed(t *testing.T) {
	whole := gzipped([]byte("name\na\n"))
	for want, data := range map[string][]byte{
		"a zip archive":                   zipped(t, "users.csv", "name\na\n"),
		"a gz archive":                    gzipped(whole),
		"a bz2 archive":                   []byte("BZh91AY&SY\x00\x01"),
		"a zst archive":                   []byte("\x28\xB5\x2F\xFD\x00\x01"),
		"a .pdf file":                     []byte("%PDF-1.7\n%\xE2\xE3\xCF\xD3\n\x00"),
		"a .sqlite file":                  []byte("SQLite format 3\x00\x10\x00"),
		"a .parquet file":                 []byte("PAR1\x15\x00\x15"),
		"the binary format of PostgreSQL": []byte("PGCOPY\n\xFF\r\n\x00\x00"),
		"an archive of pg_dump":           []byte("PGDMP\x01\x0E\x00"),
		"an older Office file":            []byte("\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1\x00"),
		"gzip file is damaged":            whole[:len(whole)-4],
		"workbook is damaged":             zipped(t, "xl/workbook.xml", "<workbook/>")[:40],
		"is not a text file":              []byte("\x01\x02\x03name"),
	} {
		t.Run(want, func(t *testing.T) { fileCase{Error: want}.check(t, data) })
	}
	fileCase{OnlyKnown: true, Rows: []string{"2: a"}}.check(t, []byte("BMI,name\n20,a\n"))
}

func TestExpansionIsLimited(t *testing.T) {
	want := fileCase{Error: "expands to more than 64 MiB plus 100 times its size"}
	member := gzipped(bytes.Repeat([]byte("name\n"), 1<<18))
	want.check(t, bytes.Repeat(member, 1000))

	for size, c := range map[uint64]fileCase{100 << 20: want, 1 << 62: {Error: "the limit for a workbook"}} {
		var packed bytes.Buffer
		archive := zip.NewWriter(&packed)
		_, err := archive.CreateRaw(&zip.FileHeader{Name: "xl/workbook.xml", Method: zip.Deflate, UncompressedSize64: size})
		must(t, err)
		must(t, archive.Close())
		c.check(t, packed.Bytes())
	}
}

// book makes a workbook whose first sheet has these rows from B3 on.
func book(t *testing.T, edit func(*excelize.File), rows ...[]any) []byte {
	file := excelize.NewFile()
	defer file.Close()
	for i, row := range rows {
		place, _ := excelize.CoordinatesToCellName(2, 3+i)
		must(t, file.SetSheetRow("Sheet1", place, &row))
	}
	edit(file)
	saved, err := file.WriteToBuffer()
	must(t, err)
	return saved.Bytes()
}

func formatted(t *testing.T, file *excelize.File, cell string, style excelize.Style) {
	id, err := file.NewStyle(&style)
	must(t, err)
	must(t, file.SetCellStyle("Sheet1", cell, cell, id))
}

func TestAWorkbookKeepsItsDatesAndNumbers(t *testing.T) {
	saved := book(t, func(file *excelize.File) {
		for cell, code := range map[string]string{"C4": "00000", "D4": `\+0`, "E4": "#,##0.00", "F4": "dd/mm/yy", "B5": `0.0 "days"`, "C5": `00000\-0000`, "G5": `[$-409]d\ mmm;@`} {
			formatted(t, file, cell, excelize.Style{CustomNumFmt: &code})
		}
		formatted(t, file, "F5", excelize.Style{NumFmt: 14})
		must(t, file.SetCellFormula("Sheet1", "B7", "A1"))
		must(t, file.SetCellDefault("Sheet1", "B8", "4111111111111110"))
	},
		[]any{"Name", "Zip", "Phone", "Points", "Born", "Seen", "Email Verified"},
		[]any{"4111111111111110", 501, 12025550101, 1200, 32936, time.Date(2024, time.March, 4, 9, 12, 31, 0, time.UTC), true},
		[]any{0.30000000000000004, 5011234, 2025550101, int64(9007199254740993), 1, 45355, false},
		[]any{"a", "#N/A"},
		[]any{nil, "1"},
		[]any{"", "2"},
	)
	want := fileCase{Rows: []string{
		"4: 4111111111111110|00501|+12025550101|1200|1990-03-04|2024-03-04T09:12:31|true",
		"5: 0.3|00501-1234|2025550101|9007199254740993|1900-01-01|2024-03-04|false",
		"6: zip: holds a spreadsheet's error, or a formula with no result, in place of a value",
		"7: name: holds a spreadsheet's error, or a formula with no result, in place of a value",
		"8: name: is in scientific notation, which loses digits; format the column as text, and export it again from the source",
	}}
	want.check(t, saved)
	want.check(t, gzipped(saved))

	fileCase{Rows: []string{"4: 1994-03-05"}}.check(t, book(t, func(file *excelize.File) {
		must(t, file.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: new(true)}))
		formatted(t, file, "B4", excelize.Style{NumFmt: 14})
	}, []any{"born"}, []any{32936}))
}

func TestAFormatThatIsPartOfACodeIsApplied(t *testing.T) {
	for code, want := range map[string]string{
		`"EU-"0000`: "EU-2101", `\C0`: "C2101", `[<=99999]00000;00000\-0000`: "02101", `[<=99]00000;00000\-0000`: "00000-2101",
		`#,##0`: "2101", `0" points"`: "2101", `"$"0000`: "2101", `0.00`: "2101",
	} {
		saved := book(t, func(file *excelize.File) { formatted(t, file, "B4", excelize.Style{CustomNumFmt: &code}) }, []any{"zip"}, []any{2101})
		t.Run(code, func(t *testing.T) { fileCase{Rows: []string{"4: " + want}}.check(t, saved) })
	}
}

func TestChoosingASheet(t *testing.T) {
	with := func(name string, visible bool, cells ...any) []byte {
		return book(t, func(file *excelize.File) {
			_, err := file.NewSheet(name)
			must(t, err)
			must(t, file.SetSheetCol(name, "A1", &cells))
			must(t, file.SetSheetVisible(name, visible))
		}, []any{"name"}, []any{"a"})
	}
	first := []string{"4: a"}
	fileCase{Rows: first}.check(t, with("Empty", true))
	fileCase{Rows: first}.check(t, with("Old", false, "name", "b"))
	fileCase{Rows: first, Notice: `only "Sheet1" names a column`}.check(t, with("About", true, "Made on Monday"))
	two := with("Staff", true, "name", "b")
	fileCase{Error: `has the sheets "Sheet1", "Staff"; name one with --sheet`}.check(t, two)
	fileCase{Sheet: "staff", Rows: []string{"2: b"}}.check(t, two)
	fileCase{Sheet: "Staf", Error: `did you mean "Staff"?`}.check(t, two)
	fileCase{Sheet: "Staff", Error: "--sheet is for a workbook"}.check(t, []byte("name\na\n"))
}

func TestASheetThatBreaksOffIsNotTakenForWhole(t *testing.T) {
	const relationships = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	link := func(kind, target string) string {
		return `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship Id="a" Type="` +
			relationships + "/" + kind + `" Target="` + target + `"/></Relationships>`
	}
	ending := func(end string) []byte {
		return zipped(t, "_rels/.rels", link("officeDocument", "xl/workbook.xml"), "xl/_rels/workbook.xml.rels", link("worksheet", "/xl/one.xml"),
			"xl/workbook.xml", `<workbook xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main" xmlns:r="`+relationships+`"><sheets><sheet name="One" sheetId="1" r:id="a"/></sheets></workbook>`,
			"xl/one.xml", `<worksheet><sheetData><row><c t="str"><v>zip</v></c></row><row><c><v>7</v></c></row>`+end)
	}
	fileCase{Rows: []string{"2: 7"}}.check(t, ending("</sheetData></worksheet>"))
	fileCase{Error: "the workbook is damaged"}.check(t, ending("<row><c><v>8"))
}
