package selector

import (
	"bytes"
	"cmp"
	"encoding/json"
	"math"
	"strconv"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/fault"
)

var (
	stringType    = datatype.Native("string")
	integerType   = datatype.Native("integer")
	booleanType   = datatype.Native("boolean")
	timestampType = datatype.Native("timestamp")
)

// domain is the set of values that fit one place in a clause: a data type, made
// wider or narrower.
type domain struct {
	*datatype.Type
	// fractional widens integers to the floats that date_part can give.
	fractional bool
	// castsFromText admits a literal that is cast to text, as ->> does.
	castsFromText bool
	// narrow, if set, refuses or respells some of the type's canonical texts.
	narrow func(canonical string) (string, error)
}

// domainOf is what a type's values can be compared with. For an email and its
// like that is any text, since one may ask for those after 'm'.
func domainOf(t *datatype.Type) domain {
	if t.Kind == datatype.Text {
		t = stringType
	}
	return domain{Type: t}
}

func (d domain) name() string {
	if d.fractional {
		return "number"
	}
	return d.Name
}

// admits reports whether a literal of a stated kind can be read in the domain.
func (d domain) admits(kind datatype.Kind) bool {
	return kind == d.Kind || isTime(kind) && isTime(d.Kind) || kind == datatype.Text && d.castsFromText
}

func isTime(kind datatype.Kind) bool { return kind == datatype.Timestamp || kind == datatype.Date }

func (d domain) parse(text string) (string, error) {
	if d.fractional {
		return parseFloat(text)
	}
	canonical, err := d.Parse(text)
	if err != nil && d.Kind == datatype.Date {
		// A date compares as its midnight, and its text already sorts just
		// before that of any later time on the same day.
		if instant, err := timestampType.Parse(text); err == nil {
			return strings.TrimSuffix(instant, "T00:00:00Z"), nil
		}
	}
	return d.narrowed(canonical, err)
}

func (d domain) fromJSON(raw json.RawMessage) (string, error) {
	switch {
	case isJSONString(raw):
		text, err := stringType.FromJSON(raw)
		if err != nil {
			return "", err
		}
		return d.parse(text)
	case d.fractional:
		return parseFloat(string(bytes.TrimSpace(raw)))
	default:
		return d.narrowed(d.FromJSON(raw))
	}
}

func (d domain) narrowed(canonical string, err error) (string, error) {
	if err != nil || d.narrow == nil {
		return canonical, err
	}
	return d.narrow(canonical)
}

func (d domain) compare(a, b string) int {
	if !d.fractional {
		return d.Compare(a, b)
	}
	x, _ := strconv.ParseFloat(a, 64)
	y, _ := strconv.ParseFloat(b, 64)
	return cmp.Compare(x, y)
}

func parseFloat(text string) (string, error) {
	f, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(f) || math.IsInf(f, 0) {
		return "", fault.Invalid.New("not a valid number: expected one such as 42 or 1.5")
	}
	return formatFloat(f), nil
}

// formatFloat writes a whole number as the integer type does.
func formatFloat(f float64) string {
	if f == 0 {
		return "0" // Never -0.
	}
	return strconv.FormatFloat(f, 'f', -1, 64)
}
