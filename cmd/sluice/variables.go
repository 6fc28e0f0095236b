package main

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/sluice-vault/sluice/internal/text/textfile"
)

// standingFlags say which store or server is meant, and hold from one command to the next.
var standingFlags = []string{"data", "database-url", "master-key-file", "master-key-command", "admin-client-id", "url", "client-id"}

// limitVariables leaves variables to those flags and to serve's. Any other flag
// must be typed, so that a forgotten SLUICE_PRUNE cannot delete anything.
func limitVariables(parser *kong.Kong) error {
	for _, command := range withDescendants(parser.Model.Node) {
		for _, flag := range command.Flags {
			if command.Name != "serve" && !slices.Contains(standingFlags, flag.Name) {
				flag.Envs, flag.Tag.Envs = nil, nil
			}
		}
		for _, argument := range command.Positional {
			argument.Tag.Envs = nil
		}
	}
	return nil
}

// trimVariables drops the line's end that comes with a value from `echo`, or from a file saved on Windows.
func trimVariables() {
	for _, variable := range os.Environ() {
		name, value, _ := strings.Cut(variable, "=")
		trimmed := strings.TrimRight(value, "\r\n")
		blankKey := trimmed == "" && strings.HasSuffix(name, "MASTER_KEY") // Left empty, it would count as not set, and a new key would be made.
		if trimmed != value && strings.HasPrefix(name, "SLUICE_") && !blankKey {
			os.Setenv(name, trimmed)
		}
	}
}

// fileSuffix makes the name of a variable that names a file, in place of one that holds a secret.
const fileSuffix = "_FILE"

// isSet reports whether a secret is given, in either way.
func isSet(variable string) bool { return os.Getenv(variable)+os.Getenv(variable+fileSuffix) != "" }

// secretIn returns what a variable holds, or else the line in the file that VARIABLE_FILE names.
func secretIn(variable string) (string, error) {
	value, twin := os.Getenv(variable), variable+fileSuffix
	path := os.Getenv(twin)
	if path == "" {
		return value, nil
	} else if value != "" {
		return "", fmt.Errorf("set %s or %s, not both", variable, twin)
	}
	content, err := os.ReadFile(path)
	guessed := false
	if err == nil {
		value, guessed, err = textfile.DecodeOrGuess(content)
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w", twin, err)
	} else if guessed { // No one sees a secret, so a wrong guess would go unnoticed.
		return "", fmt.Errorf("%s: line 1: the file is not UTF-8; it may be Windows-1252; save it again as UTF-8", twin)
	}
	if value = strings.TrimRight(value, "\r\n"); value == "" || strings.ContainsAny(value, "\r\n") {
		return "", fmt.Errorf("%s: %s must hold one line of text", twin, path)
	}
	return value, nil
}

// secretFlags can hold a password, or go with one.
var secretFlags = []string{"database-url", "redis-url", "webhook-url", "client-id", "admin-client-id"}

// flagFromFile is a [kong.Resolver] that reads one of those flags from the file that its VARIABLE_FILE names.
func flagFromFile(_ *kong.Context, _ *kong.Path, flag *kong.Flag) (any, error) {
	if !slices.Contains(secretFlags, flag.Name) || len(flag.Envs) == 0 || os.Getenv(flag.Envs[0]+fileSuffix) == "" {
		return nil, nil
	}
	return secretIn(flag.Envs[0])
}

// withDescendants lists a command and all those under it, each after its parent.
func withDescendants(command *kong.Node) []*kong.Node {
	all := []*kong.Node{command}
	for _, child := range command.Children {
		all = append(all, withDescendants(child)...)
	}
	return all
}
