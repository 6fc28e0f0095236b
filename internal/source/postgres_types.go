package source

import (
	"context"
	"encoding/hex"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/fault"
)

// postgresType is how one type is read, and what can fill a parameter of it.
type postgresType struct {
	spell func(text string) Value
	// fits is nil if any data type does. Otherwise advice names the one to use.
	fits   []datatype.Kind
	advice string
}

var (
	postgresText    = &postgresType{spell: textValue}
	postgresInteger = &postgresType{func(text string) Value { return Value{text, Bare} }, []datatype.Kind{datatype.Integer}, "integer"}
	postgresJSON    = &postgresType{spell: documentValue}
	postgresTime    = &postgresType{postgresTimestamp, []datatype.Kind{datatype.Timestamp, datatype.Date}, "timestamp"}
	// Sluice has no data type for fractions, so a string must do.
	numbers = []datatype.Kind{datatype.Integer, datatype.Text}
)

var postgresTypes = map[uint32]*postgresType{
	pgtype.TextOID: postgresText, pgtype.VarcharOID: postgresText, pgtype.BPCharOID: postgresText, pgtype.NameOID: postgresText,
	pgtype.Int2OID: postgresInteger, pgtype.Int4OID: postgresInteger, pgtype.Int8OID: postgresInteger, pgtype.OIDOID: postgresInteger,
	pgtype.JSONOID: postgresJSON, pgtype.JSONBOID: postgresJSON,
	pgtype.TimestampOID: postgresTime, pgtype.TimestamptzOID: postgresTime,
	pgtype.BoolOID:    {func(text string) Value { return booleanValue(text == "t") }, []datatype.Kind{datatype.Boolean}, "boolean"},
	pgtype.UUIDOID:    {textValue, []datatype.Kind{datatype.UUID}, "uuid"},
	pgtype.DateOID:    {textValue, []datatype.Kind{datatype.Date}, "date"},
	pgtype.NumericOID: {textValue, numbers, "integer or string"},
	pgtype.Float4OID:  {postgresFloat(32), numbers, "integer or string"},
	pgtype.Float8OID:  {postgresFloat(64), numbers, "integer or string"},
	pgtype.ByteaOID:   {spell: postgresBytes},
}

// takes refuses a data type of which no value could fit. A string always can, since PostgreSQL reads each type from text.
func (t *postgresType) takes(position int, declared *datatype.Type) error {
	return fault.Invalid.If(t.fits != nil && declared != datatype.Native("string") && !slices.Contains(t.fits, declared.Kind),
		"$%d cannot take the data type %s; give its parameter the data type %s, or cast it in the statement", position, declared.Name, t.advice)
}

// typeParts gives a domain's base type, or an array's element type and delimiter. A missing one is 0.
const typeParts = `SELECT t.typbasetype, coalesce(e.oid, 0), coalesce(e.typdelim, ',')
FROM pg_catalog.pg_type t LEFT JOIN pg_catalog.pg_type e ON e.oid = t.typelem AND e.typarray = t.oid WHERE t.oid = $1`

func (c *postgresConnection) typeOf(ctx context.Context, oid uint32) (found *postgresType, err error) {
	if found = postgresTypes[oid]; found != nil {
		return found, nil
	} else if found = c.types[oid]; found != nil {
		return found, nil
	}
	ctx, cancel := context.WithTimeout(ctx, waitLimit)
	defer cancel()
	parts, err := c.ask(ctx, typeParts, strconv.AppendUint(nil, uint64(oid), 10))
	if err != nil {
		return nil, err
	}
	base, _ := strconv.ParseUint(string(parts[0]), 10, 32)
	element, _ := strconv.ParseUint(string(parts[1]), 10, 32)
	switch found = postgresText; {
	case base != 0:
		found, err = c.typeOf(ctx, uint32(base))
	case element != 0 && len(parts[2]) == 1:
		found, err = c.typeOf(ctx, uint32(element))
		found = arrayOf(found, parts[2][0])
	}
	if err == nil {
		c.types[oid] = found
	}
	return found, err
}

func postgresTimestamp(text string) Value {
	if at, err := time.Parse(sqlTimestamp, strings.TrimSuffix(text, "+00")); err == nil {
		return Value{datatype.FormatTimestamp(at), Quoted}
	}
	return canonicalValue(timestampType, text)
}

func postgresFloat(bits int) func(string) Value {
	return func(text string) Value {
		if f, err := strconv.ParseFloat(text, bits); err == nil {
			return floatValue(f, bits)
		}
		return textValue(text)
	}
}

func postgresBytes(text string) Value {
	if digits, isHex := strings.CutPrefix(text, `\x`); isHex {
		if data, err := hex.DecodeString(digits); err == nil {
			return bytesValue(data)
		}
	}
	return textValue(text)
}

// arrayOf turns {{1,2},{3,NULL}} into JSON, and spells each element as it would be alone.
func arrayOf(element *postgresType, delimiter byte) *postgresType {
	return &postgresType{fits: []datatype.Kind{datatype.Text}, advice: "string", spell: func(text string) Value {
		var out []byte
		for rest := text[max(strings.IndexByte(text, '{'), 0):]; rest != ""; { // Bounds may come first, as in [0:1]={7,8}.
			if at := strings.IndexByte("{}"+string(delimiter), rest[0]); at >= 0 {
				out, rest = append(out, "[],"[at]), rest[1:]
				continue
			}
			var item string
			quoted := rest[0] == '"'
			if item, rest = cutElement(rest, delimiter); item == "NULL" && !quoted {
				out = append(out, "null"...)
			} else if value := element.spell(item); value.Form == Bare {
				out = append(out, value.Text...)
			} else {
				out = datatype.AppendQuoted(out, value.Text)
			}
		}
		return documentValue(string(out))
	}}
}

func cutElement(text string, delimiter byte) (item, rest string) {
	if text[0] != '"' {
		if end := strings.IndexAny(text, "}"+string(delimiter)); end >= 0 {
			return text[:end], text[end:]
		}
		return text, ""
	}
	var unescaped strings.Builder
	for i := 1; i < len(text); i++ {
		if text[i] == '"' {
			return unescaped.String(), text[i+1:]
		} else if text[i] == '\\' && i+1 < len(text) {
			i++
		}
		unescaped.WriteByte(text[i])
	}
	return unescaped.String(), ""
}
