package storage

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/sluicetest/pgtest"
)

// growingTables has a filler for each table that grows with use. n numbers the rows, and
// key is 16 bytes that depend on it. No statement of a test matches such a row by its key.
var growingTables = [][2]string{
	{"users", `key, 0, 4e15 + n, key`},
	{"index_entries", `1 + n % 3, key, key, n % 3 = 0`},
	{"tokens", `1e6 + n, decode(md5(n::text), 'hex'), key, 5000 + n % 2, 5000 + n % 2, TRUE, 4e15 + n, key`},
	{"token_owners", `1e6 + n, key`},
	{"audit_pending", `1e6 + n, key`},
	{"audit_blocks", `1e6 + n, 1, n, n, key`},
	{"audit_subjects", `key, 1e6 + n`},
	{"guard_counts", `1e6 + n, 4e15 + n, key`},
	{"guard_attempts", `1e6 + n, 5000, 4e15 + n, key`},
	{"erasures", `n, key`},
}

func fillTables(first, last int, key string) (statements []string) {
	for _, table := range growingTables {
		statements = append(statements, `ALTER TABLE `+table[0]+` SET (autovacuum_enabled = off)`, fmt.Sprintf(`INSERT INTO %[1]s SELECT %[2]s
			FROM generate_series(%[3]d, %[4]d) AS n, LATERAL (SELECT decode(md5(%[5]s), 'hex') AS key) AS keys ON CONFLICT DO NOTHING`, table[0], table[1], first, last, key))
	}
	return statements
}

// usualStatements returns what the suite runs, with one set of arguments for each.
func usualStatements(t *testing.T) map[string][]any {
	statements := map[string][]any{}
	for _, test := range []func(*testing.T, *fixture){
		testIndexesFollowWrites, testUniqueValues, testTheTrigramIndex, testOverlappingProbesShareBatches, testExpiredValuesArePurged, testTheSweep,
		testADroppedIndexIsCleared, testTokenReuse, testTokenCollisions, testTokensExpire, testTokensKeepTheirPolicy, testErasure, useTheRest,
		testARangeCostsWhatItFinds, testWhoIsMissingAValueComesFirst,
	} {
		f := newFixture(t, postgresAt(pgtest.URL(t)))
		spy := f.spy()
		test(t, f)
		for _, statement := range spy.statements {
			statements[statement.query] = statement.args
		}
	}
	return statements
}

func useTheRest(t *testing.T, f *fixture) {
	must := func(_ any, err error) { f.must(err) }
	f.must(f.put(newUser(1)))
	f.save(newToken("a", "a", ownedBy(1)))
	must(f.PeekTokens(t.Context(), []string{"a"}))
	must(f.TokensMeaning(t.Context(), record.Meaning{}, 10))
	must(f.TokensOf(t.Context(), userID(1)))
	must(f.TokenOwners(t.Context(), []ident.ID{userID(1)}))
	must(f.TokenPolicies(t.Context(), []record.Slot{2}))
	f.must(f.DiscardTokens(t.Context(), []string{"a"}))
	f.must(f.CommitAudit(audit.With(t.Context(), &audit.Trail{Entries: []*audit.Entry{entryBy("a")}})))
	f.must(f.AppendAudit(t.Context(), nil))
	for entry, err := range f.Audit(t.Context(), audit.Filter{Subject: "a"}, 0, true) {
		must(entry, err)
	}
	for _, descending := range []bool{false, true} {
		for attempt, err := range f.Attempts(t.Context(), name, 0, descending) {
			must(attempt, err)
		}
	}
}

// planStep is a node of what EXPLAIN gives.
type planStep struct {
	Rows float64 `json:"Actual Rows"`
	Hit  int     `json:"Shared Hit Blocks"`
	Read int     `json:"Shared Read Blocks"`
}

