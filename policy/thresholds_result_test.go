package policy_test

import (
	"fmt"
	"net/http"
	"slices"
	"sync"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

const resultLimitMessage = "access policy result threshold exceeded"

func TestExactlyTheMaximumNumberOfResultsPasses(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		for _, call := range bulkCallsUnder(t, s, s.Policy(st.WithThresholds(st.ResultLimit(2, true)))) {
			call.Reaching(3).Expect(s.Admin, call.Announces(gated.Got400))
			call.Reaching(2).Expect(s.Admin, gated.GotData)
		}
		st.ExpectEqual(t, "nicknames", gated.StoredNicknames(s), []string{"written", "written"})
	})
}

func TestOnlyRecordsThatPassSelectorConsentAndPolicyAreCounted(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		policy := s.ScriptPolicy(`return context.user.name !== "Customer 1"`, st.WithThresholds(st.ResultLimit(2, true)))
		write := gated.Write(t, s, policy)
		write.Reaching(3).Expect(s.Admin, gated.GotData)
		write.Reaching(4).Expect(s.Admin, gated.Got400)

		s.Admin.CreateUser(s.Mutator("{id} = ?", []string{"name"}), st.Row(st.J{"name": "Customer 0"}, "marketing")).Want(http.StatusOK)
		for _, read := range readsUnder(t, s, policy) {
			st.ExpectEqual(t, read.String(), slices.Sorted(slices.Values(read.Reaching(3).Send(s.Admin).Values("name"))), gated.NumberedNames(2, 3))
			read.Reaching(4).Expect(s.Admin, gated.Got400)
		}
	})
}

func TestTheWholeResultIsCountedOnTheFirstPage(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		read := gated.Read(t, s, s.Policy(st.WithThresholds(st.ResultLimit(5, true))))
		for _, query := range []string{"limit=1", "limit=1&starting_after=", "limit=1&ending_before=end", "limit=1&sort_key=name,id", "limit=1&sort_order=descending"} {
			s.Admin.ReadPage(read.ID, query, "Customer 6").Want(http.StatusBadRequest, resultLimitMessage)
			st.ExpectEqual(t, query, len(s.Admin.ReadPage(read.ID, query, "Customer 5").Rows()), 1)
		}
	})
}

func TestCountingStopsOnePastTheMaximum(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		ids := s.Admin.Read(s.Accessor("ALL", []string{"id"})).Values("id")
		for place, want := range map[int]string{3: "threw", 4: resultLimitMessage} {
			// The source's ids are its rows' places.
			script := fmt.Sprintf(`if ([%q, %d].includes(context.user.id)) throw "reached"; return true;`, ids[place-1], place)
			for _, call := range searchesUnder(t, s, s.ScriptPolicy(script, st.WithThresholds(st.ResultLimit(2, true)))) {
				call.Reaching(gated.Customers).Send(s.Admin).Want(http.StatusBadRequest, want)
			}
		}
	})
}

func TestAResultLimitIsAnErrorOrLooksLikeNoMatch(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		for _, call := range searchesUnder(t, s, s.Policy(st.WithThresholds(st.ResultLimit(2, true)))) {
			refused := call.Reaching(3).Send(s.Admin).Want(http.StatusBadRequest, resultLimitMessage)
			if !call.Way.Tool {
				st.ExpectEqual(t, call.String(), refused.Object(), st.J{"error": resultLimitMessage, "request_id": refused.Header.Get("X-Request-Id")})
			}
		}
		silent, other := s.Policy(st.WithThresholds(st.ResultLimit(2, false))), s.NewClient()
		besideAnAnnouncedLimit := s.Policy(st.WithThresholds(st.ResultLimit(2, false), st.ExecutionLimit(5, 60, true)))
		for _, policy := range []string{silent, besideAnAnnouncedLimit} {
			for _, call := range searchesUnder(t, s, policy) {
				st.ExpectIndistinguishable(t, call.String(), call.Reaching(3).Send(s.Admin), call.Reaching(0).Send(other))
			}
		}
		st.ExpectEqual(t, "nicknames", gated.StoredNicknames(s), nil)
	})
}

func TestALimitedReadMintsNoToken(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		policy := s.Policy(st.WithThresholds(st.ResultLimit(2, false), st.ExecutionLimit(2, 60, false)))
		var minted []string
		for _, way := range gated.Ways {
			read := way.Read(t, s, policy, way.NamesThrough(st.J{"transformer": st.Name("UUID"), "token_access_policy": st.Name("AllowAll")}))
			read.Reaching(3).Expect(s.Admin, gated.GotNothing)
			minted = append(minted, read.Send(s.Admin).Values("name")...)
			read.Expect(s.Admin, gated.GotNothing)
		}

		st.ExpectEqual(t, "tokens given", len(minted), len(gated.Ways))
		st.ExpectEqual(t, "tokens of Customer 1", slices.Sorted(slices.Values(s.Admin.TokensOfValue("Customer 1", "UUID", "AllowAll"))), slices.Sorted(slices.Values(minted)))
		st.ExpectEqual(t, "tokens of Customer 2", s.Admin.TokensOfValue("Customer 2", "UUID", "AllowAll"), []string{})
	})
}

func TestAMutatorChangesAllOfItsRecordsOrNone(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		mutator := s.Mutator("{name} <= ?", []string{"nickname", "external_alias"})

		s.Admin.Write(mutator, st.Row(st.J{"nickname": "written", "external_alias": "only-one"}), "Customer 3").Want(http.StatusConflict, "external_alias")

		st.ExpectEqual(t, "nicknames", gated.StoredNicknames(s), nil)
	})
}

func TestAMutatorKeepsToItsLimitWhileRecordsAreAdded(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		write := gated.Write(t, s, s.Policy(st.WithThresholds(st.ResultLimit(4, false)))).Reaching(2)
		adder := s.Mutator("{id} = ?", []string{"name"})

		var callers sync.WaitGroup
		replies := make([]st.Reply, 8)
		for i := range replies {
			callers.Go(func() { replies[i] = write.Send(s.Admin) })
			callers.Go(func() { s.Admin.CreateUser(adder, st.Row(st.J{"name": "Customer 1"})) })
		}
		callers.Wait()

		most := 0
		for _, reply := range replies {
			most = max(most, len(reply.Want(http.StatusOK).Object()["user_ids"].([]any)))
		}
		if most > 4 {
			t.Errorf("one call changed %d records, past the limit of 4", most)
		}
		st.ExpectEqual(t, "records changed", len(gated.StoredNicknames(s)), most)
		write.Expect(s.Admin, gated.GotNothing)
	})
}
