package policy_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"regexp"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
	"github.com/sluice-vault/sluice/internal/sluicetest/redistest"
)

func addDistinctBudget(s *st.Server, records, seconds int, fields ...st.J) {
	s.AddGuard("people", st.Merge(st.J{"counts": "distinct_records"}, fields), st.CallsPer("user", records, seconds))
}

func TestADistinctBudgetSpansEveryWayToARecordAndRepeatsAreFree(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		policy, agent := s.Policy(), s.NewClient()
		read, write, walk := gated.Read(t, s, policy), gated.Write(t, s, policy), gated.NewWalk(t, s, policy)
		tokenOf, users := s.TokenReader("name", s.RandomTokenizer("tokenizebyreference")), s.AddUsers(gated.NumberedCustomers(7, 8)...)
		seventh, eighth := tokenOf(users[0]), tokenOf(users[1])
		addDistinctBudget(s, 4, 3600)

		walk.Client = agent
		walk.Forward(1, 2)
		read.Reaching(5).Expect(agent, gated.Got429)
		write.Reaching(5).Expect(agent, gated.Got429)
		write.Reaching(3).Expect(agent, gated.GotData)
		agent.Post(st.Tokens+"/actions/resolve", st.J{"tokens": []string{seventh, eighth}}).Want(http.StatusTooManyRequests)
		st.ExpectEqual(t, "the last place", agent.Resolve([]string{seventh}), gated.NumberedNames(7))
		agent.Read(s.Accessor("{id} = ?", []string{"name"}), users[0]).Want(http.StatusOK, "Customer 7")
		read.Reaching(3).Expect(agent, gated.GotData, gated.GotData)
		gated.Creation(t, s, policy).Expect(agent, gated.GotData)
		walk.Next(2).Want(http.StatusTooManyRequests)
		s.Admin.Get("/admin/usage?resource=people&subject="+agent.ID).Want(http.StatusOK, `"used":4`)

		s.Restart(time.Minute)
		read.Reaching(4).Expect(agent, gated.Got429)
		read.Reaching(3).Expect(agent, gated.GotData)
		s.Admin.Post("/admin/usage/reset", st.J{"subject": agent.ID}).Want(http.StatusNoContent)
		s.Restart(0)
		read.Reaching(4).Expect(agent, gated.GotData)
	})
}

func TestTokensOfSeveralPoliciesArePaidForTogetherOrNotAtAll(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		first, second, agent := s.Admin.Tokenize("one", s.Policy()), s.Admin.Tokenize("two", s.Policy()), s.NewClient()
		addDistinctBudget(s, 1, 3600)
		agent.Post(st.Tokens+"/actions/resolve", st.J{"tokens": []string{first, second}}).Want(http.StatusTooManyRequests)
		st.ExpectEqual(t, "afterwards", agent.Resolve([]string{second, second}), []string{"two", "two"})
	})
}

func TestAnExceptedClientIsCountedOnlyWhenItCallsForAnEndUser(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		issuer, job := issuerOfSubjects(t, s, "https://id.example.com", "data"), s.NewClient(st.J{"name": "Nightly"})
		reads := readsUnder(t, s, s.Policy())
		addDistinctBudget(s, 2, 3600, st.J{"except_clients": []string{"nightly", s.Admin.ID}})
		for _, read := range reads {
			if read = read.Reaching(3); !read.Way.Tool {
				read.OnBehalfOf(issuer.Token("user-1")).Expect(job, gated.Got429)
				read.OnBehalfOf(issuer.Token(job.ID)).Expect(job, gated.Got429)
				read.OnBehalfOf(job.Token).Expect(s.NewClient(), gated.Got429)
			}
			read.Expect(job, gated.GotData)
		}
		s.Admin.Put("/admin/clients/"+job.ID, st.J{"name": "Weekly", "scopes": []string{"data"}}).Want(http.StatusOK)
		s.Restart(0)
		namesake := s.NewClient(st.J{"name": "Nightly"})
		for _, read := range reads {
			read.Reaching(3).Expect(namesake, gated.Got429)
			read.Reaching(3).Expect(job, gated.GotData)
		}
		s.Admin.Post("/admin/guards", st.Merge(st.CallsPer("user", 1, 60), []st.J{{"name": "typo", "except_clients": []string{"nitely"}}})).
			Want(http.StatusBadRequest, "except_clients[0]")
	})
}