// explain runs a statement as a request would, and undoes it.
func explain(ctx context.Context, conn *pgx.Conn, query string, args []any) (plan planStep, text string, err error) {
	if query, args, err = forPostgres(query, args); err != nil {
		return plan, "", err
	}
	defer conn.Exec(ctx, `ROLLBACK; DEALLOCATE ALL`) //nolint:errcheck // The next statement would fail too.
	if _, err := conn.Exec(ctx, `BEGIN; SELECT `+planSettings+`; PREPARE tested AS `+query); err != nil {
		return plan, "", err
	}
	var list []string
	for i := range args {
		list = append(list, fmt.Sprint("$", i+1))
	}
	execute := strings.TrimSuffix(`EXECUTE tested(`+strings.Join(list, ",")+`)`, "()")
	if err := conn.QueryRow(ctx, `EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) `+execute, append([]any{pgx.QueryExecModeSimpleProtocol}, args...)...).Scan(&text); err != nil {
		return plan, "", err
	}
	var plans [1]struct{ Plan planStep }
	err = json.Unmarshal([]byte(text), &plans)
	return plans[0].Plan, text, err
}

func TestNoStatementsCostDependsOnStatistics(t *testing.T) {
	t.Parallel()
	// The smallest index on so many rows has more pages than a statement may read.
	const rows, slack, pagesPerRow = 20_000, 40, 16
	statements := usualStatements(t)
	for regime, before := range map[string][]string{
		"none":            nil,
		"of empty tables": {`VACUUM ANALYZE`},
		"of one row":      append(fillTables(1, 1, `n::text`), `VACUUM ANALYZE`),
		"of equal values": append(fillTables(1, 300, `''`), `VACUUM ANALYZE`),
		"of deleted rows": append(fillTables(1, 3000, `n::text`), `DELETE FROM users`, `DELETE FROM tokens`, `DELETE FROM index_entries`, `ANALYZE`),
	} {
		url := pgtest.URL(t)
		newFixture(t, postgresAt(url))
		pgtest.Exec(t, url, append(before, fillTables(5000, 5000+rows, `n::text`)...)...)
		conn, err := pgx.Connect(t.Context(), url)
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close(t.Context())
		for query, args := range statements {
			// An insert has no plan to choose, and a function reads the catalog.
			if strings.Contains(query, " VALUES ") || strings.Contains(query, "store_timeline_now()") {
				continue
			}
			plan, text, err := explain(t.Context(), conn, query, args)
			if err != nil {
				t.Fatalf("%s: %v", query, err)
			}
			if pages := plan.Hit + plan.Read; pages > slack+pagesPerRow*(int(plan.Rows)+listed(args)) {
				t.Errorf("with statistics %s, this read %d pages for %.0f rows: %s", regime, pages, plan.Rows, query)
				t.Log(indexesIn(text))
			}
		}
	}
}

func listed(args []any) (values int) {
	for _, arg := range args {
		listed, _ := arg.(list)
		values += len(listed)
	}
	return values
}

func indexesIn(plan string) (lines []string) {
	for line := range strings.Lines(plan) {
		if strings.Contains(line, "Node Type") || strings.Contains(line, "Index ") {
			lines = append(lines, strings.TrimSpace(line))
		}
	}
	return lines
}

func TestLookUpsKeepNoPlanThatWasMadeForAnEmptyTable(t *testing.T) {
	t.Parallel()
	const users, batch = 2000, 50
	url := pgtest.URL(t)
	f := newFixture(t, postgresAt(url+"&pool_max_conns=4"))
	f.index(uniqueAlias)
	pgtest.Exec(t, url, append(fillTables(1, 0, `''`), `VACUUM ANALYZE`)...)
	for range 10 {
		f.visit(probing(uniqueAlias, "a", "b"))
		f.visit(probing(uniqueAlias, "a"))
	}
	for first := 1; first <= users; first += batch {
		var changes []Change
		for n := first; n < first+batch; n++ {
			changes = append(changes, Change{After: newUser(n, value(alias, fmt.Sprint(n)))})
		}
		f.must(f.commitUsers(t.Context(), changes))
		f.equal("the holders", f.visit(probing(uniqueAlias, "1", "2")), []int{1, 2})
		f.equal("the holder", f.visit(probing(uniqueAlias, "1")), []int{1})
	}
	f.must(f.Close())
	// A session reports its counts as it ends.
	for pgtest.Exec(t, url, `SELECT count(*)::text FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'sluice'`) != "0" {
		time.Sleep(10 * time.Millisecond)
	}
	f.equal("whether fewer rows were read than written", pgtest.Exec(t, url, fmt.Sprint(`SELECT (sum(seq_tup_read + idx_tup_fetch) < `, users, `)::text
		FROM pg_stat_user_tables WHERE relname IN ('users', 'index_entries')`)), "true")
}
