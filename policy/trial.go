package policy

import (
	"context"
	"encoding/json"
	"errors"
	"strings"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/script"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
	"github.com/sluice-vault/sluice/ratelimit"
)

// maxConsoleBytes bounds what all the scripts of a trial can print.
const maxConsoleBytes = 1 << 20

// Trial runs scripts for their author, on made-up input. Unlike a call it counts
// against nobody, and shows what they print and throw.
type Trial struct {
	call    *Call
	console strings.Builder
}

// Context is a made-up context for a policy.
type Context struct {
	Server json.RawMessage `json:"server"`
	Client json.RawMessage `json:"client"`
	User   json.RawMessage `json:"user"`
}

// Try starts a trial.
func (g *Gate) Try(snapshot *catalog.Snapshot) *Trial {
	t := &Trial{call: g.Begin(snapshot, Caller{})}
	t.call.host.Log = func(line string) {
		if t.console.Len() < maxConsoleBytes {
			t.console.WriteString(line + "\n")
		}
	}
	return t
}

// Console returns what the scripts have printed.
func (t *Trial) Console() string { return t.console.String() }

// UseSecrets gives the scripts made-up secrets, in place of the store's.
func (t *Trial) UseSecrets(secrets map[string]string) {
	t.call.host.Secret = func(wanted string) (string, bool) {
		for name, value := range secrets {
			if strings.EqualFold(name, wanted) {
				return value, true
			}
		}
		return "", false
	}
}

// Allows runs a policy's logic.
func (t *Trial) Allows(ctx context.Context, policy *catalog.Policy, given Context) (bool, error) {
	if err := given.complete(nil); err != nil {
		return false, err
	}
	pass := &Pass{call: t.call}
	pass.server, t.call.Context = given.Server, given.Client
	allowed, err := pass.allows(ctx, policy, func() []byte { return given.User })
	return allowed, reveal(err)
}

// complete adds what a real call always has, since scripts rely on it.
func (c *Context) complete(purposeNames []string) error {
	for name, part := range map[string]*json.RawMessage{"server": &c.Server, "client": &c.Client, "user": &c.User} {
		if jsonin.IsNull(*part) {
			*part = []byte("{}")
		} else if (*part)[0] != '{' {
			return fault.Invalid.New("context.%s: must be an object", name)
		}
	}
	purposes, _ := json.Marshal(append([]string{}, purposeNames...))
	server := map[string]json.RawMessage{"ip_address": []byte(`""`), "action": []byte(`"Execute"`), "purpose_names": purposes, "claims": []byte("{}")}
	var parts map[string]json.RawMessage
	if err := jsonin.Decode(c.Server, &parts); err != nil {
		return err
	}
	for name, part := range parts {
		if !jsonin.IsNull(part) {
			server[name] = part
		}
	}
	c.Server, _ = json.Marshal(server)
	return nil
}

// Burst is some made-up calls in a row, by a subject who has made none before.
type Burst struct {
	Resource catalog.Definition
	Rules    *catalog.Rules
	Context  Context
	Calls    int
	// Records is how many the last call selects, each like the context's user.
	Records int
}

// Play takes a burst through the gate, on counters of its own. It returns the
// outcome of the last call, or of the first that the execution limit refuses,
// and that call's number. The error is the cause of a failed outcome.
func (t *Trial) Play(ctx context.Context, burst Burst) (_ audit.Outcome, call int, err error) {
	if err := burst.Context.complete(burst.Rules.PurposeNames); err != nil {
		return audit.Failed, 1, err
	}
	counters := ratelimit.NewMemory(0)
	defer counters.Close()
	caller := Caller{Subject: &auth.Identity{Key: "trial"}, Context: burst.Context.Client}
	played := NewGate(counters, t.call.gate.scripts).Begin(t.call.Catalog, caller)
	played.host = t.call.host
	pass := played.Open(burst.Resource, burst.Rules)
	pass.server = burst.Context.Server

	// A call counts whatever its policy says, so only the last needs to ask.
	for ; call < burst.Calls && err == nil; call++ {
		err = pass.Admit(ctx)
	}
	if err == nil {
		var allowed bool
		if allowed, err = pass.allowsAll(ctx, func() []byte { return burst.Context.User }); allowed {
			err = pass.Within(burst.Records)
		} else {
			pass.denied++
		}
	}
	if _ = pass.Conclude(err); pass.entry.Outcome != audit.Failed {
		err = nil
	}
	return pass.entry.Outcome, call, reveal(err)
}

// Transform runs a transformer.
func (t *Trial) Transform(ctx context.Context, transformer *catalog.Transformer, value string) (string, error) {
	result, err := t.call.Transform(ctx, transformer, value)
	return result, reveal(err)
}

func reveal(err error) error {
	shown, _ := errors.AsType[*fault.Error](err)
	if failure, ok := errors.AsType[*script.Failure](err); ok && failure.Detail != "" {
		return fault.Invalid.New("%s: %s", shown.Message, failure.Detail)
	}
	return err
}
