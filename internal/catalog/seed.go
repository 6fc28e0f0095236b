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
	for _, def := range starters() {
		if err := d.Create(def); err != nil {
			return err
		}
	}
	return nil
}

// Starter returns what a new store has in the place of def, by name or else by id.
func Starter(def Definition) (starter Definition, found bool) {
	for _, candidate := range starters() {
		switch {
		case candidate.Kind() != def.Kind():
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
	column := func(name, typeName string, index IndexType) *Column {
		return &Column{Meta: Meta{Name: name}, DataType: nativeType(typeName), IndexType: index}
	}
	return []Definition{
		baseline(AccessorBaselineID, "GlobalBaselinePolicyForAccessors", "Part of every accessor's policy"),
		baseline(MutatorBaselineID, "GlobalBaselinePolicyForMutators", "Part of every mutator's policy"),
		purpose("1bc65251-1dc3-4993-9d30-92e2593a18ef", "analytics", "Measuring how the service is used"),
		purpose("bc8e77f0-3104-4844-8a8c-c791908f947b", "marketing", "Promoting products"),
		purpose("8c88cd01-6001-4553-b003-87559f439061", "support", "Helping a customer"),
		purpose("3f929a5c-0a3e-4e36-b911-25ff43000bf9", "security", "Preventing fraud and abuse"),
		column("name", "string", IndexShared),
		column("email", "string", IndexShared),
		column("nickname", "string", IndexNone),
		column("picture", "string", IndexNone),
		column("email_verified", "boolean", IndexNone),
		column("external_alias", "string", IndexUnique),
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
