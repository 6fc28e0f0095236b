package guardfile

import (
	"strings"

	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/tree"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

// MaxBytes is the size of the largest file.
const MaxBytes = 4 << 20

const maxGuards = 256

// File is what a file translates to.
type File struct {
	// Format is "azure", "42crunch", "bizfirst" or "talxis".
	Format string
	Guards []Guard
	// Skipped lists what has no translation, such as "line 4: set-header".
	Skipped []string
	// Notes lists where a guard differs from the rule that it was made from.
	Notes []string
}

// Guard is a rule with a name that survives edits to the file's numbers.
type Guard struct {
	Name, Description string
	guard.Rule
}

// Parse translates a file into guards for an upstream, or for Sluice's own API
// if upstream is "". Any error is a [fault.Invalid].
func Parse(data []byte, upstream string) (File, error) {
	if len(data) > MaxBytes {
		return File{}, fault.Invalid.New("the file is larger than the limit of %d MiB", MaxBytes>>20)
	}
	text, guessed, err := decode(data)
	if err != nil {
		return File{}, err
	}
	root, err := readTree(text)
	if err != nil {
		return File{}, blamePlaceholder(err, text)
	}
	format, known := detectFormat(root)
	if !known {
		return File{}, tree.Invalid(root.Line, "the file holds no rule: expected Azure's rate-limit or quota, 42Crunch's %s, BizFirst's guardRails or TALXIS's requestTreshold",
			crunchLimiter)
	}
	out := newOutput(format, upstream)
	if guessed {
		out.note(1, "the file is not UTF-8, so it is read as Windows-1252")
	}
	if err := format.translate(root, out); err != nil {
		return File{}, err
	}
	return out.finish(root.Line)
}

func readTree(text string) (*tree.Node, error) {
	if strings.HasPrefix(strings.TrimSpace(text), "<") {
		return readXML(text)
	}
	switch documents, err := tree.Read(text, new(tree.Budget)); {
	case err != nil:
		return nil, err
	case len(documents) == 0:
		return &tree.Node{Line: 1}, nil
	case len(documents) > 1:
		return nil, tree.Invalid(documents[1].Line, "a second YAML document starts here; put all the rules in one")
	default:
		return documents[0], nil
	}
}

type format struct {
	name      string
	rule      string // what its vendor calls a rule
	translate func(root *tree.Node, out *output) error
}

func detectFormat(root *tree.Node) (_ format, known bool) {
	switch {
	case root.Kind == tree.Element:
		return format{"azure", "Azure " + azureRules, translateAzure}, true
	case root.Has("guardRails"):
		return format{"bizfirst", "BizFirst RateLimitingGuard or CircuitBreakerGuard", translateBizFirst}, true
	case root.Has("requestTreshold", "requestThreshold", "slidingWindow"):
		return format{"talxis", "TALXIS ApiRequestRateLimit", translateTALXIS}, true
	case root.Find(isCrunchExtension) != nil:
		return format{"42crunch", "42Crunch " + crunchLimiter, translateCrunch}, true
	default:
		return format{}, false
	}
}

func unimportable(line int, name string) error {
	return tree.Invalid(line, "%.80q is a limit that cannot be imported; remove it to import the rest", name)
}

// misnamed is the fault of a limit whose name is misspelt, which would otherwise be skipped.
func misnamed(line int, name, likely string) error {
	return tree.Invalid(line, "%.80q is unknown, but has the settings of %s", name, likely)
}
