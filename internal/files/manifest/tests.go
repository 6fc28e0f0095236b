package manifest

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
	"github.com/sluice-vault/sluice/policy"
)

const (
	// maxCalls keeps a burst well within the shortest window.
	maxCalls = 100_000
	// maxConsoleRunes is how much of what scripts print is shown for a failed test.
	maxConsoleRunes = 500
)

// test is about one policy, accessor, query, mutator or transformer.
type test struct {
	Name        string                            `json:"name"`
	Policy      catalog.Ref[*catalog.Policy]      `json:"policy"`
	Accessor    catalog.Ref[*catalog.Accessor]    `json:"accessor" jsonschema:"An accessor or a query, as in a call"`
	Query       catalog.Ref[*catalog.Query]       `json:"query"`
	Mutator     catalog.Ref[*catalog.Mutator]     `json:"mutator"`
	Transformer catalog.Ref[*catalog.Transformer] `json:"transformer"`

	Context *testContext      `json:"context" jsonschema:"What the policies see"`
	Calls   *int              `json:"calls" jsonschema:"How many calls one subject makes in a row; 1 if left out"`
	Records *int              `json:"records" jsonschema:"How many records the last call selects; 1 if left out"`
	Data    *string           `json:"data" jsonschema:"What the transformer is given"`
	Secrets map[string]string `json:"secrets" jsonschema:"What getSecret finds"`

	Expect audit.Outcome `json:"expect" jsonschema:"The outcome of the last call"`
	Value  *string       `json:"value" jsonschema:"What the transformer should return"`
}

// testContext is a [policy.Context] whose fields are known, so that a misspelt one cannot make a test pass.
type testContext struct {
	Server struct {
		Claims       map[string]json.RawMessage `json:"claims,omitempty"`
		IPAddress    string                     `json:"ip_address,omitempty"`
		Action       string                     `json:"action,omitempty"`
		PurposeNames []string                   `json:"purpose_names,omitzero"`
	} `json:"server"`
	Client map[string]json.RawMessage `json:"client"`
	User   map[string]json.RawMessage `json:"user"`
}

// runTest returns why a test fails, or nil.
func runTest(ctx context.Context, written entry, trial *policy.Trial, snapshot *catalog.Snapshot) error {
	var t test
	if err := jsonin.DecodeStrict(written.node.JSON(), &t); err != nil {
		return err
	}
	subjects := slices.DeleteFunc([]string{"policy", "accessor", "query", "mutator", "transformer"}, func(field string) bool { return written.node.Child(field) == nil })
	if len(subjects) != 1 {
		return errors.New("needs exactly one of policy, accessor, query, mutator and transformer")
	}
	run := t.runCalls
	if subjects[0] == "transformer" {
		run = t.runTransformer
	}
	trial.UseSecrets(t.Secrets)
	err := run(ctx, trial, snapshot)
	if printed := strings.TrimSpace(trial.Console()); err != nil && printed != "" {
		return fmt.Errorf("%w; the scripts printed %.*q", err, maxConsoleRunes, printed)
	}
	return err
}

func (t test) runCalls(ctx context.Context, trial *policy.Trial, snapshot *catalog.Snapshot) error {
	burst, err := t.burst(snapshot)
	if err != nil {
		return err
	}
	switch outcome, call, cause := trial.Play(ctx, burst); {
	case call < burst.Calls:
		return fmt.Errorf("calls: call %d of %d was already %s", call, burst.Calls, outcome)
	case outcome == t.Expect:
		return nil
	case cause != nil:
		return fmt.Errorf("expect: wanted %s, but %s", t.Expect, oneLine(cause))
	default:
		return fmt.Errorf("expect: wanted %s, but the call was %s", t.Expect, outcome)
	}
}

