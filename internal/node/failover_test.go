package node_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/pgtest"
	"github.com/sluice-vault/sluice/internal/sluicetest/redistest"
)

// failover is a node on a primary that has a replica. It reaches the database by a name.
type failover struct {
	*st.Server
	t       *testing.T
	url     string
	primary *pgtest.Server
	replica pgtest.Replica
	name    *pgtest.Relay
}

func newFailover(t *testing.T, hosts ...func(*failover) string) *failover {
	t.Parallel()
	f := &failover{t: t, primary: pgtest.Start(t)}
	f.url, f.replica, f.name = f.primary.URL(t), f.primary.AddReplica(t), pgtest.NewRelay(t, f.primary)
	reached, redis := f.name.Address(), redistest.Start(t)
	for _, choose := range hosts {
		reached = choose(f)
	}
	f.Server = st.Start(t, func(config *node.Config) { config.DatabaseURL, config.RedisURL = pgtest.At(f.url, reached), redis.URL })
	return f
}

func (f *failover) failOver() {
	f.primary.Kill(f.t)
	f.replica.Promote(f.t)
	f.name.LeadTo(f.replica.Server)
	awaitServing(f.t, f.Server)
}

// addPausingNode returns a node that can be kept from seeing the database for a time.
func (f *failover) addPausingNode() (added *st.Server, pause, resume func()) {
	name := pgtest.NewRelay(f.t, f.primary)
	added = f.AddNode(func(config *node.Config) { config.DatabaseURL = pgtest.At(f.url, name.Address()) })
	return added, name.Silence, func() {
		name.LeadTo(f.replica.Server)
		name.Cut()
		awaitServing(f.t, added)
	}
}

// awaitServing gives up sooner than a node would find its dead connections one by one.
func awaitServing(t *testing.T, s *st.Server) {
	t.Helper()
	time.Sleep(catalog.MaxAge)
	for start := time.Now(); s.As("").Get("/readyz").Status != http.StatusOK; time.Sleep(50 * time.Millisecond) {
		if time.Since(start) > 40*time.Second {
			t.Fatalf("the node does not serve:\n%s", s.Log())
		}
	}
}

func createNamed(s *st.Server, name string) st.Reply {
	return s.Admin.Post(st.DirectUsers, st.J{"profile": st.J{"name": name}})
}

// wantAllConnectionsSound makes enough calls at once to use every connection.
func wantAllConnectionsSound(t *testing.T, s *st.Server) {
	t.Helper()
	st.ExpectEqual(t, "writes", st.StatusesAtOnce(40, func() st.Reply { return createNamed(s, "any") }), map[int]int{201: 40})
	st.ExpectEqual(t, "reads", st.StatusesAtOnce(40, func() st.Reply { return s.Admin.Get(st.DirectUsers) }), map[int]int{200: 40})
}

func TestANodePausedAcrossALossServesNoDeletedClient(t *testing.T) {
	f := newFailover(t)
	paused, pause, resume := f.addPausingNode()
	thief := f.NewClient()
	f.replica.FallBehind(t)
	lost := f.Define(st.Purposes, st.J{"name": "lost"})
	pause()
	f.failOver()
	f.Admin.Delete("/admin/clients/" + thief.ID).Want(http.StatusNoContent)
	resume()
	paused.As(thief.Token).Get(st.Purposes).Want(http.StatusUnauthorized)
	paused.Admin.Get(st.Purposes + "/" + lost).Want(http.StatusNotFound)
}

func TestANodePausedAcrossALossSealsUnderNoLostKey(t *testing.T) {
	f := newFailover(t)
	paused, pause, resume := f.addPausingNode()
	rotate := func() any {
		return f.Admin.Post("/admin/keys/actions/rotate", st.J{"role": "data"}).Want(http.StatusOK).Object()["id"]
	}
	f.replica.FallBehind(t)
	lost := rotate()
	pause()
	f.failOver()
	if next := rotate(); next == lost {
		t.Errorf("two keys have the id %v", next)
	}
	resume()
	id := createNamed(paused, "kept").Want(http.StatusCreated).Text("id")
	f.Restart(0)
	f.Admin.Get(st.DirectUsers+"/"+id).Want(http.StatusOK, "kept")
	f.Admin.Get("/admin/audit/verify").Want(http.StatusOK, `"intact":true`)
}

