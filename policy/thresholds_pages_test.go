package policy_test

import (
	"encoding/base64"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

func TestAWalkIsOneExecutionHoweverOftenItTurns(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		policy := s.Policy(st.WithThresholds(st.ExecutionLimit(1, 60, true), st.ResultLimit(gated.Customers, true)))

		fromStart := gated.NewWalk(t, s, policy)
		fromStart.Forward(1, 2)
		for range 3 {
			fromStart.Forward(3, 4, 5)
			fromStart.Forward(6)
			fromStart.Back(4, 5)
			fromStart.Back(3)
			fromStart.Back(1, 2)
		}

		fromEnd := gated.NewWalk(t, s, policy)
		fromEnd.Back(5, 6)
		fromEnd.Back(1, 2, 3, 4)
		fromEnd.Forward(5, 6)

		for _, query := range []string{"", "limit=2", "starting_after=", "ending_before=end"} {
			s.Admin.ReadPage(fromStart.Accessor, query, "Customer%").Want(http.StatusTooManyRequests)
			s.Admin.ReadPage(fromEnd.Accessor, query, "Customer%").Want(http.StatusTooManyRequests)
		}
	})
}

func TestACursorThatIsMadeUpOrAlteredIsRefused(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		w := gated.NewWalk(t, s, s.Policy())
		w.Forward(1, 2)
		given := w.At.Next
		cursors := []string{"made-up", "name:Customer 2,id:" + w.Accessor, given[1:], given[:len(given)-1], given + "A", given + "=", given + "\n", given[:9] + "\r" + given[9:]}
		for _, i := range []int{0, 1, 2, 5, 20, len(given) / 2, len(given) - 1} {
			other := "A"
			if given[i] == 'A' {
				other = "B"
			}
			cursors = append(cursors, given[:i]+other+given[i+1:])
		}

		for _, cursor := range cursors {
			for _, direction := range []string{"starting_after", "ending_before"} {
				w.Page(direction, cursor, 2).Want(http.StatusBadRequest, direction)
			}
		}
		w.Forward(3, 4)
	})
}

func TestACursorIsBoundToItsSubjectAccessorValuesAndOrder(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		policy, other := s.Policy(), s.NewClient()
		w := gated.NewWalk(t, s, policy)
		w.Forward(1, 2)
		after := "starting_after=" + w.At.Next
		byName := after + "&sort_key=name,id"
		onBehalfOf := func(jwt string) st.J {
			return st.J{"accessor_id": w.Accessor, "selector_values": []string{"Customer%"}, "context": st.J{"jwt": jwt}}
		}

		for _, moved := range []st.Reply{
			other.ReadPage(w.Accessor, byName, "Customer%"),
			s.Admin.Post("/userstore/api/accessors?"+byName, onBehalfOf(other.Token)),
			s.Admin.ReadPage(gated.NewWalk(t, s, policy).Accessor, byName, "Customer%"),
			s.Admin.ReadPage(w.Accessor, byName, "%"),
			s.Admin.ReadPage(w.Accessor, byName+"&sort_order=descending", "Customer%"),
			s.Admin.ReadPage(w.Accessor, after+"&sort_key=created,id", "Customer%"),
			s.Admin.ReadPage(w.Accessor, after, "Customer%"),
		} {
			moved.Want(http.StatusBadRequest, "starting_after")
		}

		s.Restart(time.Second)
		sameSubject := other.Post("/userstore/api/accessors?"+byName, onBehalfOf(s.Admin.Token))
		st.ExpectEqual(t, "through another bearer", sameSubject.Values("name"), gated.NumberedNames(3, 4, 5, 6))
	})
}

func TestACursorAcceptsAnotherSpellingOfItsSelectorValues(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		accessor := s.Accessor("{name} = ANY(?)", []string{"name"})
		next := s.Admin.ReadPage(accessor, "sort_key=name,id&limit=1", gated.NumberedNames(1, 2)).Page().Next

		reordered := s.Admin.ReadPage(accessor, "sort_key=name,id&starting_after="+next, gated.NumberedNames(2, 1))

		st.ExpectEqual(t, "page", reordered.Values("name"), gated.NumberedNames(2))
	})
}

