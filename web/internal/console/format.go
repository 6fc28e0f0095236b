package console

import (
	"bytes"
	"encoding/json"
	"fmt"
	"html/template"
	"strings"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/ident"
)

// shownRecords is how many of an audit entry's records a page lists. There can be 10,000.
const shownRecords = 50

func formatFunctions() template.FuncMap {
	return template.FuncMap{
		"link": link, "pathOf": pathOf, "subjectPath": subjectPath, "personPath": personPath, "origin": origin, "valueText": valueText,
		"number": number, "count": count, "seconds": seconds, "wait": wait, "moment": moment, "capital": capital, "outcome": outcomeName,
		"extent": extent, "indented": indented, "join": strings.Join, "scopeChoices": scopeChoices, "databaseName": databaseName,
		"isSet":        func(flag *bool) bool { return flag != nil && *flag },
		"firstRecords": func(records []string) []string { return records[:min(len(records), shownRecords)] },
	}
}

// pathOf returns the page of a definition, or "" if its kind has none.
func pathOf(kind any, id ident.ID) string {
	section := map[string]string{
		"accessor": "accessors", "query": "queries", "mutator": "mutators", "column": "columns", "guard": "guards",
		"policy": "policies", "token_policy": "policies", "template": "templates",
		"purpose": "purposes", "transformer": "transformers", "upstream": "upstreams", "issuer": "issuers",
	}[fmt.Sprint(kind)]
	if section == "" || id.IsNil() {
		return ""
	}
	return home + "/" + section + "/" + id.String()
}

// number puts commas in an integer of any type.
func number(integer any) string {
	if pointer, ok := integer.(*int64); ok {
		integer = *pointer
	}
	digits := fmt.Sprint(integer)
	for at := len(digits) - 3; at > 0 && digits[at-1] != '-'; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

func count(integer any, noun string) string {
	if text := number(integer); text != "1" {
		return text + " " + noun + "s"
	}
	return "1 " + noun
}

// extent says how much an entry reached. One about tokens counts them, and has no records.
func extent(entry *entry) string {
	switch aboutTokens := entry.Kind == audit.Tokens.Kind; {
	case len(entry.Records) > 0:
		return count(len(entry.Records), "record")
	case !aboutTokens:
		return "No records"
	case entry.Action == audit.Resolve:
		return count(entry.Results, "unknown token")
	case entry.Results > 0:
		return count(entry.Results, "token")
	case entry.Action == audit.Delete: // It does not count what it removed.
		return "Details"
	default:
		return "No tokens"
	}
}

// seconds uses the largest unit that is exact, and leaves a threshold's window in seconds.
func seconds(n int64) string {
	switch {
	case n >= 3600 && n%3600 == 0:
		return fmt.Sprintf("%d h", n/3600)
	case n > 60 && n%60 == 0:
		return fmt.Sprintf("%d min", n/60)
	default:
		return fmt.Sprintf("%d s", n)
	}
}

// wait rounds a long one up, to minutes or to hours.
func wait(n int64) string {
	for _, unit := range []int64{3600, 60} {
		if n > 2*unit {
			return seconds((n + unit - 1) / unit * unit)
		}
	}
	return seconds(n)
}

// indented lays JSON out for a form, in which nothing is an empty field.
func indented(raw json.RawMessage) string {
	var text bytes.Buffer
	if json.Indent(&text, raw, "", "  ") != nil || text.String() == "null" || text.String() == "{}" {
		return ""
	}
	return text.String()
}

func moment(t time.Time) string { return t.UTC().Format(time.DateTime) }

// capital starts a sentence with one of the server's phrases.
func capital(text string) string {
	if text == "" || text[0] < 'a' || text[0] > 'z' {
		return text
	}
	return strings.ToUpper(text[:1]) + text[1:]
}

func outcomeName(outcome audit.Outcome) string {
	switch outcome {
	case audit.ExecutionLimited:
		return "Too many calls"
	case audit.ResultLimited:
		return "Too many records"
	case audit.GuardRefused:
		return "Refused by a guard"
	default:
		return capital(string(outcome))
	}
}
