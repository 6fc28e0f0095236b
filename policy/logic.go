package policy

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/script"
)

// logic is what a pass learns while it runs policies.
type logic struct {
	server []byte
	// settled holds the verdicts of templates that did not look at the user,
	// and so hold for every record of the call.
	settled map[*catalog.Component]bool
	// readUser tells whether the last verdict depended on the record.
	readUser          bool
	failed            bool
	lastRun           *catalog.Template
	permitted, denied int
}

// Permits runs the baseline, the columns' policies and the resource's own policy
// for one user, and reports whether all allow. A nil view is no user.
func (p *Pass) Permits(ctx context.Context, view *record.View) (bool, error) {
	return p.PermitsRow(ctx, func() []byte {
		if view == nil {
			return []byte("{}")
		}
		live := record.View{Record: view.Record, Purposes: view.Purposes, Exists: view.Exists, Now: view.Now}
		return p.call.Catalog.Profile(&live, true)
	})
}

// PermitsRow is Permits for any record. It asks for the JSON of context.user only if a script does.
func (p *Pass) PermitsRow(ctx context.Context, asJSON func() []byte) (bool, error) {
	var profile []byte
	user := func() []byte {
		if profile == nil {
			profile = asJSON()
		}
		return profile
	}
	p.readUser = false
	allowed, err := p.allowsAll(ctx, user)
	if p.failed = p.failed || err != nil; allowed {
		p.permitted++
	} else {
		p.denied++
	}
	return allowed, err
}

// Repurpose makes the rest of the pass one for other purposes. It is still one execution.
func (p *Pass) Repurpose(purposes []*catalog.Purpose) {
	p.rules, p.server, p.settled = new(p.rules.For(purposes)), nil, nil
}

// DeniesEveryone reports whether Permits has refused without looking at the
// user, so that asking about more records is pointless.
func (p *Pass) DeniesEveryone() bool { return p.permitted == 0 && p.denied > 0 && !p.readUser }

// errNeedsRecord ends a look at the policies that has no record to show them.
var errNeedsRecord = errors.New("the verdict depends on the record")

// DeniesUnseen reports whether the policies refuse the call whatever its records are, so
// that none need be fetched. What it settles is not run again for the records.
func (p *Pass) DeniesUnseen(ctx context.Context) (denies bool, err error) {
	allowed, err := p.allowsAll(ctx, nil)
	if errors.Is(err, errNeedsRecord) || allowed {
		return false, nil
	}
	p.failed, p.denied = err != nil, p.denied+1
	return true, err
}

// Filtered reports whether Permits has refused any record.
func (p *Pass) Filtered() bool { return p.denied > 0 }

// allowsAll takes a nil user for a record that is not known yet.
func (p *Pass) allowsAll(ctx context.Context, user func() []byte) (bool, error) {
	if p.call.silenced {
		return false, nil
	}
	for policy := range p.rules.Policies {
		if allowed, err := p.allows(ctx, policy, user); !allowed {
			if !errors.Is(err, errNeedsRecord) {
				p.call.Trace.deny(policy, p.lastRun)
			}
			return false, err
		}
	}
	if user != nil {
		p.call.Trace.permit()
	}
	return true, nil
}

// allows runs components in order, until one settles the answer or fails.
func (p *Pass) allows(ctx context.Context, policy *catalog.Policy, user func() []byte) (allowed bool, err error) {
	for i := range policy.Components {
		if component := &policy.Components[i]; component.Policy.To != nil {
			allowed, err = p.allows(ctx, component.Policy.To, user)
		} else {
			allowed, err = p.runTemplate(ctx, component, user)
		}
		if err != nil {
			return false, err
		}
		if allowed == (policy.Type == catalog.Or) {
			break
		}
	}
	return allowed, nil
}

func (p *Pass) runTemplate(ctx context.Context, component *catalog.Component, user func() []byte) (bool, error) {
	template := component.Template.To
	p.lastRun = template
	if template.Slot == catalog.SlotAllowAllTemplate || template.Slot == catalog.SlotDenyAllTemplate {
		return template.Slot == catalog.SlotAllowAllTemplate, nil
	}
	if allowed, known := p.settled[component]; known {
		return allowed, nil
	}
	input, missedUser := script.Context{Server: p.serverContext(), Client: p.call.Context, User: user}, false
	if user == nil && strings.Contains(template.Function, "user") { // It would run in vain, and might call out.
		return false, errNeedsRecord
	} else if user == nil {
		input.User = func() []byte { missedUser = true; return []byte("{}") }
	}
	defer p.call.gate.timeScript(catalog.KindTemplate, time.Now())
	verdict, err := p.call.gate.scripts.Allow(ctx, template.Program, input, component.Params, p.call.host)
	switch {
	case user == nil && (missedUser || verdict.ReadUser):
		return false, errNeedsRecord
	case err != nil:
		p.readUser = true // Another record might not make it fail.
		return false, blame(template, err)
	case verdict.ReadUser:
		p.readUser = true
	case p.settled == nil:
		p.settled = map[*catalog.Component]bool{component: verdict.Allowed}
	default:
		p.settled[component] = verdict.Allowed
	}
	return verdict.Allowed, nil
}

func (p *Pass) serverContext() []byte {
	if p.server == nil {
		action := "Execute"
		if p.resolving() {
			action = "Resolve"
		}
		server := datatype.AppendQuoted(append(make([]byte, 0, 128+len(p.call.Subject.Claims)), `{"ip_address":`...), p.call.IP)
		server = append(datatype.AppendQuoted(append(server, `,"action":`...), action), `,"purpose_names":[`...)
		for i, name := range p.rules.PurposeNames {
			if i > 0 {
				server = append(server, ',')
			}
			server = datatype.AppendQuoted(server, name)
		}
		if server = append(server, `],"claims":`...); len(p.call.Subject.Claims) == 0 {
			server = append(server, "null"...)
		}
		p.server = append(append(server, p.call.Subject.Claims...), '}') // They were parsed when the token was verified.
	}
	return p.server
}
