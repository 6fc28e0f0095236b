package main

import (
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/accessor"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/storage"
)

var addPromises = flag.Bool("add-promises", false, "add new routes, flags and Go names to testdata/promises; it removes none")

func TestPromisedRoutesStay(t *testing.T) {
	t.Parallel()
	var document struct {
		Paths map[string]map[string]struct {
			Parameters []struct{ Name, In string }
		}
	}
	st.Start(t).As("").Get("/openapi.json").Want(http.StatusOK).Decode(&document)
	var routes []string
	for path, operations := range document.Paths {
		for method, operation := range operations {
			route := path + " " + strings.ToUpper(method)
			routes = append(routes, route)
			for _, parameter := range operation.Parameters {
				if parameter.In == "query" {
					routes = append(routes, route+" ?"+parameter.Name)
				}
			}
		}
	}
	keepPromises(t, "routes.txt", routes)
}

func TestPromisedFlagsStay(t *testing.T) {
	t.Parallel()
	var flags []string
	for _, command := range withDescendants(newParser().Model.Node) {
		path := command.FullPath()
		flags = append(flags, path)
		for i := range command.Positional {
			flags = append(flags, fmt.Sprintf("%s <argument %d>", path, i+1))
		}
		for _, option := range command.Flags {
			flags = append(flags, path+" --"+option.Name)
			if option.Short != 0 {
				flags = append(flags, fmt.Sprintf("%s --%s -%c", path, option.Name, option.Short))
			}
			for _, variable := range option.Envs {
				flags = append(flags, fmt.Sprintf("%s --%s $%s", path, option.Name, variable))
			}
		}
	}
	keepPromises(t, "flags.txt", append(flags, variablesInSource(t)...))
}

// variablesInSource finds the variables that have no flag, as secrets do.
func variablesInSource(t *testing.T) (variables []string) {
	t.Helper()
	files, err := filepath.Glob("*.go")
	must(t, err)
	for _, file := range slices.DeleteFunc(files, func(name string) bool { return strings.HasSuffix(name, "_test.go") }) {
		source, err := os.ReadFile(file)
		must(t, err)
		for _, match := range regexp.MustCompile(`"(SLUICE_[A-Z_]+)"`).FindAllSubmatch(source, -1) {
			variables = append(variables, "$"+string(match[1]))
		}
	}
	return variables
}

func TestPromisedGoNamesStay(t *testing.T) {
	t.Parallel()
	names := exportedNames(t, "../..")
	// These embed internal types, whose fields so become public.
	for _, outer := range []reflect.Type{reflect.TypeFor[accessor.Result](), reflect.TypeFor[storage.NewToken]()} {
		for _, field := range reflect.VisibleFields(outer) {
			if len(field.Index) > 1 {
				names = append(names, fmt.Sprintf("%s.%s %s", outer, field.Name, field.Type))
			}
		}
	}
	keepPromises(t, "names.txt", names)
}

// keepPromises fails if a promise is gone. It also fails if one is not on the
// list, so that nothing becomes a promise unnoticed.
func keepPromises(t *testing.T, file string, offered []string) {
	t.Helper()
	path := filepath.Join("testdata", "promises", file)
	text, err := os.ReadFile(path)
	must(t, err)
	promised := strings.FieldsFunc(string(text), func(c rune) bool { return c == '\n' || c == '\r' })
	if *addPromises {
		promised = slices.Compact(slices.Sorted(slices.Values(append(promised, offered...))))
		must(t, os.WriteFile(path, []byte(strings.Join(promised, "\n")+"\n"), 0o600))
	}
	for _, promise := range promised {
		if !slices.Contains(offered, promise) {
			t.Errorf("programs rely on this, and it is gone or has changed: %s", promise)
		}
	}
	for _, offer := range offered {
		if !slices.Contains(promised, offer) {
			t.Errorf("%s lacks this; if it is to stay for good, run this test with -add-promises: %s", path, offer)
		}
	}
}
