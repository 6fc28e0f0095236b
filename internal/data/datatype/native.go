package datatype

import (
	"net/mail"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/google/uuid"
)

// Native returns the built-in type of that name, always the same pointer, or
// nil if there is none.
func Native(name string) *Type {
	for _, native := range natives {
		if native.Name == name {
			return native
		}
	}
	return nil
}

const dateForm = "a date such as 2006-01-02"

var (
	stringType = scalar("string", Text, "a string", func(text string) (string, bool) { return text, true })
	emailType  = scalar("email", Text, "an address such as name@example.com", asGiven(isEmail))
)

var natives = [...]*Type{
	stringType,
	scalar("integer", Integer, "a whole number that fits in 64 bits", canonicalInteger),
	scalar("boolean", Boolean, "true or false", canonicalBoolean),
	scalar("uuid", UUID, "32 hexadecimal digits in groups of 8-4-4-4-12", canonicalUUID),
	scalar("timestamp", Timestamp, "a time such as 2006-01-02T15:04:05Z, in the years 1 to 9999", canonicalTimestamp),
	scalar("date", Date, dateForm, canonicalDate),
	scalar("birthdate", Date, dateForm, canonicalDate),
	emailType,
	scalar("phonenumber", Text, "7 to 15 digits, such as (202) 555-0100 or +1 202 555 0100", asGiven(isPhoneNumber)),
	scalar("e164_phonenumber", Text, "+ and up to 15 digits, such as +12025550100", asGiven(e164Pattern.MatchString)),
	scalar("ssn", Text, "nine digits, as 000-00-0000 or without the dashes", asGiven(ssnPattern.MatchString)),
	addressType(),
}

// These check the shape alone: whether a number has been issued changes with
// time, and test data is fictional on purpose.
var (
	phonePattern = regexp.MustCompile(`^\(?\+?(?:[ .\-/()]{0,3}\d){7,15}\)?(?:,? ?(?i:x|ext\.?|extension|#) ?\d{1,7})?$`)
	e164Pattern  = regexp.MustCompile(`^\+[1-9]\d{1,14}$`)
	ssnPattern   = regexp.MustCompile(`^(?:\d{3}-\d{2}-\d{4}|\d{9})$`)
)

func scalar(name string, kind Kind, form string, canonicalize func(string) (string, bool)) *Type {
	return &Type{Name: name, Kind: kind, form: form, canonicalize: canonicalize}
}

func addressType() *Type {
	var fields []Field
	for _, name := range []string{
		"Country", "Name", "Organization", "Street_Address_Line_1", "Street_Address_Line_2",
		"Dependent_Locality", "Locality", "Administrative_Area", "Post_Code", "Sorting_Code",
	} {
		fields = append(fields, Field{Name: name, Type: stringType})
	}
	return composite("canonical_address", fields, true)
}

// asGiven makes any valid text its own canonical text.
func asGiven(valid func(string) bool) func(string) (string, bool) {
	return func(text string) (string, bool) { return text, valid(text) }
}

// isEmail accepts a bare address, with no display name or comment.
func isEmail(text string) bool {
	parsed, err := mail.ParseAddress(text)
	// The parser takes anything past ASCII for a letter.
	if err != nil || strings.ContainsFunc(text, func(r rune) bool { return r > '~' && (unicode.IsControl(r) || unicode.IsSpace(r)) }) {
		return false
	}
	// Address has lost the quotes of a quoted local part; String restores them.
	return parsed.Address == text || parsed.String() == "<"+text+">"
}

func canonicalInteger(text string) (string, bool) {
	n, err := strconv.ParseInt(text, 10, 64)
	return strconv.FormatInt(n, 10), err == nil
}

// canonicalBoolean accepts the spellings that PostgreSQL does.
func canonicalBoolean(text string) (string, bool) {
	switch strings.ToLower(text) {
	case "true", "tru", "tr", "t", "yes", "ye", "y", "on", "1":
		return "true", true
	case "false", "fals", "fal", "fa", "f", "no", "n", "off", "of", "0":
		return "false", true
	}
	return "", false
}

func canonicalUUID(text string) (string, bool) {
	// Parse alone takes any two characters for the braces of {…}.
	if uuid.Validate(text) != nil {
		return "", false
	}
	const hyphenatedLength = 36
	if len(text) == hyphenatedLength {
		return strings.ToLower(text), true
	}
	id, err := uuid.Parse(text)
	return id.String(), err == nil
}

// isPhoneNumber spares the usual spellings the pattern, which takes microseconds.
func isPhoneNumber(text string) bool {
	digits, afterDigit := 0, false
	for _, c := range []byte(strings.TrimPrefix(text, "+")) {
		switch {
		case '0' <= c && c <= '9':
			digits, afterDigit = digits+1, true
		case afterDigit && (c == ' ' || c == '-' || c == '.'):
			afterDigit = false
		default:
			return phonePattern.MatchString(text)
		}
	}
	return afterDigit && 7 <= digits && digits <= 15
}