func TestACursorHidesTheSortValueOfAMaskedColumn(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		s.AddUsers(st.J{"nickname": "hidden"}, st.J{"nickname": strings.Repeat("hidden", 20)}, st.J{"nickname": "last"})
		accessor := s.Accessor("ALL", nil, st.J{"columns": []st.J{{"column": st.Name("nickname"), "transformer": st.Name("Redact")}}})

		short := s.Admin.ReadPage(accessor, "sort_key=nickname,id&limit=1").Page().Next
		long := s.Admin.ReadPage(accessor, "sort_key=nickname,id&limit=2").Page().Next

		if decoded, err := base64.RawURLEncoding.DecodeString(strings.TrimPrefix(short, "sealed:")); err != nil || strings.Contains(short+string(decoded), "hidden") {
			t.Errorf("the cursor decodes to %q, %v", decoded, err)
		}
		st.ExpectEqual(t, "length of the cursor", len(long), len(short))
	})
}

func TestEachPageRunsConsentAndPolicyAfresh(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		policy := s.Policy(st.WithThresholds(st.ExecutionLimit(1, 60, true), st.ResultLimit(gated.Customers, true)))
		w := gated.NewWalk(t, s, policy)
		w.Forward(1)

		withdrawal := st.J{"name": st.J{"value": "Customer 2", "purpose_additions": st.Names("marketing"), "purpose_deletions": st.Names("operational")}}
		s.Admin.Write(s.Mutator("{name} = ?", []string{"name"}), withdrawal, "Customer 2").Want(http.StatusOK)
		w.Forward(3)

		allButFour := s.ScriptPolicy(`return context.user.name !== "Customer 4"`)
		s.Edit(st.Policies, policy, st.J{"components": []st.J{{"policy": st.ID(allButFour)}}}).Want(http.StatusOK)
		w.Forward(5)

		s.Edit(st.Policies, policy, st.J{"components": []st.J{{"policy": st.Name("DenyAll")}}}).Want(http.StatusOK)
		st.ExpectEqual(t, "once denied", gated.Outcome(w.Next(1)), gated.GotNothing)
	})
}

func TestAWalkStopsAtTheResultLimitWhenRecordsAreAdded(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		announced, silent := s.Policy(st.WithThresholds(st.ResultLimit(6, true))), s.Policy(st.WithThresholds(st.ResultLimit(6, false)))
		forward, backward, zigzag := gated.NewWalk(t, s, announced), gated.NewWalk(t, s, silent), gated.NewWalk(t, s, announced)
		forward.Forward(1, 2)
		backward.Back(5, 6)
		zigzag.Forward(1, 2)
		zigzag.Forward(3, 4, 5, 6)

		gated.AddCustomersLater(s, 21, 22)

		forward.Forward(21, 22, 3)
		forward.Next(2).Want(http.StatusBadRequest, resultLimitMessage)
		forward.Forward(4)
		forward.Next(1).Want(http.StatusBadRequest, resultLimitMessage)

		backward.Back(21, 22, 3, 4)
		st.ExpectIndistinguishable(t, "silent", backward.Prev(1), s.Admin.Read(backward.Accessor, "nobody"))

		zigzag.Prev(1).Want(http.StatusBadRequest, resultLimitMessage)
	})
}

func TestAWalkCountsOlderRecordsThatJoinItsResult(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		s.AddUsers(st.J{"name": "Prospect"})
		w := gated.NewWalk(t, s, s.Policy(st.WithThresholds(st.ResultLimit(6, true))))
		w.Forward(1, 2)
		w.Forward(3, 4, 5, 6)

		gated.RenameLater(s, "Prospect", "Customer 21")

		w.Prev(1).Want(http.StatusBadRequest, resultLimitMessage)
	})
}

func TestAWalkCountsAnAddedRecordOnceHoweverOftenItTurns(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		w := gated.NewWalk(t, s, s.Policy(st.WithThresholds(st.ResultLimit(7, true))))
		w.Forward(1, 2)

		gated.AddCustomersLater(s, 21)

		for range 3 {
			w.Forward(21, 3)
			w.Forward(4, 5, 6)
			w.Back(21, 3)
			w.Back(1, 2)
		}
	})
}

