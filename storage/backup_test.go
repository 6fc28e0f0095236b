package storage

import (
	"bufio"
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"hash"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/keyring"
)

func (f *fixture) backUp() []byte {
	f.t.Helper()
	var backup bytes.Buffer
	f.must(f.Backup(f.request(), &backup))
	return backup.Bytes()
}

// restored opens the store that a backup makes.
func restored(t *testing.T, at site, master keyring.MasterKey, backup []byte) *fixture {
	t.Helper()
	f := &fixture{t: t, open: at.open}
	f.must(at.restore(master, backup))
	var err error
	f.Store, err = at.open(master)
	f.must(err)
	t.Cleanup(func() { f.must(f.Close()) })
	return f
}

// rows returns a table's rows as a backup would hold them, sorted.
func (f *fixture) rows(table string) []string {
	f.t.Helper()
	db := f.db.reader(f.t.Context())
	columns, _, err := f.schema.describeTable(db, table)
	f.must(err)
	rows, err := collect(db.get(`SELECT * FROM `+table), func(rows scanner) (string, error) {
		values, err := scanValues(rows, len(columns))
		encoded, failed := appendRow(nil, values)
		return string(encoded), errors.Join(err, failed)
	})
	f.must(err)
	return slices.Sorted(slices.Values(rows))
}

// framesOf splits a whole backup after its magic line.
func framesOf(backup []byte) (frames [][]byte) {
	for rest := backup[len(backupMagic):]; len(rest) > 0; {
		size := 4 + int(binary.BigEndian.Uint32(rest)) + 2*sha256.Size
		frames, rest = append(frames, rest[:size]), rest[size:]
	}
	return frames
}

func joinFrames(frames ...[]byte) []byte {
	return append([]byte(backupMagic), slices.Concat(frames...)...)
}

// handmade is a backup with any header and records, under a MAC.
func handmade(mac hash.Hash, header backupHeader, records []byte) []byte {
	var backup bytes.Buffer
	frames, _ := newFrameWriter(&backup, mac)
	_, _ = frames.Write(header.encode())
	_, _ = frames.Write(records)
	_ = frames.end()
	return backup.Bytes()
}

func takeApart(t testing.TB, backup []byte, master keyring.MasterKey) (reader *backupReader, records []byte) {
	t.Helper()
	reader, err := openBackup(bytes.NewReader(backup), master)
	if err == nil {
		records, err = io.ReadAll(reader.records)
	}
	if err != nil {
		t.Fatal(err)
	}
	return reader, records
}

func TestBackupKnowsEveryTableAndSequence(t *testing.T) {
	onBothDatabases(t, func(_ *testing.T, f *fixture) {
		known := []string{"migrations", "nodes"} // A restore makes the first, and must not bring back the second.
		if _, ok := f.db.(*postgres); ok {
			known = append(known, "store_revisions", "store_timeline") // They are of one database's failovers.
		}
		var serials []string
		for _, table := range backupTables() {
			if known = append(known, table.name); table.serial != "" {
				serials = append(serials, table.name+"."+table.serial)
			}
		}
		f.equal("backupTables", slices.Sorted(slices.Values(known)), f.tables())
		if _, ok := f.db.(*postgres); ok {
			f.equal("their serials", slices.Sorted(slices.Values(serials)), f.schemaNames("", `SELECT table_name || '.' || column_name
				FROM information_schema.columns WHERE is_identity = 'YES' AND table_schema = current_schema() AND table_name != 'migrations'`))
		}
	})
}

