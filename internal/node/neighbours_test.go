package node_test

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/pgtest"
)

func TestAStoreWorksUnderAPublicationOfAllTables(t *testing.T) {
	t.Parallel()
	s := st.Start(t, st.OnPostgresAndRedis(t))
	pgtest.Exec(t, s.Config.DatabaseURL, `CREATE PUBLICATION everything FOR ALL TABLES`)
	s.Admin.Delete("/admin/clients/" + s.NewClient().ID).Want(http.StatusNoContent)
	st.ExpectEqual(t, "tables without a primary key", pgtest.Exec(t, s.Config.DatabaseURL, `SELECT string_agg(relname, ', ') FROM pg_class
		WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = pg_class.oid AND indisprimary)`), "")
}

func TestACallerThatHangsUpIsNoFaultOfTheDatabase(t *testing.T) {
	t.Parallel()
	s := st.Start(t, st.OnPostgresAndRedis(t))
	conn, err := pgx.Connect(t.Context(), s.Config.DatabaseURL)
	must(t, err)
	defer conn.Close(t.Context())
	_, err = conn.Exec(t.Context(), `BEGIN; LOCK TABLE users`)
	must(t, err)

	ctx, hangUp := context.WithCancel(t.Context())
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.URL+st.DirectUsers, nil)
	must(t, err)
	request.Header.Set("Authorization", "Bearer "+s.Admin.Token)
	go s.HTTP.Do(request) //nolint:errcheck // It gets no reply.
	for pgtest.Exec(t, s.Config.DatabaseURL, `SELECT count(*) FROM pg_locks WHERE relation = 'users'::regclass AND NOT granted`) == "0" {
		time.Sleep(10 * time.Millisecond)
	}
	for hangUp(); !strings.Contains(s.Log(), st.DirectUsers); {
		time.Sleep(10 * time.Millisecond)
	}
	if log := s.Log(); !strings.Contains(log, `"status":499`) || strings.Contains(log, `"ERROR"`) {
		t.Errorf("want status 499 and no error in:\n%s", log)
	}
}
