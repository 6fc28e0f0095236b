package guardfile

import (
	"strconv"
	"strings"

	"github.com/sluice-vault/sluice/internal/text/tree"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

const (
	crunchLimiterAnyVersion = "x-42c-request-limiter-based-on-ip"
	crunchLimiter           = crunchLimiterAnyVersion + "_0.1"
)

func isCrunchExtension(n *tree.Node) bool { return hasPrefixFold(n.Name, "x-42c-") }

func isCrunchLimiter(n *tree.Node) bool { return hasPrefixFold(n.Name, crunchLimiterAnyVersion) }

// isCrunchStrategy reports whether n is one of the layers that wrap protections.
func isCrunchStrategy(n *tree.Node) bool {
	return n.Is("protections") || isCrunchExtension(n) && strings.HasSuffix(strings.ToLower(n.Name), "-strategy")
}

type crunchTranslator struct {
	out      *output
	imported map[[2]int]bool // by line and column, so that importing an alias also counts for its anchor
}

// translateCrunch makes a guard of each entry. In 42Crunch an entry covers all
// that is below its level, so levels add up and none replaces another.
func translateCrunch(root *tree.Node, out *output) error {
	t := crunchTranslator{out: out, imported: map[[2]int]bool{}}
	if err := eachPlace(root, t.protections); err != nil {
		return err
	}
	stray := root.Find(func(n *tree.Node) bool { return isCrunchLimiter(n) && !t.imported[[2]int{n.Line, n.Column}] })
	if stray != nil {
		return tree.Invalid(stray.Line, "a limiter must be at the root of the file, on a path or on an operation, alone or in a strategy")
	}
	return nil
}

// protections imports the entries of one place, through any strategy.
func (t *crunchTranslator) protections(holder *tree.Node, at *place) error {
	if _, repeated := holder.Member(crunchLimiter); repeated != nil {
		return repeated
	}
	for _, n := range holder.Children {
		var err error
		switch group, _, _ := strings.Cut(strings.ToLower(n.Name), "."); {
		case isCrunchLimiter(n):
			err = t.limiter(n, at)
		case holder.Kind == tree.List || isCrunchStrategy(n):
			err = t.protections(n, at)
		case group == "hits" || group == "window" || group == "burst" || group == "cache":
			err = tree.Invalid(n.Line, "%.80q is outside %s; indent it further", n.Name, crunchLimiter)
		case isCrunchExtension(n) && n.Has("hits") && !n.Has("key"):
			err = misnamed(n.Line, n.Name, crunchLimiter)
		case isCrunchExtension(n) && (n.Has("hits") || limitName.MatchString(n.Name)):
			err = unimportable(n.Line, n.Name)
		case isCrunchExtension(n) || n.Is("$ref"):
			t.out.skip(n.Line, n.Name)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *crunchTranslator) limiter(entry *tree.Node, at *place) error {
	if !entry.Is(crunchLimiter) {
		return tree.Invalid(entry.Line, "unknown version %.80q; there is %s", entry.Name, crunchLimiter)
	}
	t.imported[[2]int{entry.Line, entry.Column}] = true
	s := readSettings(entry, "hits", "window", "burst.enabled", "burst.hits", "burst.window", "cache.name", "cache.type")
	s.choice("cache.type", "MEMORY")
	rule := guard.Rule{
		Order:   t.out.position(),
		Scope:   guard.IP,
		Counter: s.text("cache.name", "default"),
		Store:   guard.Instance,
		Limits: []guard.Limit{{
			Calls:         s.positive("hits", maxCount),
			WindowSeconds: s.positive("window", maxWindowSeconds),
			Fixed:         true,
		}},
	}
	burst := guard.Limit{
		Calls:         s.numberOr(5, "burst.hits", 1, maxCount),
		WindowSeconds: s.numberOr(2, "burst.window", 1, maxWindowSeconds),
		Fixed:         true,
	}
	if s.flag("burst.enabled", false) {
		rule.Limits = append(rule.Limits, burst)
	}
	if s.err != nil {
		return s.err
	}
	var err error
	if rule.Match, err = at.match(); err != nil {
		return err
	}
	return t.out.add(entry.Line, strconv.Itoa(rule.Order), "Imported from 42Crunch, for "+at.String(), rule)
}