func TestABackupRestoresToEitherDatabase(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, source *fixture) {
		source.fillEveryTable()
		source.must(source.put(newUser(9000, value(marketing, strings.Repeat("larger than a frame ", maxFrameBytes/10)))))
		source.exec(`INSERT INTO guard_attempts (guard_slot, expires, sealed) VALUES (0, 1, ?)`, []byte("gone"))
		source.exec(`DELETE FROM guard_attempts WHERE guard_slot = 0`)
		source.rotate(keyring.Data)
		backup := source.backUp()
		if bytes.Contains(backup, []byte("larger than")) {
			t.Error("the backup holds a value in clear")
		}
		atEachSite(t, func(t *testing.T, at site) {
			f := restored(t, at, source.master, backup)
			f.equal("the store's id", f.ID(), source.ID())
			for _, table := range backupTables() {
				if table.name != "audit_pending" {
					f.equal(table.name, f.rows(table.name), source.rows(table.name))
				}
			}
			f.wantFilled()
			f.equal("the audit log", f.auditLog()[4:], []string{"backup store", "restore store"})
			f.save(newToken("new", "c"))
			f.exec(`INSERT INTO guard_attempts (guard_slot, expires, sealed) VALUES (0, 1, ?)`, []byte("next"))
			f.equal("rows that took the next serial", f.count(`guard_attempts WHERE serial = 3`), 1)
		})
	})
}

// writerFunc is an io.Writer.
type writerFunc func([]byte) (int, error)

func (w writerFunc) Write(data []byte) (int, error) { return w(data) }

func TestABackupIsOfOneMomentAndHoldsUpNoWrite(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, f *fixture) {
		f.fillEveryTable()
		var backup bytes.Buffer
		f.must(f.Backup(t.Context(), writerFunc(func(data []byte) (int, error) {
			f.must(f.put(newUser(1000+backup.Len(), value(name, "same"))))
			return backup.Write(data)
		})))
		restored(t, sites()["SQLite"](t), f.master, backup.Bytes()).wantFilled()
	})
}

func TestABadBackupIsRefusedWholeAndLeavesNothing(t *testing.T) {
	t.Parallel()
	atEachSite(t, func(t *testing.T, at site) {
		f := newFixture(t, sqliteIn(t.TempDir()))
		f.must(f.put(newUser(1, value(name, strings.Repeat("x", 2*maxFrameBytes)))))
		good := f.backUp()
		frames, later := framesOf(good), framesOf(f.backUp())
		f.equal("the frames", len(frames), 6)
		flipped := func(at int) []byte { return slices.Concat(good[:at], []byte{good[at] ^ 1}, good[at+1:]) }
		reader, records := takeApart(t, good, f.master)
		future := backupHeader{schema: 9999, keys: reader.keys}

		for what, bad := range map[string]struct {
			backup []byte
			want   error
		}{
			"empty":              {nil, errNotABackup},
			"another file":       {[]byte("SQLite format 3\x00"), errNotABackup},
			"cut in a frame":     {good[:len(good)/2], errBackupCut},
			"cut between frames": {joinFrames(frames[:5]...), errBackupCut},
			"one byte short":     {good[:len(good)-1], errBackupCut},
			"extended":           {append(slices.Clip(good), 0), errBackupLong},
			"a damaged key":      {flipped(len(backupMagic) + 40), errBackupBroken},
			"a damaged row":      {flipped(len(good) / 2), errBackupBroken},
			"a damaged last tag": {flipped(len(good) - sha256.Size - 1), errBackupBroken},
			"reordered":          {joinFrames(frames[0], frames[2], frames[1], frames[3], frames[4], frames[5]), errBackupBroken},
			"a frame dropped":    {joinFrames(frames[0], frames[1], frames[2], frames[3], frames[5]), errBackupBroken},
			"two backups mixed":  {joinFrames(frames[0], frames[1], frames[2], frames[3], later[4], frames[5]), errBackupBroken},
			"under another MAC":  {handmade(hmac.New(sha256.New, nil), reader.backupHeader, records), errBackupForged},
		} {
			if err := at.restore(f.master, bad.backup); !errors.Is(err, bad.want) {
				t.Errorf("%s: got %v, want %v", what, err, bad.want)
			}
			if err := CheckBackup(bytes.NewReader(bad.backup)); !errors.Is(err, bad.want) && !errors.Is(bad.want, errBackupForged) {
				t.Errorf("%s, checked with no key: got %v, want %v", what, err, bad.want)
			}
		}
		f.refused(at.restore(keyring.NewMasterKey(), good), errBackupMasterKey.Error())
		f.refused(at.restore(f.master, handmade(f.keys.BackupMAC(), future, records)), "newer version of Sluice (schema 9999")

		second := restored(t, at, f.master, good)
		f.equal("the user", second.get(1), f.get(1))
		f.refused(at.restore(f.master, good), "already holds a store")
	})
}