func TestAWalkCountsManyAddedRecordsInAShortCursor(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		w := gated.NewWalk(t, s, s.Policy(st.WithThresholds(st.ResultLimit(100, true))))
		w.Forward(1, 2)
		time.Sleep(time.Second)
		s.CopyUser(s.AddUsers(gated.NumberedCustomers(21)...)[0], 99)

		w.Forward(slices.Repeat([]int{21}, 98)...)

		w.Next(1).Want(http.StatusBadRequest, resultLimitMessage)
		if len(w.At.Next) > 2048 {
			t.Errorf("the cursor has grown to %d characters", len(w.At.Next))
		}
	})
}

func TestAWalkMayEditItsRecordsAsItGoes(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		w := gated.NewWalk(t, s, s.Policy(st.WithThresholds(st.ResultLimit(gated.Customers, true))))
		write := gated.Write(t, s, s.Policy()).Reaching(gated.Customers)
		for n := 1; n < gated.Customers; n += 2 {
			w.Forward(n, n+1)
			time.Sleep(time.Second)
			write.Expect(s.Admin, gated.GotData)
		}
	})
}

func TestAWalkObeysTheResultLimitNowInForce(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		policy := s.Policy()
		w := gated.NewWalk(t, s, policy)
		w.Forward(1, 2)

		s.Edit(st.Policies, policy, st.WithThresholds(st.ResultLimit(3, true))).Want(http.StatusOK)
		w.Forward(3)
		w.Next(1).Want(http.StatusBadRequest, resultLimitMessage)

		s.Edit(st.Policies, policy, st.WithThresholds(st.ResultLimit(6, true))).Want(http.StatusOK)
		w.Forward(4, 5, 6)
	})
}

func TestALaterPageDoesNotRecountTheResult(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		w := gated.NewWalk(t, s, s.ScriptPolicy(`if (context.client.fail && context.user.name === "Customer 1") throw "recounted"; return true;`,
			st.WithThresholds(st.ResultLimit(gated.Customers, true))))
		w.Forward(1, 2)

		w.Context = st.J{"fail": true}
		w.Forward(3, 4)
		w.First(1).Want(http.StatusBadRequest, "threw")
	})
}

func TestAWalkIsFreeForAWhileFromItsFirstCall(t *testing.T) {
	t.Parallel()
	for setting, free := range map[time.Duration]time.Duration{0: 10 * time.Minute, 2 * time.Minute: 2 * time.Minute} {
		t.Run(free.String(), func(t *testing.T) {
			gated.Run(t, func(t *testing.T, s *st.Server) {
				w := gated.NewWalk(t, s, s.Policy(st.WithThresholds(st.ExecutionLimit(1, 5, true), st.ResultLimit(6, true))))
				w.Forward(1)
				time.Sleep(free - time.Second)
				w.First(1).Want(http.StatusOK) // This uses up the limit.
				w.Forward(2)

				time.Sleep(2 * time.Second)
				w.Next(1).Want(http.StatusTooManyRequests)
				time.Sleep(5 * time.Second)
				w.Forward(3)
				w.First(1).Want(http.StatusTooManyRequests)
				w.Forward(4) // The new execution has free pages of its own.

				time.Sleep(free)
				gated.AddCustomersLater(s, 0)
				w.Next(1).Want(http.StatusBadRequest, resultLimitMessage)
			}, func(config *node.Config) { config.FreeWalk = setting })
		})
	}
}

func TestAWalkContinuesAsANewExecutionAfterItsAccessorIsEdited(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		w := gated.NewWalk(t, s, s.Policy(st.WithThresholds(st.ExecutionLimit(2, 60, true), st.ResultLimit(6, true))))
		w.Forward(1)

		s.Edit(st.Accessors, w.Accessor, st.J{"description": "Edited"}).Want(http.StatusOK)
		w.Forward(2)
		w.Forward(3)

		s.Edit(st.Accessors, w.Accessor, st.J{"selector_config": st.J{"where_clause": "{name} LIKE ? AND {name} != 'Customer 4'"}}).Want(http.StatusOK)
		w.Next(1).Want(http.StatusTooManyRequests)
		time.Sleep(time.Minute)
		w.Forward(5)

		gated.AddCustomersLater(s, 0, 11)
		s.Edit(st.Accessors, w.Accessor, st.J{"description": "Edited again"}).Want(http.StatusOK)
		w.Next(1).Want(http.StatusBadRequest, resultLimitMessage)
	})
}
