package source

import (
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/spelling"
)

// Set is the sources that the operator has named. The zero value has none.
type Set struct{ byName map[string]Source }

var validName = regexp.MustCompile(`^[a-z0-9_]{1,64}$`)

// IsName reports whether a text in lower case can name a source.
func IsName(text string) bool { return validName.MatchString(text) }

// Open takes URLs by name. It connects to none, so a source that is down stops nothing.
func Open(urls map[string]string) (Set, error) {
	set := Set{map[string]Source{}}
	for name, url := range urls {
		opened, err := open(url)
		if err != nil {
			set.Close()
			return Set{}, fmt.Errorf("source %q: %w", name, err)
		}
		set.byName[strings.ToLower(name)] = opened
	}
	return set, nil
}

func open(url string) (Source, error) {
	switch scheme, rest, _ := strings.Cut(url, ":"); {
	case scheme == "sqlite":
		return openSQLite(rest)
	case !strings.HasPrefix(rest, "//"):
	case scheme == "postgres" || scheme == "postgresql":
		return openPostgres(url)
	case scheme == "mysql" || scheme == "mariadb":
		return openMySQL(url)
	}
	return nil, fmt.Errorf("its URL must start with sqlite:, postgres:// or mysql://")
}

// Names returns them in order.
func (s Set) Names() []string { return slices.Sorted(maps.Keys(s.byName)) }

// Find is for a call. A query can outlive its source, or come to a node that lacks it.
func (s Set) Find(name string) (Source, error) {
	if found := s.byName[name]; found != nil {
		return found, nil
	}
	return nil, fault.Unavailable.New("the source %q is not set on this server", name)
}

// FindForAuthor tells how a source is added.
func (s Set) FindForAuthor(name string) (Source, error) {
	found, err := s.Find(name)
	if err != nil {
		err = fault.Invalid.New("the server has no source %q; start it with SLUICE_SOURCE_%s set to the database's URL%s", name, strings.ToUpper(name), spelling.Hint(name, s.Names()))
	}
	return found, err
}

// Status is what an admin may know of a source, which its URL is not.
type Status struct {
	Name    string `json:"name"`
	Kind    Kind   `json:"kind"`
	Healthy bool   `json:"healthy"`
	// Error says why it is not healthy.
	Error    string   `json:"error"`
	Warnings []string `json:"warnings"`
}

// Statuses asks all the sources at once.
func (s Set) Statuses(ctx context.Context) []Status {
	statuses := make([]Status, len(s.byName))
	var checks sync.WaitGroup
	for i, name := range s.Names() {
		checks.Go(func() {
			warnings, err := s.byName[name].Check(ctx)
			statuses[i] = Status{Name: name, Kind: s.byName[name].Kind(), Healthy: err == nil, Warnings: append([]string{}, warnings...)}
			if err != nil {
				statuses[i].Error = err.Error()
			}
		})
	}
	checks.Wait()
	return statuses
}

// Close closes every pool.
func (s Set) Close() {
	for _, source := range s.byName {
		source.Close()
	}
}
