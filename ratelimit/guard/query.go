package guard

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
)

// Servers read one query in different ways. A guard is shown a parameter only
// where all those ways agree, or a caller could show it one thing and the API another.

// unclear is the error of a query that servers would read differently.
type unclear struct{ name, why string }

func (u unclear) Error() string {
	if u.name == "" {
		return "the query " + u.why
	}
	return fmt.Sprintf("the query parameter %.64q %s", u.name, u.why)
}

const (
	whySeparator = "is unclear beside a ; or #, which some servers take for a separator: write %3B or %23"
	whyRepeated  = "is given with several values"
	whySpelling  = "is unclear, since some servers take another parameter's name for it"
)

// query is a query string as any server might read it.
type query struct {
	// first has the first value of each name, with & as the only separator.
	first map[string]string
	// unclearValues and unclearNames say why a value, or even whether there is one, depends on the server.
	unclearValues, unclearNames map[string]string
	// spellings has the names that some server would take for a loose name.
	spellings map[string][]string
}

func parseQuery(raw string) *query {
	q := &query{unclearValues: map[string]string{}, unclearNames: map[string]string{}, spellings: map[string][]string{}}
	q.first = q.read(raw)
	if !strings.ContainsAny(raw, ";#") {
		return q
	}
	beforeFragment, _, _ := strings.Cut(raw, "#")
	for _, other := range []string{beforeFragment, strings.ReplaceAll(raw, ";", "&"), strings.ReplaceAll(beforeFragment, ";", "&")} {
		reading := q.read(other)
		q.compare(q.first, reading)
		q.compare(reading, q.first)
	}
	return q
}

func (q *query) read(raw string) map[string]string {
	first := map[string]string{}
	for pair := range strings.SplitSeq(raw, "&") {
		if pair == "" {
			continue
		}
		name, value, _ := strings.Cut(pair, "=")
		name, value = unescape(name), unescape(value)
		if earlier, repeated := first[name]; !repeated {
			first[name] = value
			q.addSpelling(name)
		} else if earlier != value {
			q.unclearValues[name] = whyRepeated
		}
	}
	return first
}

func (q *query) compare(one, other map[string]string) {
	for name, value := range one {
		if otherValue, found := other[name]; !found {
			q.unclearNames[name] = whySeparator
		} else if otherValue != value {
			q.unclearValues[name] = whySeparator
		}
	}
}

// unescape keeps a % that starts no escape, as in text=5%, where net/url would drop the parameter.
func unescape(text string) string {
	if !strings.ContainsAny(text, "%+") {
		return text
	}
	plain := make([]byte, 0, len(text))
	for i := 0; i < len(text); i++ {
		c := text[i]
		if c == '+' {
			c = ' '
		} else if c == '%' && i+2 < len(text) {
			if code, err := strconv.ParseUint(text[i+1:i+3], 16, 8); err == nil {
				c, i = byte(code), i+2
			}
		}
		plain = append(plain, c)
	}
	return string(plain)
}

var (
	// wideEscape is how IIS lets any character be written.
	wideEscape = regexp.MustCompile(`%[uU][0-9a-fA-F]{4}`)
	// PHP puts _ for these.
	underscored = strings.NewReplacer(".", "_", " ", "_", "[", "_")
)

// loose is the same for the names that some server takes for one. ASP.NET ignores letter case.
func loose(name string) string {
	if strings.Contains(name, "%") {
		name = wideEscape.ReplaceAllStringFunc(name, func(escape string) string {
			code, _ := strconv.ParseInt(escape[2:], 16, 32)
			return string(rune(code))
		})
	}
	name, _, _ = strings.Cut(strings.TrimLeft(name, " "), "\x00")
	return underscored.Replace(strings.ToLower(strings.ToUpper(name)))
}

func (q *query) addSpelling(name string) {
	keys := []string{loose(name)}
	// To PHP, Rails and Express, a[b] is a part of a, and a[b][] of a[b].
	if strings.Contains(name, "]") {
		outer, _, _ := strings.Cut(strings.TrimLeft(name, "[]"), "[")
		keys = append(keys, loose(strings.TrimRight(outer, "]")), loose(name[:max(0, strings.LastIndexByte(name, '['))]))
	}
	for _, key := range keys {
		// Two are enough to have one that differs from any name.
		if known := q.spellings[key]; len(known) == 0 || len(known) == 1 && known[0] != name {
			q.spellings[key] = append(known, name)
		}
	}
}

type querySource struct{}

func (querySource) kind() string { return "query parameter" }

func (querySource) all(a *attributes) any {
	q := a.parsedQuery()
	if len(q.unclearNames) > 0 {
		a.doubt = unclear{why: whySeparator}
	}
	return q.first
}

func (querySource) find(a *attributes, name string) ref.Val {
	q := a.parsedQuery()
	value, found := q.first[name]
	why := q.unclearValues[name]
	for _, spelling := range q.spellings[loose(name)] {
		if spelling != name {
			why = whySpelling
		}
	}
	switch {
	case q.unclearNames[name] != "":
		a.doubt = unclear{name, q.unclearNames[name]}
	case !found && why != "":
		a.doubt = unclear{name, why}
	case why != "":
		return types.WrapErr(unclear{name, why})
	case found:
		return types.String(value)
	}
	return nil
}

func (a *attributes) parsedQuery() *query {
	if a.query == nil {
		a.query = parseQuery(a.RawQuery)
	}
	return a.query
}
