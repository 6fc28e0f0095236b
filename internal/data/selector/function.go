package selector

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/fault"
)

// function maps canonical text to canonical text. It has at most one parameter:
// a unit before its operand, or a divisor after it.
type function struct {
	input         input
	unit, divisor *domain
	result        func(input domain, parameter argument) domain
	apply         func(value, parameter string) string
	// keepsTrigrams says that the result has the same trigrams as the input.
	keepsTrigrams bool
	// onlyRecases says that the result differs from the input in letter case alone.
	onlyRecases bool
}

// parameterDomain is nil for a function with no parameter.
func (f *function) parameterDomain() *domain {
	if f.unit != nil {
		return f.unit
	}
	return f.divisor
}

// call is one use of a function.
type call struct {
	*function
	parameter argument
}

// input is what a function can be applied to.
type input struct {
	name string
	fits func(*operand) bool
}

var (
	textInput    = input{"text", (*operand).isText}
	numberInput  = input{"a number", func(o *operand) bool { return o.result.Kind == datatype.Integer }}
	integerInput = input{"an integer", func(o *operand) bool { return numberInput.fits(o) && !o.result.fractional }}
	timeInput    = input{"a timestamp or date", func(o *operand) bool { return isTime(o.result.Kind) }}

	divisors = &domain{Type: integerType, narrow: refuseZero}
)

var functions = map[string]*function{
	"lower":            {input: textInput, result: always(stringType), apply: unary(strings.ToLower), keepsTrigrams: true, onlyRecases: true},
	"upper":            {input: textInput, result: always(stringType), apply: unary(strings.ToUpper), onlyRecases: true},
	"char_length":      {input: textInput, result: always(integerType), apply: unary(charLength)},
	"character_length": {input: textInput, result: always(integerType), apply: unary(charLength)},
	"abs":              {input: numberInput, result: sameNumber, apply: unary(abs)},
	"div":              {input: integerInput, divisor: divisors, result: always(integerType), apply: div},
	"mod":              {input: integerInput, divisor: divisors, result: always(integerType), apply: mod},
	"date_part":        {input: timeInput, unit: unitsOf(dateParts), result: datePartResult, apply: datePart},
	"date_trunc":       {input: timeInput, unit: unitsOf(truncations), result: always(timestampType), apply: dateTrunc},
}

func always(t *datatype.Type) func(domain, argument) domain {
	return func(domain, argument) domain { return domain{Type: t} }
}

func sameNumber(input domain, _ argument) domain {
	return domain{Type: integerType, fractional: input.fractional}
}

func unary(f func(string) string) func(value, parameter string) string {
	return func(value, _ string) string { return f(value) }
}

func refuseZero(divisor string) (string, error) {
	if divisor == "0" {
		return "", fault.Invalid.New("division by zero")
	}
	return divisor, nil
}

func charLength(text string) string { return strconv.Itoa(utf8.RuneCountInString(text)) }

func abs(number string) string { return strings.TrimPrefix(number, "-") }

// div rounds toward zero.
func div(dividend, divisor string) string {
	return signed(isNegative(dividend) != isNegative(divisor), magnitude(dividend)/magnitude(divisor))
}

// mod takes the sign of the dividend.
func mod(dividend, divisor string) string {
	return signed(isNegative(dividend), magnitude(dividend)%magnitude(divisor))
}

func isNegative(integer string) bool { return strings.HasPrefix(integer, "-") }

// magnitude is unsigned so that negating the least integer cannot overflow.
func magnitude(integer string) uint64 {
	n, _ := strconv.ParseUint(abs(integer), 10, 64)
	return n
}

func signed(negative bool, magnitude uint64) string {
	if negative && magnitude != 0 {
		return "-" + strconv.FormatUint(magnitude, 10)
	}
	return strconv.FormatUint(magnitude, 10)
}