func TestRevocationsThatAFailoverLosesAreMadeAgain(t *testing.T) {
	f := newFailover(t)
	other := f.AddNode()
	deleted, suspended, narrowed, innocent := f.NewClient(), f.NewClient(), f.NewClient(), f.NewClient()
	f.replica.FallBehind(t)
	f.Admin.Delete("/admin/clients/" + deleted.ID).Want(http.StatusNoContent)
	f.Admin.Post("/admin/suspensions", st.J{"subject": suspended.ID}).Want(http.StatusCreated)
	f.Admin.Put("/admin/clients/"+narrowed.ID, st.J{"scopes": []string{"audit"}}).Want(http.StatusOK)
	successor := f.NewClient(st.J{"scopes": []string{"admin"}})
	successor.Delete("/admin/clients/admin").Want(http.StatusNoContent)
	f.failOver()
	awaitServing(t, other)
	f.Restart(0)
	for _, s := range []*st.Server{f.Server, other} {
		for client, want := range map[*st.Client]int{deleted: 401, suspended: 403, narrowed: 403, innocent: 200, f.Admin: 401, successor: 200} {
			s.As(client.Token).Post("/tokenizer/tokens/actions/resolve", st.J{"tokens": []string{"x"}}).Want(want)
		}
	}
	st.ExpectEqual(t, "whether the log tells", strings.Contains(f.Log(), "has lost edits"), true)
}

func TestAnEditThatCannotBeRepeatedCostsNoRevocation(t *testing.T) {
	f := newFailover(t)
	issuer := func(url string) st.J { return st.J{"issuer": url, "audience": "app"} }
	leaked := f.Admin.Post("/admin/issuers", issuer("https://a.invalid")).Want(http.StatusCreated).Text("id")
	moved := f.Admin.Post("/admin/issuers", issuer("https://b.invalid")).Want(http.StatusCreated).Text("id")
	thief := f.NewClient()
	f.replica.FallBehind(t)
	f.Admin.Delete("/admin/issuers/" + leaked).Want(http.StatusNoContent)
	f.Admin.Put("/admin/issuers/"+moved, issuer("https://a.invalid")).Want(http.StatusOK)
	f.Admin.Delete("/admin/clients/" + thief.ID).Want(http.StatusNoContent)
	f.failOver()
	thief.Get(st.Purposes).Want(http.StatusUnauthorized)
	f.Admin.Get("/admin/issuers/" + leaked).Want(http.StatusNotFound)
	f.Admin.Get("/admin/issuers/"+moved).Want(http.StatusOK, "https://a.invalid")
}

func TestALeakedSecretAndSigningKeyStayDeadAfterAFailover(t *testing.T) {
	f := newFailover(t)
	signIn := func(secret string) st.Reply {
		return f.As("").Post("/oidc/token", st.J{"grant_type": "client_credentials", "client_id": "admin", "client_secret": secret})
	}
	agent := f.NewClient()
	f.replica.FallBehind(t)
	f.Admin.Post("/admin/keys/actions/rotate", st.J{"role": "signing"}).Want(http.StatusOK)
	f.Admin.Delete("/admin/keys/3?force=true").Want(http.StatusNoContent)
	_, err := node.ResetAdmin(t.Context(), f.Node().Catalog, node.Credentials{Secret: "new"})
	must(t, err)
	f.failOver()
	agent.Get(st.Purposes).Want(http.StatusUnauthorized)
	signIn("admin-secret-for-tests").Want(http.StatusUnauthorized)
	for start := time.Now(); len(f.Node().Store.Keys().Revived()) > 0 && time.Since(start) < time.Minute; {
		time.Sleep(100 * time.Millisecond)
	}
	f.Restart(0)
	agent.Get(st.Purposes).Want(http.StatusUnauthorized)
	f.As(signIn("new").Want(http.StatusOK).Text("access_token")).Get(st.Purposes).Want(http.StatusOK)
}

