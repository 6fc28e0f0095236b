package manifest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/script"
	"github.com/sluice-vault/sluice/internal/source"
	"github.com/sluice-vault/sluice/policy"
	"github.com/sluice-vault/sluice/storage"
)

// Findings is the result of checking some files.
type Findings struct {
	Definitions int      `json:"definitions"`
	TestsPassed int      `json:"tests_passed"`
	Problems    Problems `json:"problems"`
}

// Check judges files as a new store would, and runs their tests. It asks no source about a query.
func Check(ctx context.Context, files []File) (Findings, error) {
	scripts, err := script.NewEngine(script.Options{})
	if err != nil {
		return Findings{}, err
	}
	defer scripts.Close()
	fresh, err := catalog.Fresh(scripts)
	if err != nil {
		return Findings{}, err
	}
	// Tests bring their own counters.
	_, findings, err := parse(files).rehearse(ctx, policy.NewGate(nil, scripts), fresh, false)
	return findings, err
}

// rehearse makes a plan and runs the tests on its result. The plan is nil if the files are unsound.
func (m *manifest) rehearse(ctx context.Context, gate *policy.Gate, base *catalog.Snapshot, prune bool) (*plan, Findings, error) {
	findings := Findings{Definitions: len(m.declarations), Problems: m.problems.inOrder()}
	if m.partial {
		return nil, findings, nil
	}
	planned, err := m.plan(base, prune)
	problems, unsound := errors.AsType[Problems](err)
	if err != nil && !unsound {
		return nil, findings, err
	}
	if unsound || len(m.problems) > 0 {
		findings.Problems = slices.Concat(m.problems, problems).inOrder()
		return nil, findings, nil
	}
	for _, written := range m.tests {
		if err := runTest(ctx, written, gate.Try(planned.next), planned.next); err != nil {
			problems = append(problems, written.problems(err)...)
		} else {
			findings.TestsPassed++
		}
		if ctx.Err() != nil {
			return nil, findings, ctx.Err()
		}
	}
	findings.Problems = problems.inOrder()
	return planned, findings, nil
}

// Request is files to apply.
type Request struct {
	Files  []File `json:"files"`
	DryRun bool   `json:"dry_run"`
	// Prune deletes what the files do not declare.
	Prune bool `json:"prune"`
	// DropData names the columns and purposes that pruning may delete though they hold data.
	DropData []string `json:"drop_data"`
}

// Report is what applying did, or would do.
type Report struct {
	Findings
	Changes []Change `json:"changes"`
	// Undeclared names what was kept, and pruning would delete.
	Undeclared []string `json:"undeclared"`
	// Applied is false after a dry run, and if there are problems.
	Applied bool `json:"applied"`
}

// Target is what files are applied to.
type Target struct {
	Catalog *catalog.Catalog
	Store   *storage.Store
	Gate    *policy.Gate
	Sources source.Set
}

// Apply makes all the changes that the files call for, or none. If problems
// stop it, they are also its error; a dry run only reports them.
func (t Target) Apply(ctx context.Context, request Request) (Report, error) {
	files := parse(request.Files)
	for {
		planned, report, err := t.prepare(ctx, files, request)
		if err != nil || request.DryRun {
			return report, err
		}
		if len(report.Problems) > 0 {
			return report, report.Problems
		}
		if _, err = t.Catalog.Edit(ctx, planned.carryOut); !errors.Is(err, errOvertaken) {
			report.Applied = err == nil
			return report, err
		}
	}
}

// prepare does all the slow work, so that it holds up no other edit.
func (t Target) prepare(ctx context.Context, files *manifest, request Request) (planned *plan, report Report, err error) {
	report = Report{Changes: []Change{}, Undeclared: []string{}}
	if planned, report.Findings, err = files.rehearse(ctx, t.Gate, t.Catalog.Snapshot(), request.Prune); planned == nil {
		return nil, report, err
	}
	report.Changes = append(report.Changes, planned.changes...)
	refused, err := planned.askSources(ctx, t.Sources)
	if err != nil {
		return nil, report, err
	}
	report.Problems = slices.Concat(report.Problems, refused).inOrder()
	if !request.Prune {
		for _, def := range planned.undeclared {
			report.Undeclared = append(report.Undeclared, catalog.Label(def))
		}
		return planned, report, nil
	}
	filled, err := holdingData(ctx, t.Store, planned.undeclared)
	if err != nil {
		return nil, report, err
	}
	for _, def := range planned.undeclared {
		name, dropsData := def.Info().Name, filled[def.Info().Slot]
		report.Changes = append(report.Changes, Change{Action: Delete, Kind: def.Kind(), Name: name, DropsData: dropsData})
		if dropsData && !slices.ContainsFunc(request.DropData, func(confirmed string) bool { return strings.EqualFold(confirmed, name) }) {
			report.Problems = append(report.Problems, Problem{
				Message: fmt.Sprintf("%s holds data, which would be lost; declare it, or confirm with --drop-data %q", catalog.Label(def), name),
			})
		}
	}
	return planned, report, nil
}

// holdingData finds the columns and purposes among some definitions that any
// value, live or soft-deleted, is in or is consented for.
func holdingData(ctx context.Context, store *storage.Store, defs []catalog.Definition) (map[record.Slot]bool, error) {
	filled, unseen := map[record.Slot]bool{}, map[record.Slot]bool{}
	for _, def := range defs {
		if def.Kind() == catalog.KindColumn || def.Kind() == catalog.KindPurpose {
			unseen[def.Info().Slot] = true
		}
	}
	if len(unseen) == 0 {
		return filled, nil
	}
	see := func(slot record.Slot) {
		if unseen[slot] {
			filled[slot] = true
			delete(unseen, slot)
		}
	}
	for user, err := range store.Users(ctx, storage.Search{}) {
		if err != nil || len(unseen) == 0 {
			return filled, err
		}
		for _, value := range slices.Concat(user.Live, user.SoftDeleted) {
			see(value.Column)
			for _, consent := range value.Consents {
				see(consent.Purpose)
			}
		}
	}
	return filled, nil
}
