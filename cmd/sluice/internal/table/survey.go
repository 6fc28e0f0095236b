package table

import (
	"cmp"
	"regexp"
	"strings"
	"unicode"
)

// survey is what one reading of a file shows of how it is written.
type survey struct {
	rows    int
	columns []*evidence
	marks   markEvidence
}

// evidence is what the cells under one header show.
type evidence struct {
	// filled counts the cells that hold a value, and first is one of them.
	filled int
	first  string
	// floats counts those like 42.0, and longestFloat is the length of the longest.
	floats, longestFloat int

	hasUUID, hasEmail, hasNested, hasOtherThanAnswers bool

	dates dateEvidence
	// nullWords gives the first line of each word that may mark a missing value.
	nullWords map[string]int
}

func surveyOf(f format, options Options) (*survey, error) {
	s := new(survey)
	for r, err := range f.records() {
		if err != nil {
			return nil, err
		} else if r.problem != nil {
			continue
		}
		s.rows++
		s.marks.see(r.cells)
		for at := range r.cells {
			if cell, bare := r.cell(at); cell != "" && !options.declaresNull(cell) {
				s.of(at).see(cell, r.line, bare, r.bare == nil)
			}
		}
	}
	return s, nil
}

func (s *survey) of(at int) *evidence {
	for len(s.columns) <= at {
		s.columns = append(s.columns, &evidence{nullWords: map[string]int{}})
	}
	return s.columns[at]
}

var wholeFloat = regexp.MustCompile(`^\d+\.0$`)

func (e *evidence) see(cell string, line int, bare, inGrid bool) {
	if isNullWord(cell) {
		e.nullWords[cell] = cmp.Or(e.nullWords[cell], line)
		return
	}
	if strings.HasSuffix(cell, ".0") && (bare || inGrid) && wholeFloat.MatchString(cell) {
		e.floats, e.longestFloat = e.floats+1, max(e.longestFloat, len(cell))
	}
	cell = strings.Trim(unguard(cell), "'")
	e.filled, e.first = e.filled+1, cmp.Or(e.first, cell)
	e.hasUUID = e.hasUUID || isUUID(cell)
	e.hasEmail = e.hasEmail || isEmail(cell)
	e.hasNested = e.hasNested || bare && strings.ContainsAny(cell[:1], "[{")
	e.hasOtherThanAnswers = e.hasOtherThanAnswers || !isAnswer(cell)
	e.dates.see(cell, line)
}

// markEvidence looks for the apostrophe that some exports put before all text, so that no spreadsheet runs it.
type markEvidence struct {
	// rows have it before each text, and closedRows after it too.
	rows, closedRows int
	// cells counts an email twice, since none starts with one.
	cells int
}

// elision is an apostrophe that belongs to a name, as in 't Hart and 's-Hertogenbosch.
var elision = regexp.MustCompile(`^'[tsn][ -]`)

func (m *markEvidence) see(cells []string) {
	marked, closed := 0, true
	for _, cell := range cells {
		switch {
		case strings.HasPrefix(cell, "'") && !elision.MatchString(cell):
			closed = closed && len(cell) > 1 && strings.HasSuffix(cell, "'")
			if marked++; isEmail(strings.Trim(cell, "'")) {
				marked++
			}
		case isText(cell):
			return
		}
	}
	if m.cells += marked; marked > 0 {
		m.rows++
	}
	if marked > 0 && closed {
		m.closedRows++
	}
}

// isText is false of what an export would not mark: numbers, dates, booleans, JSON and missing values.
func isText(cell string) bool {
	return strings.ContainsFunc(cell, unicode.IsLetter) && !strings.ContainsAny(cell[:1], "0123456789[{") && !isNullWord(cell) &&
		!strings.EqualFold(cell, "true") && !strings.EqualFold(cell, "false")
}

// settleStyles decides how each field is read, or asks.
func (o *opening) settleStyles() {
	common := o.common
	common.nulls, common.listSeparator = o.options.Nulls, o.options.ListSeparator
	common.dateOrder, common.orderGiven = o.options.DateOrder, o.options.DateOrder != ""
	if m := o.survey.marks; common.spreadsheet && m.cells > 1 && 2*m.rows > o.survey.rows {
		common.marked, common.closed = true, m.closedRows == m.rows
		o.notice("An apostrophe starts the text of every cell, and is dropped.")
	}
	for _, f := range o.table.fields {
		s := common
		s.valueType, s.isArray, s.isEmail = f.Type, f.IsArray, !f.IsArray && meaningOf(f.Name) == "email"
		s.isKey, s.isCondition, s.refuses = f.style.isKey, f.style.isCondition, f.style.refuses
		if s.isDated() && !s.isArray && !s.orderGiven {
			s.dateOrder = o.settleDateOrder(f)
		}
		// A program that has no missing value for integers writes them all as floats.
		const shortestPostcode = len("12345.0")
		if seen := o.survey.of(f.from[0]); s.isString() && seen.floats == seen.filled && seen.longestFloat >= shortestPostcode {
			s.floated = true
			o.notice("%s: every cell is a number that ends in .0, which is dropped.", f.Name)
		}
		f.style = s
	}
	o.askAboutNulls()
	if document, isOne := o.table.format.(*jsonDocument); isOne && document.sharesLines {
		o.notice("Objects share lines, so each is counted as a line of its own.")
	}
}
