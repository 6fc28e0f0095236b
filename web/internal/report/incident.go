package report

import (
	"cmp"
	"context"
	"encoding/csv"
	"io"
	"iter"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/web/internal/usage"
)

// Question asks whose records a subject reached.
type Question struct {
	Who usage.Profile
	// Since is inclusive, and Until exclusive. Either can be zero.
	Since, Until time.Time
	// Span is the two as they were typed, which for "24h" stays the same from page to page.
	Span [2]string
	// Continues is set for the pages after the first.
	Continues bool
}

// Incident is the answer.
type Incident struct {
	usage.Party
	ClientName   string `json:"client_name"`
	TotalRecords int    `json:"total_records"`
	Coverage

	tally *tally
}

// IncidentPage is an incident, and some of its records.
type IncidentPage struct {
	Incident
	paging.Page[Reached]
}

// Reached is all that the subject did with one record.
type Reached struct {
	// Record is an id, or a source and a key such as shop:42.
	Record         string    `json:"record"`
	Columns        []string  `json:"columns"`
	MaskedColumns  []string  `json:"masked_columns"`
	ChangedColumns []string  `json:"changed_columns"`
	First          time.Time `json:"first"`
	Last           time.Time `json:"last"`
	// Note is set if the record may be no user, or its columns are estimated.
	Note string `json:"note,omitempty"`

	place string
}

// InStore reports whether the record has an id, and is no source's.
func (r Reached) InStore() bool { return !strings.Contains(r.Record, ":") }

// Incident reads the subject's entries in the span.
func (s *Service) Incident(ctx context.Context, snapshot *catalog.Snapshot, q Question) (Incident, error) {
	incident := Incident{Party: q.Who.Party, ClientName: q.Who.ClientName}
	coverage, err := s.coverage(ctx, q.Since, q.Until)
	if err != nil {
		return incident, err
	}
	if incident.tally, err = s.tallyOf(ctx, snapshot, q); err != nil {
		return incident, err
	}
	incident.TotalRecords, incident.Complete = len(incident.tally.rows), coverage.Complete && incident.tally.coverage.Complete
	for _, warning := range []string{q.Who.Warning, coverage.Warning, incident.tally.coverage.Warning} {
		incident.warn(warning)
	}
	return incident, nil
}

func (s *Service) tallyOf(ctx context.Context, snapshot *catalog.Snapshot, q Question) (*tally, error) {
	newest, err := s.store.NewestBlockOf(ctx, q.Who.Subject)
	if err != nil {
		return nil, err
	}
	key := tallyKey{q.Who.Party, q.Span, newest}
	if kept := s.kept.get(key); kept != nil && q.Continues {
		return kept, nil
	}
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	counted, err := s.count(ctx, snapshot, audit.Filter{Subject: q.Who.Subject, Issuer: q.Who.Issuer, Since: q.Since, Until: q.Until})
	if err != nil {
		return nil, err
	}
	if lost, err := s.store.LostBlocksOf(ctx, q.Who.Subject); err != nil {
		return nil, err
	} else if lost {
		counted.coverage.lacks(damagedWarning)
	}
	s.kept.put(key, counted)
	return counted, nil
}

// keepFor is how long the newest tally stays, so that its further pages need not read the log again.
const keepFor = 2 * time.Minute

// tallyKey changes with the subject's next entry.
type tallyKey struct {
	who         usage.Party
	span        [2]string
	newestBlock int64
}

type keptTally struct {
	mu    sync.Mutex
	key   tallyKey
	tally *tally
	drop  *time.Timer
}

func (k *keptTally) get(key tallyKey) *tally {
	k.mu.Lock()
	defer k.mu.Unlock()
	if key != k.key {
		return nil
	}
	return k.tally
}

func (k *keptTally) put(key tallyKey, t *tally) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.drop != nil {
		k.drop.Stop()
	}
	if k.key, k.tally = key, t; t != nil {
		k.drop = time.AfterFunc(keepFor, func() { k.put(tallyKey{}, nil) })
	}
}

// records yields them in order, past a place if that is not empty.
func (t *tally) records(after string, descending bool) iter.Seq2[Reached, error] {
	order := slices.All[[]row]
	if descending {
		order = slices.Backward
	}
	return func(yield func(Reached, error) bool) {
		rows, err := t.past(after, descending)
		if err != nil {
			yield(Reached{}, err)
			return
		}
		spelled := map[int32]Reached{}
		for _, r := range order(rows) {
			reached, known := spelled[r.reach]
			if !known {
				did := t.reaches[r.reach]
				reached = Reached{Columns: did.Shown.Names(), MaskedColumns: did.Masked.Names(), ChangedColumns: did.Changed.Names(), Note: did.note()}
				spelled[r.reach] = reached
			}
			reached.Record, reached.place = t.spell(r)
			if reached.First, reached.Last = r.first.Time(), r.last.Time(); !yield(reached, nil) {
				return
			}
		}
	}
}

func (r reach) note() string {
	switch {
	case r.Target == audit.Token:
		return "a token that belongs to no user"
	case r.Target == audit.SharedToken:
		return "a token whose users are no longer known"
	case r.Target == audit.Unrecorded:
		return "a user or a token; the columns are estimated"
	case r.estimated:
		return "the columns are estimated"
	}
	return ""
}

// Page returns the incident with one page of its records.
func (i Incident) Page(ctx context.Context, params paging.Params) (IncidentPage, error) {
	page, err := paging.Lister[Reached]{
		Fields: map[string]paging.Field[Reached]{"id": {Type: datatype.Native("string"), Value: func(r Reached) string { return r.place }}},
		Unique: []string{"id"}, ItemsByID: i.tally.records,
	}.List(ctx, params)
	return IncidentPage{i, page}, err
}

// WriteCSV writes a header, and a row for each record. A file travels without its reply's
// headers, so one that is not complete ends with a row that has no record, and says why.
func (i Incident) WriteCSV(ctx context.Context, w io.Writer) error {
	table := csv.NewWriter(w)
	if err := table.Write([]string{"record", "columns", "masked_columns", "changed_columns", "first", "last", "note"}); err != nil {
		return err
	}
	for r, err := range i.tally.records("", false) {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if err := table.Write(audit.AsText([]string{
			r.Record, strings.Join(r.Columns, " "), strings.Join(r.MaskedColumns, " "), strings.Join(r.ChangedColumns, " "),
			r.First.Format(time.RFC3339Nano), r.Last.Format(time.RFC3339Nano), r.Note,
		})); err != nil {
			return err
		}
	}
	if !i.Complete {
		if err := table.Write([]string{"", "", "", "", "", "", "INCOMPLETE: " + i.Warning}); err != nil {
			return err
		}
	}
	table.Flush()
	return table.Error()
}