func TestTheAuditLogShowsAFailoverAndGivesNoIDTwice(t *testing.T) {
	f := newFailover(t)
	ids := func() (all map[int64]string) {
		var page struct {
			Data []struct {
				ID           int64
				Action, Time string
			}
		}
		f.Admin.Get("/admin/audit?limit=1000").Want(http.StatusOK).Decode(&page)
		all = map[int64]string{}
		for _, entry := range page.Data {
			all[entry.ID] = entry.Action + " " + entry.Time
		}
		return all
	}
	ids()
	f.replica.FallBehind(t)
	createNamed(f.Server, "lost").Want(http.StatusCreated)
	before := ids()
	f.failOver()
	f.Restart(0)
	createNamed(f.Server, "kept").Want(http.StatusCreated)
	after := ids()
	for id, entry := range after {
		if was, given := before[id]; given && was != entry {
			t.Errorf("entry %d was %q, and is %q", id, was, entry)
		}
	}
	st.ExpectEqual(t, "failovers in the log", strings.Count(fmt.Sprint(after), "failover"), 1)
	st.WantReplyFields(t, f.Admin.Get("/admin/audit/verify"), st.J{"intact": true, "entries": len(after)})
}

func TestReplicasThatArePromotedInTurnGiveNoNumberTwice(t *testing.T) {
	f := newFailover(t)
	sibling := f.primary.AddReplica(t)
	sibling.FallBehind(t)
	f.replica.FallBehind(t)
	type numbered struct {
		ID     int64
		Action string
	}
	numbers := func(s *st.Server) (key, firstEntry, lastEntry int64) {
		var (
			rotated numbered
			page    struct{ Data []numbered }
		)
		s.Admin.Post("/admin/keys/actions/rotate", st.J{"role": "data"}).Want(http.StatusOK).Decode(&rotated)
		s.Admin.Get("/admin/audit?limit=1000").Want(http.StatusOK).Decode(&page)
		for _, entry := range page.Data {
			if lastEntry = max(lastEntry, entry.ID); entry.Action == "failover" {
				firstEntry = entry.ID
			}
		}
		return rotated.ID, firstEntry, lastEntry
	}
	f.failOver()
	lostKey, _, lostEntry := numbers(f.Server)
	sibling.Promote(t)
	moved := f.AddNode(func(config *node.Config) { config.DatabaseURL = pgtest.At(f.url, sibling.Address()) })
	if key, entry, _ := numbers(moved); key <= lostKey || entry <= lostEntry {
		t.Errorf("key %d and entry %d follow key %d and entry %d", key, entry, lostKey, lostEntry)
	}
}

func TestANameThatLedToAStandbyIsTriedAgain(t *testing.T) {
	f := newFailover(t)
	f.replica.FallBehind(t)
	f.name.LeadTo(f.replica.Server)
	f.name.Cut()
	time.Sleep(catalog.MaxAge)
	st.ExpectEqual(t, "on a standby", st.StatusesAtOnce(20, func() st.Reply { return f.Admin.Get(st.DirectUsers) }), map[int]int{503: 20})
	f.name.LeadTo(f.primary)
	awaitServing(t, f.Server)
	wantAllConnectionsSound(t, f.Server)
}

func bothHosts(f *failover) string { return f.name.Address() + "," + f.replica.Address() }

