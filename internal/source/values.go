package source

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/sluice-vault/sluice/internal/data/datatype"
)

// sqlTimestamp is how all three databases write a time with no zone.
const sqlTimestamp = "2006-01-02 15:04:05.999999"

var (
	timestampType = datatype.Native("timestamp")
	dateType      = datatype.Native("date")
	uuidType      = datatype.Native("uuid")
)

// add appends a row, and counts its size.
func (r *Result) add(row []Value) {
	r.Rows = append(r.Rows, row)
	for _, value := range row {
		r.Bytes += len(value.Text)
	}
}

// overflow stands for a row that is too large to be read at all.
func (r *Result) overflow() { r.Bytes = max(r.Bytes, MaxBytes+1) }

func textValue(text string) Value {
	if !utf8.ValidString(text) {
		text = strings.ToValidUTF8(text, "\uFFFD")
	}
	return Value{text, Quoted}
}

func integerValue(n int64) Value { return Value{strconv.FormatInt(n, 10), Bare} }

func booleanValue(b bool) Value { return Value{strconv.FormatBool(b), Bare} }

func bytesValue(data []byte) Value { return Value{base64.StdEncoding.EncodeToString(data), Quoted} }

// floatValue has the fewest digits that give the same float, and an exponent where JavaScript would have one.
func floatValue(f float64, bits int) Value {
	format := byte('f')
	switch size := math.Abs(f); {
	case math.IsInf(f, 1):
		return Value{"Infinity", Quoted}
	case math.IsInf(f, -1):
		return Value{"-Infinity", Quoted}
	case size != 0 && (size < 1e-6 || size >= 1e21):
		format = 'e'
	}
	return Value{strings.Replace(strconv.FormatFloat(f, format, -1, bits), "e-0", "e-", 1), Quoted}
}

// documentValue is Bare only if it is valid, since it goes into a policy's context as it stands.
func documentValue(text string) Value {
	value := textValue(text)
	var compact bytes.Buffer
	if json.Compact(&compact, []byte(value.Text)) != nil {
		return value
	}
	return Value{compact.String(), Bare}
}

// canonicalValue leaves what the store has no spelling for, such as infinity or a zero date, as the database wrote it.
func canonicalValue(as *datatype.Type, text string) Value {
	if canonical, err := as.Parse(text); err == nil {
		return Value{canonical, Quoted}
	}
	return textValue(text)
}

// plainText spells an argument for MySQL and SQLite, which have neither booleans nor zones.
func (a Argument) plainText() string {
	switch {
	case a.Type.Kind == datatype.Boolean && a.Text == "true":
		return "1"
	case a.Type.Kind == datatype.Boolean:
		return "0"
	case a.Type.Kind == datatype.Timestamp:
		if at, err := time.Parse(time.RFC3339Nano, a.Text); err == nil {
			return at.UTC().Format(sqlTimestamp)
		}
	}
	return a.Text
}