func (t test) burst(snapshot *catalog.Snapshot) (burst policy.Burst, err error) {
	burst.Calls, burst.Records = *cmp.Or(t.Calls, new(1)), *cmp.Or(t.Records, new(1))
	switch {
	case t.Data != nil || t.Value != nil:
		return burst, errors.New("data and value are only for a transformer")
	case t.Expect == "":
		return burst, errors.New("expect: is required")
	case burst.Calls < 1 || burst.Calls > maxCalls:
		return burst, fmt.Errorf("calls: must be from 1 to %d", maxCalls)
	case burst.Records < 1:
		return burst, errors.New("records: must be 1 or more")
	}
	if burst.Resource, burst.Rules, err = t.subject(snapshot); err != nil || t.Context == nil {
		return burst, err
	}
	burst.Context, err = t.Context.encode(snapshot, seesSourceRows(snapshot, burst.Resource))
	return burst, err
}

func (t test) subject(snapshot *catalog.Snapshot) (catalog.Definition, *catalog.Rules, error) {
	switch {
	case !t.Accessor.IsZero():
		reader, err := catalog.FindReader(snapshot, t.Accessor.ID, t.Accessor.Name)
		if err != nil {
			_, err = t.Accessor.FindForAuthor(snapshot) // for its suggestion
			return nil, nil, fault.In(err, "accessor")
		}
		return reader, reader.Governance(), nil
	case !t.Query.IsZero():
		query, err := t.Query.FindForAuthor(snapshot)
		if err != nil {
			return nil, nil, fault.In(err, "query")
		}
		return query, &query.Rules, nil
	case !t.Mutator.IsZero():
		mutator, err := t.Mutator.FindForAuthor(snapshot)
		if err != nil {
			return nil, nil, fault.In(err, "mutator")
		}
		return mutator, &mutator.Rules, nil
	default:
		alone, err := t.Policy.FindForAuthor(snapshot)
		return alone, &catalog.Rules{Own: alone}, fault.In(err, "policy")
	}
}

// encode refuses a column of the user that the store lacks. With anyColumns it takes any
// name, since the row may be a query's, whose columns only its source knows.
func (c *testContext) encode(snapshot *catalog.Snapshot, anyColumns bool) (encoded policy.Context, err error) {
	user := map[string]json.RawMessage{}
	for _, name := range slices.Sorted(maps.Keys(c.User)) {
		column, err := catalog.Ref[*catalog.Column]{Name: name}.FindForAuthor(snapshot)
		switch {
		case anyColumns:
			user[name] = c.User[name]
		case err != nil:
			return encoded, fault.In(err, "context.user.%s", name)
		default:
			user[column.Name] = c.User[name]
		}
	}
	whole, err := json.Marshal(testContext{Server: c.Server, Client: c.Client, User: user})
	if err == nil {
		err = json.Unmarshal(whole, &encoded)
	}
	return encoded, err
}

func (t test) runTransformer(ctx context.Context, trial *policy.Trial, snapshot *catalog.Snapshot) error {
	transformer, err := t.Transformer.FindForAuthor(snapshot)
	switch {
	case err != nil:
		return fault.In(err, "transformer")
	case t.Context != nil || t.Calls != nil || t.Records != nil:
		return errors.New("a transformer takes data, and no context, calls or records")
	case t.Data == nil:
		return errors.New("data: is required")
	case t.Value == nil && t.Expect != audit.Failed || t.Value != nil && t.Expect != "":
		return errors.New("a transformer's test needs either value, or expect: error")
	}
	switch value, err := trial.Transform(ctx, transformer, *t.Data); {
	case t.Value == nil && err == nil:
		return fmt.Errorf("expect: wanted an error, but got %.200q", value)
	case t.Value == nil:
		return nil
	case err != nil:
		return fmt.Errorf("value: wanted %.200q, but %s", *t.Value, oneLine(err))
	case value != *t.Value:
		return fmt.Errorf("value: wanted %.200q, but got %.200q", *t.Value, value)
	default:
		return nil
	}
}

// oneLine flattens a script's stack trace.
func oneLine(err error) string { return strings.Join(strings.Fields(err.Error()), " ") }