func TestAPrimaryThatIsFencedReadOnlyIsLeft(t *testing.T) {
	t.Parallel()
	for _, fence := range []string{"SYSTEM", "DATABASE test1", "ROLE sluice"} {
		t.Run(fence, func(t *testing.T) {
			f := newFailover(t, bothHosts)
			wantAllConnectionsSound(t, f.Server)
			thief := f.NewClient()
			f.replica.FallBehind(t)
			pgtest.Exec(t, f.url, "ALTER "+fence+" SET default_transaction_read_only = on", "SELECT pg_reload_conf()")
			f.replica.Promote(t)
			moved := f.AddNode(func(config *node.Config) { config.DatabaseURL = pgtest.At(f.url, f.replica.Address()) })
			moved.Admin.Delete("/admin/clients/" + thief.ID).Want(http.StatusNoContent)
			awaitServing(t, f.Server)
			thief.Get(st.Purposes).Want(http.StatusUnauthorized)
			wantAllConnectionsSound(t, f.Server)
		})
	}
}

func TestAPrimaryThatGoesSilentIsLeftByAllConnectionsAtOnce(t *testing.T) {
	t.Parallel()
	for way, hosts := range map[string]func(*failover) string{"a name": func(f *failover) string { return f.name.Address() }, "a list": bothHosts} {
		t.Run(way, func(t *testing.T) {
			f := newFailover(t, hosts)
			wantAllConnectionsSound(t, f.Server)
			f.replica.FallBehind(t)
			f.name.Silence()
			underWay := make(chan st.Reply)
			go func() { underWay <- createNamed(f.Server, "stuck") }()
			if f.replica.Promote(t); way == "a name" {
				f.name.LeadTo(f.replica.Server)
			}
			awaitServing(t, f.Server)
			wantAllConnectionsSound(t, f.Server)
			(<-underWay).Want(http.StatusServiceUnavailable)
		})
	}
}

func TestNodesServeThroughPgBouncerAcrossAFailover(t *testing.T) {
	f := newFailover(t, func(f *failover) string { return pgtest.StartPgBouncer(f.t, f.name.Address()) })
	other := f.AddNode(func(config *node.Config) { config.DatabaseURL += "&pgbouncer=true&connection_limit=1&schema=public" })
	f.Column("login", "string", st.J{"index_type": "unique"})
	wantAllConnectionsSound(t, f.Server)
	wantAllConnectionsSound(t, other)
	other.Admin.Get("/admin/backup").Want(http.StatusOK)
	f.replica.FallBehind(t)
	f.failOver()
	awaitServing(t, other)
	wantAllConnectionsSound(t, other)
}

func TestAFenceIsSeenThroughThePooledSessionsThatItLeavesWritable(t *testing.T) {
	f := newFailover(t, func(f *failover) string { return pgtest.StartPgBouncer(f.t, f.name.Address()) })
	wantAllConnectionsSound(t, f.Server)
	pgtest.Exec(t, f.url, "ALTER ROLE sluice SET default_transaction_read_only = off", "ALTER DATABASE test1 SET default_transaction_read_only = true")
	time.Sleep(catalog.MaxAge)
	createNamed(f.Server, "under the role's own setting").Want(http.StatusCreated)
	pgtest.Exec(t, f.url, "ALTER ROLE sluice RESET default_transaction_read_only")
	time.Sleep(2 * catalog.MaxAge)
	f.Admin.Get(st.Purposes).Want(http.StatusServiceUnavailable)
}

func TestALockoutThatAFailoverLosesIsStoredAgain(t *testing.T) {
	f := newFailover(t)
	accessor := f.Accessor("ALL", []string{"id"}, st.UnderPolicy(f.Policy(
		st.WithThresholds(st.ExecutionLimit(1, 60, true)), st.J{"lockout": st.J{"after_refusals": 1, "within_seconds": 60}})))
	thief := f.NewClient()
	f.replica.FallBehind(t)
	thief.Read(accessor).Want(http.StatusOK)
	thief.Read(accessor).Want(http.StatusTooManyRequests)
	f.failOver()
	f.Restart(0)
	thief.Read(accessor).Want(http.StatusForbidden)
}
