package guardfile

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sluice-vault/sluice/internal/text/tree"
)

// maxPathBytes bounds a path, and the URL of a server.
const maxPathBytes = 1024

// place is the root of an OpenAPI document, or a path, or an operation on it.
type place struct {
	root, paths, path, operation *tree.Node
}

// eachPlace visits the root, then each path followed by its operations.
func eachPlace(root *tree.Node, visit func(holder *tree.Node, at *place) error) error {
	paths, err := root.Member("paths")
	if err != nil {
		return err
	}
	if err := visit(root, &place{root: root}); err != nil {
		return err
	}
	for _, path := range paths.Children {
		if !strings.HasPrefix(path.Name, "/") {
			continue
		}
		if err := visit(path, &place{root, paths, path, nil}); err != nil {
			return err
		}
		for _, operation := range path.Children {
			if !operation.Is("get", "put", "post", "delete", "options", "head", "patch", "trace", "query") {
				continue
			}
			if err := visit(operation, &place{root, paths, path, operation}); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *place) String() string {
	switch {
	case p.path == nil:
		return "the whole API"
	case p.operation == nil:
		return p.path.Name
	default:
		return p.method() + " " + p.path.Name
	}
}

func (p *place) method() string { return strings.ToUpper(p.operation.Name) }

// match is CEL for the requests to this place. It ignores letter case and a
// trailing slash, as many servers do: /LOGIN/ must not be a way around /login.
func (p *place) match() (string, error) {
	if p.path == nil {
		return "", nil
	}
	if len(p.path.Name) > maxPathBytes {
		return "", tree.Invalid(p.path.Line, "the path is longer than the limit of %d bytes", maxPathBytes)
	}
	prefix, err := p.prefixPattern()
	if err != nil {
		return "", err
	}
	own := templatePattern(p.path.Name)
	match := fmt.Sprintf("path.matches(%q)", "(?i)^"+prefix+own+"/?$")
	if others := p.concretePaths(own); len(others) > 0 {
		match += fmt.Sprintf(" && !path.matches(%q)", "^"+prefix+anyOf(others)+"$")
	}
	if p.operation != nil {
		match = "method == " + strconv.Quote(p.method()) + " && " + match
	}
	return match, nil
}

// concretePaths gives patterns for the paths that OpenAPI prefers to this
// template, as it does /pets/mine to /pets/{id}.
func (p *place) concretePaths(pattern string) (patterns []string) {
	if !templateVariable.MatchString(p.path.Name) {
		return nil
	}
	template := regexp.MustCompile("^" + pattern + "$")
	for _, other := range p.paths.Children {
		if len(other.Name) > maxPathBytes || templateVariable.MatchString(other.Name) {
			continue
		}
		onlyOtherMethods := p.operation != nil && !other.Has(p.operation.Name)
		if !onlyOtherMethods && template.MatchString(other.Name) {
			patterns = append(patterns, regexp.QuoteMeta(other.Name))
		}
	}
	return patterns
}

// prefixPattern makes the servers' base paths optional, because the URL of the
// upstream may hold one already.
func (p *place) prefixPattern() (string, error) {
	var patterns []string
	for _, level := range []*tree.Node{p.root, p.path, p.operation} {
		if level == nil {
			continue
		}
		bases, err := basePaths(level)
		if err != nil {
			return "", err
		}
		for _, base := range bases {
			if base = strings.Trim(base, "/"); base != "" && base != "." {
				patterns = append(patterns, templatePattern("/"+base))
			}
		}
	}
	if len(patterns) == 0 {
		return "", nil
	}
	return anyOf(patterns) + "?", nil
}

var templateVariable = regexp.MustCompile(`\{[^{}/]*\}`)

func templatePattern(template string) string {
	literals := templateVariable.Split(strings.TrimSuffix(template, "/"), -1)
	for i, literal := range literals {
		literals[i] = regexp.QuoteMeta(literal)
	}
	return strings.Join(literals, "[^/]+")
}

func anyOf(patterns []string) string {
	slices.Sort(patterns)
	return "(?:" + strings.Join(slices.Compact(patterns), "|") + ")"
}
