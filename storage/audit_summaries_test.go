package storage

import (
	"slices"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/ident"
)

// logReads appends one batch, of a read of each of so many users.
func (f *fixture) logReads(users, firstUser int) {
	f.t.Helper()
	entries := make([]*audit.Entry, users)
	for i := range entries {
		entries[i] = &audit.Entry{
			Time: time.Now(), Actor: audit.Actor{Subject: "reader"}, Action: audit.Read, Outcome: audit.Allowed, Records: []ident.ID{userID(firstUser + i)},
		}
	}
	f.must(f.AppendAudit(f.t.Context(), entries))
}

func (f *fixture) summarizeAll() {
	f.t.Helper()
	for more := true; more; {
		var err error
		more, err = f.SummarizeAudit(f.t.Context())
		f.must(err)
	}
}

func (f *fixture) actionsOn(user int) (actions []audit.Action) {
	f.t.Helper()
	for entry, err := range f.AuditOfRecords(f.t.Context(), []ident.ID{userID(user), userID(1 << 30)}) {
		f.must(err)
		actions = append(actions, entry.Action)
	}
	return actions
}

func (f *fixture) gaps() (causes []GapCause) {
	f.t.Helper()
	gaps, err := f.AuditGaps(f.t.Context())
	f.must(err)
	for _, gap := range gaps {
		causes = append(causes, gap.Cause)
	}
	return causes
}

func TestSummariesNarrowASearchAndCannotHideFromIt(t *testing.T) {
	onBothDatabases(t, func(_ *testing.T, f *fixture) {
		f.logReads(runEntries, 1)
		f.logReads(runEntries, 5000)
		f.logReads(runEntries, 1)
		f.logReads(10, 1)
		thrice := slices.Repeat([]audit.Action{audit.Read}, 3)
		f.equal("before any summary", f.actionsOn(7), thrice)

		f.summarizeAll()
		runs, err := f.runsHolding(f.t.Context(), []uint32{fingerprint(userID(5001))})
		f.must(err)
		f.equal("what a search reads", []int64{int64(len(runs)), runs[1].first, runs[1].next}, []int64{3, runEntries + 1, 2*runEntries + 1})
		f.equal("with summaries", f.actionsOn(7), thrice)
		f.equal("gaps", len(f.gaps()), 0)

		f.exec(`UPDATE audit_summaries SET sealed = (SELECT sealed FROM audit_summaries WHERE first_entry = ?) WHERE first_entry = 1`, runEntries+1)
		f.equal("with one swapped", f.actionsOn(7), thrice)
		f.exec(`DELETE FROM audit_summaries WHERE first_entry = 1`)
		f.equal("with one removed", f.actionsOn(7), thrice)

		f.exec(`DELETE FROM audit_blocks WHERE first_entry = 1`)
		f.equal("with a block removed", f.actionsOn(7), []audit.Action{audit.Damaged, audit.Read, audit.Read})
		lost, err := f.LostBlocksOf(f.t.Context(), "reader")
		f.must(err)
		f.equal("the subject has lost a block", lost, true)
		f.exec(`DELETE FROM audit_blocks WHERE first_entry > ?`, 3*runEntries)
		f.equal("with the end removed", f.gaps(), []GapCause{GapDamaged})
	})
}

func TestAFailoverIsAGapBeforeAndAfterItIsSummedUp(t *testing.T) {
	onBothDatabases(t, func(_ *testing.T, f *fixture) {
		f.logReads(1, 1)
		f.appends.reached += 5 // as if the database had lost five entries
		f.logReads(runEntries, 1)
		f.equal("before", f.gaps(), []GapCause{GapFailover})
		f.summarizeAll()
		f.equal("after", f.gaps(), []GapCause{GapFailover})
		f.equal("entries on both sides", f.actionsOn(1), []audit.Action{audit.Read, audit.Read})
	})
}

func TestErasuresOfTheFirstReleaseOutliveTheLog(t *testing.T) {
	onBothDatabases(t, func(_ *testing.T, f *fixture) {
		logErasure := func(user int, outcome audit.Outcome) {
			f.must(f.AppendAudit(f.t.Context(), []*audit.Entry{{Time: time.Now(), Action: audit.Erase, Outcome: outcome, Records: []ident.ID{userID(user)}}}))
		}
		logErasure(1, audit.Allowed) // It leaves the log.
		_, err := f.TrimAudit(f.t.Context(), time.Now().Add(time.Second))
		f.must(err)
		logErasure(2, audit.Allowed) // It is summed up.
		logErasure(3, audit.Failed)
		f.logReads(runEntries, 1)
		f.summarizeAll()
		logErasure(4, audit.Allowed) // It is at the log's end.
		for range 2 {
			var listed []int
			for erasure, err := range f.Erasures(f.t.Context(), nil, false) {
				f.must(err)
				listed = append(listed, numberOf(erasure.ID))
			}
			f.equal("erasures", listed, []int{1, 2, 4})
		}
		_, err = f.TrimAudit(f.t.Context(), time.Now().Add(time.Second))
		f.must(err)
		f.equal("what is left of the log", []int{f.count("audit_blocks"), f.count("audit_summaries")}, []int{0, 0})
		f.equal("gaps", f.gaps(), []GapCause{GapTrimmed})
	})
}

func TestAFilterByRecordFindsTheSameThroughSummaries(t *testing.T) {
	onBothDatabases(t, func(_ *testing.T, f *fixture) {
		for _, firstUser := range []int{1, 5000, 1, 5000} {
			f.logReads(runEntries, firstUser)
		}
		f.logReads(10, 1)
		found := func(subject string, past int64, descending bool) (ids []int64) {
			for entry, err := range f.Audit(f.t.Context(), audit.Filter{Subject: subject, Record: userID(1)}, past, descending) {
				f.must(err)
				ids = append(ids, entry.ID)
			}
			return ids
		}
		const second, third = 2*runEntries + 1, 4*runEntries + 1
		for _, subject := range []string{"", "", "reader"} {
			f.equal("oldest first", found(subject, 0, false), []int64{1, second, third})
			f.equal("newest first", found(subject, 0, true), []int64{third, second, 1})
			f.equal("after one", found(subject, second, false), []int64{third})
			f.equal("before one", found(subject, second, true), []int64{1})
			f.summarizeAll()
		}
	})
}
