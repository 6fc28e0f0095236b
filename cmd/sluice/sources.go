package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/sluice-vault/sluice/internal/source"
)

const sourcePrefix = "SLUICE_SOURCE_"

// sourcesFromEnvironment returns URLs by name. They come from no flag, since they hold passwords.
func sourcesFromEnvironment() (map[string]string, error) {
	urls, variables := map[string]string{}, map[string]string{}
	for _, setting := range os.Environ() {
		variable, _, _ := strings.Cut(setting, "=")
		if !strings.HasPrefix(variable, sourcePrefix) {
			continue
		}
		variable = sourcePrefix + strings.TrimSuffix(variable[len(sourcePrefix):], fileSuffix)
		name := strings.ToLower(variable[len(sourcePrefix):])
		url, err := secretIn(variable)
		switch other := variables[name]; {
		case err != nil:
			return nil, err
		case !source.IsName(name):
			return nil, fmt.Errorf("%s: a source's name is up to 64 letters, digits and _", variable)
		case other != "" && other != variable:
			return nil, fmt.Errorf("%s and %s name the same source", other, variable)
		case url == "": // As a Compose file leaves a variable that is not set.
			continue
		}
		// A mistake must be found before a new store's master key is made.
		tried, err := source.Open(map[string]string{name: url})
		if err != nil {
			return nil, fmt.Errorf("%s: %w", variable, err)
		}
		tried.Close()
		urls[name], variables[name] = url, variable
	}
	return urls, nil
}
