package catalog

import (
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/script"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

// The baselines, whose logic every accessor and every mutator must pass.
var (
	AccessorBaselineID = ident.Must("a78f1f88-3684-4e59-a01d-c121e259ec96")
	MutatorBaselineID  = ident.Must("804e84f1-7fa4-4bb4-b785-4c89e1ceaba0")
)

// Fresh returns the definitions of a new store, without making one.
func Fresh(scripts *script.Engine) (*Snapshot, error) {
	empty, err := compile(scripts, history{}, nil)
	if err != nil {
		return nil, err
	}
	empty.nextSlot = record.FirstStoredSlot
	return empty.After(seed)
}

// seed gives a new store its starters.
func seed(d *Draft) error {
	if d.Base.revision > 0 {
		return nil
	}
	d.history[slotOfMarks] = mark(wellKnownIDsMark, slotOfMarks)
	for _, def := range starters() {
		if err := d.Create(def); err != nil {
			return err
		}
	}
	return nil
}

// Starter returns what a new store has in the place of def, by name or else by id.
func Starter(def Definition) (starter Definition, found bool) {
	for _, candidate := range append(starters(), builtinTransformers()...) {
		switch {
		case candidate.Kind() != def.Kind() || candidate.Info().IsSystem:
		case candidate.key() == def.key():
			return candidate, true
		case candidate.Info().ID == def.Info().ID:
			starter = candidate
		}
	}
	return starter, starter != nil
}

// starters are the definitions of a new store that its owner can edit.
func starters() []Definition {
	baseline := func(id ident.ID, name, description string) *Policy {
		allowAll := Component{Template: Ref[*Template]{Name: "AllowAll"}}
		return &Policy{Meta: Meta{ID: id, Name: name, Description: description}, Type: And, Components: []Component{allowAll}}
	}
	purpose := func(id, name, description string) *Purpose {
		return &Purpose{Meta{ID: ident.Must(id), Name: name, Description: description}}
	}
	column := func(id, name, typeName string, index IndexType) *Column {
		return &Column{Meta: Meta{ID: ident.Must(id), Name: name}, DataType: nativeType(typeName), IndexType: index}
	}
	return []Definition{
		baseline(AccessorBaselineID, "GlobalBaselinePolicyForAccessors", "Part of every accessor's policy"),
		baseline(MutatorBaselineID, "GlobalBaselinePolicyForMutators", "Part of every mutator's policy"),
		purpose("1bc65251-1dc3-4993-9d30-92e2593a18ef", "analytics", "Measuring how the service is used"),
		purpose("bc8e77f0-3104-4844-8a8c-c791908f947b", "marketing", "Promoting products"),
		purpose("8c88cd01-6001-4553-b003-87559f439061", "support", "Helping a customer"),
		purpose("3f929a5c-0a3e-4e36-b911-25ff43000bf9", "security", "Preventing fraud and abuse"),
		column("fe20fd48-a006-4ad8-9208-4aad540d8794", "name", "string", IndexShared),
		column("2c7a7c9b-90e8-47e4-8f6e-ec73bd2dec16", "email", "string", IndexShared),
		column("83cc42b0-da8c-4a61-9db1-da70f21bab60", "nickname", "string", IndexNone),
		column("4d4d0757-3bc2-424d-9caf-a930edb49b69", "picture", "string", IndexNone),
		column("12b3f133-4ad1-4f11-9d7d-313eb7cb95fa", "email_verified", "boolean", IndexNone),
		column("2ee3d57d-9756-464e-a5e9-04244936cb9e", "external_alias", "string", IndexUnique),
		&Guard{
			Meta: Meta{Name: "FailedSignIns", Description: "Slows down the guessing of client secrets"},
			Rule: guard.Rule{
				Match: `operation == "SignIn"`, Scope: guard.IP, CountIf: "response.status == 401",
				// Signing in must not stop when the shared counters do.
				Limits: []guard.Limit{{Calls: 30, WindowSeconds: 60}}, OnFailure: guard.FailLocal,
			},
		},
	}
}
