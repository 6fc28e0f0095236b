package storage

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/keyring"
	"github.com/sluice-vault/sluice/internal/sluicetest/pgtest"
	"github.com/sluice-vault/sluice/ratelimit"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

// The keys that a store starts with.
const (
	firstDataKey    = 2
	firstSigningKey = 3
)

// filledUsers is more than one batch of re-sealing.
const filledUsers = maintenanceRows + 50

// site is where a store can be made.
type site struct {
	open    opener
	restore func(master keyring.MasterKey, backup []byte) error
}

func sites() map[string]func(*testing.T) site {
	return map[string]func(*testing.T) site{
		"SQLite": func(t *testing.T) site {
			folder := t.TempDir()
			return site{sqliteIn(folder), func(master keyring.MasterKey, backup []byte) error {
				return RestoreSQLite(t.Context(), folder, master, bytes.NewReader(backup))
			}}
		},
		"Postgres": func(t *testing.T) site {
			url := pgtest.URL(t)
			return site{postgresAt(url), func(master keyring.MasterKey, backup []byte) error {
				return RestorePostgres(t.Context(), url, master, bytes.NewReader(backup))
			}}
		},
	}
}

func atEachSite(t *testing.T, test func(t *testing.T, at site)) {
	for name, newSite := range sites() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, newSite(t))
		})
	}
}

func onBothDatabases(t *testing.T, test func(t *testing.T, f *fixture)) {
	t.Parallel()
	atEachSite(t, func(t *testing.T, at site) { test(t, newFixture(t, at.open)) })
}

// fillEveryTable leaves at least one row in each table that is backed up.
func (f *fixture) fillEveryTable() {
	f.t.Helper()
	ctx := f.t.Context()
	f.index(uniqueAlias, byName)
	f.fill(filledUsers, func(n int) []record.Value { return []record.Value{value(name, "same"), value(alias, fmt.Sprint(n))} })
	f.save(newToken("owned", "a", ownedBy(1)), newToken("free", "b"))
	f.must(keepErasures(f.db.reader(ctx), []Erasure{{userID(filledUsers + 1), time.Now()}}))
	_, err := f.SaveLockout(ctx, Lockout{SubjectKey: "someone", Ends: record.At(time.Now().Add(time.Hour)), Body: []byte("{}")})
	f.must(err)
	f.exec(`INSERT INTO audit_summaries (first_entry, next_entry, has_gap, sealed) VALUES (0, 1, FALSE, ?)`, f.keys.Seal([]byte{0}, run{0, 1}.place()))
	f.must(f.SaveJournal(ctx, guard.Journal{
		Events:   []guard.Event{{Key: ratelimit.Key{Counter: "c", Who: "w"}, Time: time.Now(), Cost: 1, Keep: time.Hour}},
		Attempts: []guard.Attempt{{Guard: "g", Time: time.Now(), Key: "w", Keep: time.Hour}},
	}, func(string) (record.Slot, bool) { return support, true }))
	f.must(f.AppendAudit(ctx, []*audit.Entry{{Time: time.Now(), Actor: audit.Actor{Subject: "someone"}, Action: audit.Read}}))
	var trail audit.Trail
	trail.Open(audit.Erase, audit.Resource{})
	f.must(f.CommitAudit(audit.With(ctx, &trail)))
	for _, table := range backupTables() {
		if f.count(table.name) == 0 {
			f.t.Fatalf("the tests put no row in %s", table.name)
		}
	}
}

// wantFilled reads what fillEveryTable wrote, in the ways that a server would.
func (f *fixture) wantFilled() {
	f.t.Helper()
	all, err := f.Definitions(f.t.Context())
	f.must(err)
	f.equal("a definition", all.Documents[0], document(name))
	f.equal("the users with a name", f.visit(probing(byName, "same")), upTo(filledUsers))
	f.equal("the user with an alias", f.visit(probing(uniqueAlias, "7")), []int{7})
	if _, clash := errors.AsType[*ClashError](f.put(newUser(9999, value(alias, "7")))); !clash {
		f.t.Error("a unique value was taken twice")
	}
	f.equal("the tokens", f.live("owned", "free"), []string{"free", "owned"})
	events, err := f.GuardCounts(f.t.Context())
	f.must(err)
	f.equal("the guards' counts", len(events), 1)
	for attempt, err := range f.Attempts(f.t.Context(), support, 0, false) {
		f.must(err)
		f.equal("a guard's attempt", attempt.Key, "w")
	}
	f.equal("the first audit entries", f.auditLog()[:2], []string{"read", "erase"})
}