func TestAnImportReachesOnlyTheUsersThatItChanges(t *testing.T) {
	gated.Run(t, func(_ *testing.T, s *st.Server) {
		s.Column("login", "string", st.J{"index_type": "unique"})
		through := s.Mutator("{id} = ?", []string{"login", "nickname"})
		send := func(nickname string) st.Reply {
			return s.Admin.Post("/admin/import", st.J{
				"mutator": through, "purposes": []string{"operational"}, "columns": []string{"login", "nickname"}, "key": "login",
				"rows": [][]string{{"a", nickname}, {"b", nickname}, {"c", nickname}},
			})
		}
		addDistinctBudget(s, 2, 3600)
		send("new").Want(http.StatusOK, `"created":3`)
		send("changed").Want(http.StatusTooManyRequests)
		s.EditGuard("people", st.J{"except_clients": []string{s.Admin.ID}})
		send("changed").Want(http.StatusOK, `"updated":3`)
	})
}

// readsOfTwoNames returns a read in each way, which takes two names and matches either.
func readsOfTwoNames(t *testing.T, s *st.Server) (reads []gated.Call) {
	for _, way := range gated.Ways {
		either := st.J{"selector_config": st.J{"where_clause": "{name} = ? OR {name} = ?"}}
		if way.Query {
			either = st.J{"sql": "SELECT id, name FROM customers WHERE name IN (?, ?)", "parameters": st.Names("name", "name_2")}
		}
		reads = append(reads, way.Read(t, s, s.Policy(), either))
	}
	return reads
}

func TestADistinctBudgetAgreesWithANaiveModel(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		const limit, window = 3, 10 * time.Second
		reads, agent := readsOfTwoNames(t, s), s.NewClient()
		type record struct {
			inSource bool
			customer int
		}
		addDistinctBudget(s, limit, int(window.Seconds()))
		random, lastReached, outcomes := rand.New(rand.NewPCG(1, 2)), map[record]time.Time{}, map[int]int{}
		for step := range 150 {
			time.Sleep(time.Duration(random.IntN(4)) * time.Second)
			read := reads[random.IntN(len(reads))]
			asked, held := []int{1 + random.IntN(gated.Customers), 1 + random.IntN(gated.Customers)}[:1+random.IntN(2)], map[record]bool{}
			for reached, at := range lastReached {
				if time.Since(at) < window {
					held[reached] = true
				}
			}
			for _, customer := range asked {
				held[record{read.Way.Query, customer}] = true
			}
			want := http.StatusTooManyRequests
			if len(held) <= limit {
				want = http.StatusOK
				for _, customer := range asked {
					lastReached[record{read.Way.Query, customer}] = time.Now()
				}
			}
			outcomes[want]++
			names := gated.NumberedNames(asked[0], asked[len(asked)-1])
			values := st.J{"selector_values": names}
			if read.Way.Tool {
				values = st.J{"name": names[0], "name_2": names[1]}
			}
			st.ExpectEqual(t, fmt.Sprint("step ", step, ", a ", read), read.With(values).Send(agent).Status, want)
		}
		st.ExpectEqual(t, "kinds of outcome", len(outcomes), 2)
	})
}

func TestALockoutAndADistinctBudgetAskRedisNothingBeforeTheRecordIsRead(t *testing.T) {
	t.Parallel()
	redis := redistest.Start(t)
	s := st.Start(t, func(config *node.Config) { config.RedisURL = redis.URL }, gated.WithCustomersIn(t, "shop"))
	s.AddUsers(gated.NumberedCustomers(1)...)
	addDistinctBudget(s, 9, 3600)
	limits := st.WithThresholds(st.ExecutionLimit(9, 60, true))
	scriptsRunBy := func(way gated.Way, policy, outcome string) string {
		read := way.Read(t, s, s.ScriptPolicy(policy, limits, withLockout(3, 600, 0)))
		read.Expect(s.Admin, outcome) // loads the scripts
		redis.Do("CONFIG", "RESETSTAT")
		read.Expect(s.Admin, outcome)
		return regexp.MustCompile(`cmdstat_evalsha:calls=(\d+)`).FindStringSubmatch(fmt.Sprint(redis.Do("INFO", "commandstats")))[1]
	}
	for _, way := range gated.Ways {
		st.ExpectEqual(t, way.String()+", up to the record", scriptsRunBy(way, "throw context.user.name", gated.Got400), "1")
		st.ExpectEqual(t, way.String()+", in all", scriptsRunBy(way, "return true", gated.GotData), "2")
	}
}
