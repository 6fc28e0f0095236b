package guardfile

import (
	"regexp"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/text/spelling"
	"github.com/sluice-vault/sluice/internal/text/tree"
)

const azureRules = "rate-limit, rate-limit-by-key, quota or quota-by-key"

// azureKind is a policy that becomes a guard.
type azureKind struct {
	name string
	// A quota has a fixed window of any length; a rate, a short one that slides.
	isQuota bool
	// counter is set for a policy with a counter-key. Azure has one count for each
	// key value, whichever API uses it. The other policies count each subscription.
	counter string
}

var azureKinds = []azureKind{
	{name: "rate-limit"},
	{name: "rate-limit-by-key", counter: "azure"},
	{name: "quota", isQuota: true},
	{name: "quota-by-key", isQuota: true, counter: "azure-quota"},
}

func azureKindOf(n *tree.Node) (_ azureKind, found bool) {
	for _, kind := range azureKinds {
		if n.Is(kind.name) {
			return kind, true
		}
	}
	return azureKind{}, false
}

func (k azureKind) hasKey() bool { return k.counter != "" }

func (k azureKind) attributes() []string {
	names := []string{"calls", renewalPeriod}
	if k.hasKey() {
		names = append(names, "counter-key", "increment-condition", "increment-count")
	}
	switch {
	case !k.isQuota:
		return append(names, "retry-after-header-name", "retry-after-variable-name",
			"remaining-calls-header-name", "remaining-calls-variable-name", "total-calls-header-name")
	case k.hasKey():
		return append(names, "bandwidth", "first-period-start")
	default:
		return append(names, "bandwidth")
	}
}

// uncounted has the limits that no guard can keep, with what they count.
var uncounted = map[string]string{
	"limit-concurrency":        "calls in progress",
	"llm-token-limit":          "a model's tokens",
	"azure-openai-token-limit": "a model's tokens",
}

var (
	limitName       = regexp.MustCompile(`(?i)limit|quota|throttl`)
	limitAttributes = []string{"calls", renewalPeriod, "counter-key", "bandwidth", "max-count", "tokens-per-minute", "token-quota"}
)

// refuseLimits fails if a policy that is about to be skipped is, or may hold, a limit.
func refuseLimits(n, skipped *tree.Node) error {
	name := strings.ToLower(n.Name)
	switch _, isLimit := azureKindOf(n); {
	case isLimit:
		return tree.Invalid(n.Line, "%s cannot be inside <%.80s>: it belongs in <inbound>, or in a <choose> there", name, skipped.Name)
	case uncounted[name] != "":
		return tree.Invalid(n.Line, "%s cannot be imported, since guards do not count %s; remove it to import the rest", name, uncounted[name])
	case n.Is("include-fragment") && slices.ContainsFunc(n.Attributes, func(id *tree.Node) bool { return limitName.MatchString(id.Text) }):
		return tree.Invalid(n.Line, "<include-fragment> brings in a limit that this file does not show; put the fragment's policies in its place")
	case limitName.MatchString(name) || slices.ContainsFunc(limitAttributes, n.HasAttribute):
		var known []string
		for _, kind := range azureKinds {
			known = append(known, kind.name)
		}
		return tree.Invalid(n.Line, "%.80q is unknown, but looks like a limit%s", n.Name, spelling.Hint(name, known))
	case n.Is("set-body", "xsl-transform"): // Their elements are a message's, not policies.
		return nil
	}
	for _, child := range n.Children {
		if err := refuseLimits(child, skipped); err != nil {
			return err
		}
	}
	return nil
}
