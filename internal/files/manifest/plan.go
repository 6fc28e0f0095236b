package manifest

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
)

// plan is what it takes to bring one snapshot into line with the files.
type plan struct {
	base *catalog.Snapshot
	// next is the definitions as they would then be.
	next    *catalog.Snapshot
	changes []Change
	changed []pairing
	// undeclared is what pruning deletes.
	undeclared []catalog.Definition
	prune      bool
}

// pairing is a declaration, the definition that it gave, and the one that this replaces, if any.
type pairing struct {
	declaration
	def, old catalog.Definition
}

// plan links every declaration as if it were new, which fills in its defaults,
// and then keeps those that differ. If the files are at fault the error is Problems.
func (m *manifest) plan(base *catalog.Snapshot, prune bool) (_ *plan, err error) {
	p := &plan{base: base, prune: prune}
	var pairings []pairing
	p.next, err = base.After(func(draft *catalog.Draft) (err error) {
		if pairings, err = declare(draft, m.declarations); err != nil {
			return err
		}
		p.undeclared = undeclared(base, pairings)
		return p.delete(draft)
	})
	if flaws, ok := errors.AsType[catalog.Flaws](err); ok {
		return nil, locate(flaws, pairings)
	} else if err != nil {
		return nil, err
	}
	for _, paired := range pairings {
		change, err := paired.section.change(paired.old, paired.def)
		if err != nil {
			return nil, err
		}
		if len(change.Fields) > 0 {
			p.changes, p.changed = append(p.changes, change), append(p.changed, paired)
		}
	}
	return p, nil
}

func declare(draft *catalog.Draft, declarations []declaration) ([]pairing, error) {
	var (
		pairings []pairing
		problems Problems
	)
	for _, declared := range declarations {
		def, err := declared.definition()
		var old catalog.Definition
		if err == nil {
			old, err = draft.Declare(def)
		}
		if repeat, ok := errors.AsType[*catalog.RepeatError](err); ok {
			first, _ := pairingOf(repeat.First, pairings)
			err = fmt.Errorf("%w, here and at %s:%d", err, first.file, first.node.Line)
		}
		if err != nil {
			problems = append(problems, declared.problems(err)...)
		} else {
			pairings = append(pairings, pairing{declared, def, old})
		}
	}
	if len(pairings) < len(declarations) {
		return nil, problems
	}
	return pairings, nil
}

func pairingOf(def catalog.Definition, pairings []pairing) (_ pairing, found bool) {
	i := slices.IndexFunc(pairings, func(paired pairing) bool { return paired.def == def })
	if i < 0 {
		return pairing{}, false
	}
	return pairings[i], true
}

func locate(flaws catalog.Flaws, pairings []pairing) (problems Problems) {
	for _, flaw := range flaws {
		if paired, found := pairingOf(flaw.Def, pairings); found {
			problems = append(problems, paired.problems(flaw.Cause)...)
		} else {
			problems = append(problems, Problem{Message: flaw.Told.Error()})
		}
	}
	return problems
}

// undeclared spares the starters, which files use without declaring them.
func undeclared(base *catalog.Snapshot, pairings []pairing) (defs []catalog.Definition) {
	declared := map[catalog.Definition]bool{}
	for _, paired := range pairings {
		declared[paired.old] = true
	}
	for _, section := range sections {
		for _, def := range section.stored(base) {
			if _, starter := catalog.Starter(def); !starter && !declared[def] {
				defs = append(defs, def)
			}
		}
	}
	return defs
}

func (p *plan) delete(draft *catalog.Draft) error {
	if !p.prune {
		return nil
	}
	for _, def := range p.undeclared {
		if err := draft.Delete(def); err != nil {
			return err
		}
	}
	return nil
}

// errOvertaken means that the definitions changed while the plan was being made.
var errOvertaken = errors.New("the plan is out of date")

// carryOut is the change to commit.
func (p *plan) carryOut(draft *catalog.Draft) error {
	if draft.Base != p.base {
		return errOvertaken
	}
	declarations := make([]declaration, len(p.changed))
	for i, paired := range p.changed {
		declarations[i] = paired.declaration
	}
	pairings, err := declare(draft, declarations)
	if err != nil {
		return err
	}
	for i, paired := range pairings {
		if query, isQuery := paired.def.(*catalog.Query); isQuery {
			query.StatementColumns = p.changed[i].def.(*catalog.Query).StatementColumns
		}
	}
	return p.delete(draft)
}