// auditLog chains what is pending, and returns each entry's action and resource.
func (f *fixture) auditLog() (entries []string) {
	f.t.Helper()
	f.must(f.AppendAudit(f.t.Context(), nil))
	for entry, err := range f.Audit(f.t.Context(), audit.Filter{}, 0, false) {
		f.must(err)
		entries = append(entries, strings.TrimSpace(string(entry.Action)+" "+entry.Name))
	}
	check, err := f.VerifyAudit(f.t.Context())
	f.must(err)
	f.equal("the audit chain's problem", check.Problem, "")
	return entries
}

// request is a context whose audit entries are stored.
func (f *fixture) request() context.Context { return audit.With(f.t.Context(), new(audit.Trail)) }

// rotate is RotateKey without its waits.
func (f *fixture) rotate(role keyring.Role) uint32 {
	f.t.Helper()
	key, err := f.addPendingKey(f.request(), role)
	f.must(err)
	f.must(f.activateKey(f.request(), key))
	return key.ID
}

func (f *fixture) reseal() (last ResealProgress) {
	f.t.Helper()
	f.must(f.Reseal(f.request(), func(progress ResealProgress) error { last = progress; return nil }))
	return last
}

func (f *fixture) sealedBy(id uint32) int64 {
	f.t.Helper()
	rows, err := f.countSealedNow(f.t.Context(), sealedBy(id))
	f.must(err)
	return rows
}

func (f *fixture) refused(err error, reason string) {
	f.t.Helper()
	if err == nil || !strings.Contains(err.Error(), reason) {
		f.t.Errorf("got %v, want a refusal with %q", err, reason)
	}
}

func (f *fixture) schemaNames(sqliteQuery, postgresQuery string) []string {
	f.t.Helper()
	query := sqliteQuery
	if _, ok := f.db.(*postgres); ok {
		query = postgresQuery
	}
	names, err := column[string](f.db.reader(f.t.Context()).get(query))
	f.must(err)
	return slices.Sorted(slices.Values(names))
}

func (f *fixture) tables() []string {
	return f.schemaNames(`SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite_%'`,
		`SELECT tablename::text FROM pg_tables WHERE schemaname = current_schema()`)
}

func TestResealingKnowsEverySealedTable(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, f *fixture) {
		known := []string{"keys"} // The master key seals these.
		for _, table := range sealedTables() {
			known = append(known, table.name)
		}
		sealed := slices.DeleteFunc(f.tables(), func(table string) bool {
			columns, _, err := f.schema.describeTable(f.db.reader(t.Context()), table)
			f.must(err)
			return !slices.Contains(columns, "sealed")
		})
		f.equal("sealedTables", slices.Sorted(slices.Values(known)), sealed)
	})
}

func TestResealedRowsOutliveTheirOldKey(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, f *fixture) {
		f.fillEveryTable()
		before := f.get(1)
		f.refused(f.RetireKey(t.Context(), firstDataKey, false), "the newest data key")
		f.rotate(keyring.Data)
		old := f.sealedBy(firstDataKey)
		f.refused(f.RetireKey(t.Context(), firstDataKey, false), fmt.Sprintf("still seals %d rows", old))
		f.refused(f.RetireKey(t.Context(), firstDataKey, true), "only a signing key")

		f.equal("the progress", f.reseal(), ResealProgress{Resealed: old})
		f.refused(f.RetireKey(t.Context(), firstDataKey, false), "by free cursors")
		f.exec(`UPDATE keys SET needed_until = 1`)
		f.must(f.RetireKey(f.request(), firstDataKey, false))

		f.reopen()
		f.wantFilled()
		f.equal("a user", f.get(1), before)
		f.equal("its stamp", f.get(1).Stamp, before.Stamp)
		f.equal("the audit log", f.auditLog()[2:], []string{"create data key", "rotate data key", "reseal data key", "retire data key"})
	})
}

func TestResealingCarriesOnAfterAnInterruption(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, f *fixture) {
		f.fillEveryTable()
		f.rotate(keyring.Data)
		var first ResealProgress
		ctx, interrupt := context.WithCancel(t.Context())
		defer interrupt()
		f.refused(f.Reseal(ctx, func(progress ResealProgress) error {
			if first = progress; progress.Resealed >= maintenanceRows {
				interrupt()
			}
			return nil
		}), "canceled")
		f.reopen()
		f.equal("the rows left", f.sealedBy(firstDataKey), first.Remaining)
		f.equal("the second run", f.reseal(), ResealProgress{Resealed: first.Remaining})
	})
}

func TestResealingKeepsAWriteThatCameAfterItsRead(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, f *fixture) {
		f.must(f.put(newUser(1, value(name, "before"))))
		job, users := resealing{Store: f.Store, older: sealedBefore(f.rotate(keyring.Data))}, sealedTables()[1]
		batch, _, err := job.readBatch(f.db.reader(t.Context()), users, nil)
		f.must(err)
		f.equal("the rows read", len(batch), 1)
		f.must(f.put(newUser(1, value(name, "after"))))
		f.must(f.db.write(t.Context(), func(tx session) error { return replaceBlobs(tx, users, batch) }))
		f.equal("the user", f.get(1), newUser(1, value(name, "after")))
	})
}

