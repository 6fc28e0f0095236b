package report_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/ident"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

var (
	logEntries = flag.Int("log-entries", 10_000_000, "how many entries BenchmarkReports puts in the log")
	logBatch   = flag.Int("log-batch", 1000, "how many of them share a flush: many on a busy server, few on a quiet one")
	onPostgres = flag.Bool("log-postgres", false, "keep that log in PostgreSQL")
)

// fillLog spreads reads of 100,000 users by 100 agents evenly over the log, which is the worst case:
// every block has entries of every agent. The thief makes 60,000 reads in the middle of it.
func fillLog(b *testing.B, s *st.Server, person ident.ID) {
	users := make([]ident.ID, 100_000)
	for i := range users {
		users[i] = ident.New()
	}
	users[0] = person
	store, random := s.Node().Store, rand.New(rand.NewPCG(1, 2))
	resource := audit.Resource{Kind: "accessor", Name: "GetCustomer", ResourceID: ident.New()}
	access := audit.Access{Target: audit.User, Shown: "name email", Masked: "card"}
	request, batch := ident.New().String(), []*audit.Entry(nil)
	for i := range *logEntries {
		subject := fmt.Sprint("agent-", random.IntN(100))
		if since := i - *logEntries/2; since >= 0 && since < 120_000 && i%2 == 0 {
			subject = "thief"
		}
		batch = append(batch, &audit.Entry{
			Time: time.Now(), Actor: audit.Actor{Subject: subject, Issuer: "https://login.example.com", IP: "192.0.2.1", RequestID: request},
			Action: audit.Execute, Resource: resource, Outcome: audit.Allowed, Count: 1, Results: 1,
			Records: []ident.ID{users[random.IntN(len(users))]}, Accesses: audit.Accesses{Usual: access},
		})
		if len(batch) == *logBatch || i == *logEntries-1 {
			if err := store.AppendAudit(b.Context(), batch); err != nil {
				b.Fatal(err)
			}
			batch = nil
		}
	}
	for more := true; more; {
		var err error
		if more, err = store.SummarizeAudit(b.Context()); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkReports(b *testing.B) {
	var options []st.Option
	if *onPostgres {
		options = append(options, st.OnPostgresAndRedis(b))
	}
	s := st.Start(b, options...)
	person := addPeople(s, "ann")[0]
	fillLog(b, s, ident.Must(person))
	measure := func(name, path string) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				s.Admin.Get(path).Want(http.StatusOK)
			}
		})
	}
	measure("thief", "/admin/incident?subject=thief")
	measure("thief_as_CSV", "/admin/incident?subject=thief&format=csv")
	measure("agent_in_every_block", "/admin/incident?subject=agent-7")
	measure("its_next_page", "/admin/incident?subject=agent-7&limit=1500&starting_after="+incidentOf(s, "agent-7").Next)
	measure("one_person", exportOf(person))
	measure("erasures", "/admin/erasures")
}
