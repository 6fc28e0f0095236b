package accessor

import (
	"encoding/json"
	"net/url"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/source"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
)

// checkUnpaged lets through what clients send for any first page, and refuses what a query would have to ignore.
func checkUnpaged(query url.Values) (pastEnd bool, err error) {
	params, err := paging.Parse(query)
	switch {
	case err != nil:
		return false, err
	case params.Cursor != "":
		return false, fault.Invalid.New("%s: a query has no pages, and gives its whole result", params.CursorName())
	case params.Filter != "":
		return false, fault.Invalid.New("filter: a query is narrowed by its parameters alone")
	case params.Descending || params.SortKeys != nil && !slices.Equal(params.SortKeys, []string{"id"}):
		return false, fault.Invalid.New("sort_key and sort_order: a query's rows are in the order of its statement")
	}
	return params.PastEnd, nil
}

// argumentsOf fills each parameter from the caller's values, or from the subject's claims.
func argumentsOf(query *catalog.Query, values []json.RawMessage, claims json.RawMessage) ([]source.Argument, error) {
	arguments, given := make([]source.Argument, len(query.Parameters)), 0
	for i, parameter := range query.Parameters {
		var (
			value json.RawMessage
			err   error
		)
		if parameter.Claim == "" {
			if given++; given <= len(values) {
				value = values[given-1]
			}
		} else {
			value = claimIn(claims, parameter.Claim)
		}
		if arguments[i], err = argumentOf(parameter, value); err != nil && parameter.Claim != "" {
			return nil, fault.In(err, "the subject's claim %q", parameter.Claim)
		} else if err != nil {
			return nil, fault.In(err, "selector_values: %s", parameter.Name)
		}
	}
	return arguments, fault.Invalid.If(len(values) > given, "selector_values: more values than parameters: expected %d, got %d", given, len(values))
}

// claimIn finds the claim of exactly that name, or else the one at that dotted path, as the ready-made templates do.
func claimIn(object json.RawMessage, name string) json.RawMessage {
	var claims map[string]json.RawMessage
	if json.Unmarshal(object, &claims) != nil {
		return nil
	}
	claim := claims[name]
	for dot := strings.LastIndexByte(name, '.'); claim == nil && dot > 0; dot = strings.LastIndexByte(name[:dot], '.') {
		claim = claimIn(claims[name[:dot]], name[dot+1:])
	}
	return claim
}

func argumentOf(parameter catalog.Parameter, value json.RawMessage) (argument source.Argument, err error) {
	if jsonin.IsNull(value) || parameter.Claim != "" && string(value) == `""` {
		return argument, fault.Invalid.New("is required")
	}
	if parameter.Claim != "" && value[0] >= '0' && value[0] <= '9' { // Issuers differ on whether an id is a number or text.
		value = slices.Concat([]byte(`"`), value, []byte(`"`))
	}
	argument.Type = parameter.Type()
	if argument.Text, err = argument.Type.FromJSON(value); strings.ContainsRune(argument.Text, 0) {
		err = fault.Invalid.New("cannot hold a NUL character")
	}
	return argument, err
}