func TestARestoreThatWasKilledDoesNotBlockTheNext(t *testing.T) {
	t.Parallel()
	f, folder := newFixture(t, sqliteIn(t.TempDir())), t.TempDir()
	f.must(os.WriteFile(filepath.Join(folder, SQLiteFile+".restoring"), []byte("half a store"), 0o600))
	f.must(RestoreSQLite(t.Context(), folder, f.master, bytes.NewReader(f.backUp())))
	left, err := filepath.Glob(filepath.Join(folder, SQLiteFile+"*"))
	f.must(err)
	f.equal("the files", left, []string{filepath.Join(folder, SQLiteFile)})
}

func TestABackupOfAnOlderSchemaIsMigrated(t *testing.T) {
	t.Parallel()
	f := newFixture(t, sqliteIn(t.TempDir()))
	f.fillEveryTable()
	reader, err := openBackup(bytes.NewReader(f.backUp()), f.master)
	f.must(err)
	// Schema 4 lacks the last columns of keys, and some tables.
	var older bytes.Buffer
	records := bufio.NewWriter(&older)
	f.must(readWholeBackup(reader, func(table backupTable, rows [][]any) {
		if table.name == "keys" {
			table.columns = table.columns[:4]
		} else if slices.Contains([]string{"lockouts", "erasures", "audit_summaries"}, table.name) {
			return
		}
		f.must(writeRecord(records, table.encode()))
		for _, row := range rows {
			record, err := appendRow(nil, row[:len(table.columns)])
			f.must(errors.Join(err, writeRecord(records, record)))
		}
		f.must(errors.Join(writeRecord(records, nil), records.Flush()))
	}))
	backup := handmade(f.keys.BackupMAC(), backupHeader{schema: 4, keys: reader.keys}, older.Bytes())
	atEachSite(t, func(t *testing.T, at site) {
		migrated := restored(t, at, f.master, backup)
		migrated.rotate(keyring.Data)
		migrated.wantFilled()
	})
}

func readWholeBackup(reader *backupReader, visit func(backupTable, [][]any)) error {
	for {
		table, err := reader.nextTable()
		if errors.Is(err, io.EOF) {
			return nil
		}
		var rows [][]any
		for more := true; more && err == nil; {
			var row []any
			if row, _, err = reader.nextRow(table); row != nil {
				rows = append(rows, row)
			}
			more = row != nil
		}
		if err != nil {
			return err
		}
		visit(table, rows)
	}
}

func FuzzOnlyAnUnchangedBackupIsRead(f *testing.F) {
	master := keyring.NewMasterKey()
	store, err := OpenSQLite(f.Context(), f.TempDir(), master)
	if err != nil {
		f.Fatal(err)
	}
	var good bytes.Buffer
	if err := errors.Join(store.Backup(f.Context(), &good), store.Close()); err != nil {
		f.Fatal(err)
	}
	whole, records := takeApart(f, good.Bytes(), master)
	read := func(backup []byte) error {
		reader, err := openBackup(bytes.NewReader(backup), master)
		if err != nil {
			return err
		}
		return readWholeBackup(reader, func(backupTable, [][]any) {})
	}
	f.Add(uint(0), uint(0), []byte{})
	f.Add(uint(20), uint(1), []byte{0xff})
	f.Add(uint(300), uint(9), records)
	f.Fuzz(func(t *testing.T, at, drop uint, insert []byte) {
		splice := func(data []byte) []byte {
			start := at % uint(len(data)+1)
			return slices.Concat(data[:start], insert, data[start+min(drop, uint(len(data))-start):])
		}
		changed := splice(good.Bytes())
		if err := read(changed); (err == nil) != bytes.Equal(changed, good.Bytes()) {
			t.Errorf("got %v", err)
		}
		// Behind good hashes, any header and records must be read without a panic.
		_ = read(handmade(whole.ring.BackupMAC(), whole.backupHeader, splice(records)))
		_, _ = decodeBackupHeader(splice(whole.encode()))
	})
}