func TestResealingFindsALateWriteAndLeavesADamagedRow(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, f *fixture) {
		f.fillEveryTable()
		late := f.sealAll([]Change{{After: newUser(0, value(name, "late"))}})
		f.exec(`UPDATE users SET sealed = ? WHERE id = ?`, late[0].sealed, userID(5))
		f.rotate(keyring.Data)
		var landing sync.Once
		var last ResealProgress
		f.must(f.Reseal(t.Context(), func(progress ResealProgress) error {
			if last = progress; progress.Resealed >= maintenanceRows {
				landing.Do(func() { f.exec(`INSERT INTO users (id, stamp, sealed) VALUES (?, 0, ?)`, userID(0), late[0].sealed) })
			}
			return nil
		}))
		f.equal("the rows left", last.Remaining, int64(1))
		f.equal("the late user", f.get(0), late[0].After)
	})
}

func TestAnInterruptedRotationIsCompletedByTheNext(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, f *fixture) {
		pending, err := f.addPendingKey(t.Context(), keyring.Signing)
		f.must(err)
		f.reopen()
		id, _ := f.Keys().SigningKey()
		f.equal("the key that signs", id, "3")
		f.refused(f.RetireKey(t.Context(), pending.ID, true), "the newest signing key")
		f.refused(f.ChangeMasterKey(t.Context(), keyring.NewMasterKey()), "sluice keys rotate-signing")

		f.equal("the new key", f.rotate(keyring.Signing), pending.ID)
		f.refused(f.RetireKey(t.Context(), firstSigningKey, false), "by sign-in tokens")
		f.must(f.RetireKey(t.Context(), firstSigningKey, true))
		if _, found := f.Keys().VerifyingKey("3"); found {
			t.Error("a retired key verifies")
		}
	})
}

func TestAShorterLifetimeDoesNotCutEarlierTokensShort(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, f *fixture) {
		f.must(f.RecordLifetimes(t.Context(), 48*time.Hour, time.Minute))
		f.must(f.RecordLifetimes(t.Context(), 5*time.Hour, 3*time.Hour))
		f.rotate(keyring.Signing)
		f.rotate(keyring.Signing)
		f.rotate(keyring.Data)
		keys, err := f.ListKeys(t.Context())
		f.must(err)
		needed := map[uint32]time.Duration{}
		for _, key := range keys {
			if key.State == keyReplaced {
				needed[key.ID] = time.Until(*key.NeededUntil).Round(time.Hour)
			}
		}
		f.equal("how long keys are needed", needed, map[uint32]time.Duration{firstDataKey: 3 * time.Hour, firstSigningKey: 48 * time.Hour, 4: 5 * time.Hour})
	})
}

func TestARefusalToRetireGivesTheListedTime(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, f *fixture) {
		f.must(f.RecordLifetimes(t.Context(), time.Hour, time.Hour))
		f.rotate(keyring.Signing)
		keys, err := f.ListKeys(t.Context())
		f.must(err)
		replaced := keys[slices.IndexFunc(keys, func(key Key) bool { return key.ID == firstSigningKey })]
		f.refused(f.RetireKey(t.Context(), firstSigningKey, false), "needed until "+replaced.NeededUntil.Format(time.RFC3339))
	})
}

func TestRotationWaitsForNodesToTakeANewMasterKey(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, f *fixture) {
		f.fillEveryTable()
		old, next := f.master, keyring.NewMasterKey()
		f.refused(f.ChangeMasterKey(t.Context(), old), "the one in use")
		f.must(f.ChangeMasterKey(t.Context(), next))
		f.wantFilled()
		_, err := f.RotateKey(t.Context(), keyring.Data)
		f.refused(err, "restart with the new one: this node")
		f.refused(f.ChangeMasterKey(t.Context(), keyring.NewMasterKey()), keyring.ErrWrongMasterKey.Error())

		f.must(f.Close())
		_, err = f.open(old)
		f.refused(err, keyring.ErrWrongMasterKey.Error())
		f.Store, err = f.open(next)
		f.must(err)
		node := Node{ID: ident.New(), Name: "laggard", Started: time.Now().Add(-time.Hour)}
		f.must(f.Renew(t.Context(), node))
		_, err = f.RotateKey(t.Context(), keyring.Data)
		f.refused(err, "restart with the new one: laggard")

		f.must(f.Withdraw(t.Context(), node.ID))
		f.must(f.Enroll(t.Context(), &node, func([]Node) error { return nil }))
		f.equal("the new key", f.rotate(keyring.Data), uint32(4))
		f.wantFilled()
	})
}
