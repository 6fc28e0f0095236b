package web_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/ratelimit"
)

// heldLimit marks the executions that heldCounters hold.
const heldLimit = 1000

// heldCounters keep executions waiting until they are released.
type heldCounters struct {
	*ratelimit.Memory
	released chan struct{}
}

func (h *heldCounters) install(config *node.Config) {
	*h = heldCounters{ratelimit.NewMemory(0), make(chan struct{})}
	config.Counters = h
}

func (h *heldCounters) Take(ctx context.Context, charges []ratelimit.Charge, usage []ratelimit.Usage) (ratelimit.Decision, error) {
	if charges[0].Limits[0].Max == heldLimit && charges[0].Cost > 0 {
		<-h.released
	}
	return h.Memory.Take(ctx, charges, usage)
}

func inFlight(most int) st.Option { return func(config *node.Config) { config.MaxInFlight = most } }

// startReads returns once each client's read is held, or waits for its turn.
func startReads(accessor string, clients ...*st.Client) (statuses func() map[int]int) {
	var next atomic.Int64
	done := make(chan map[int]int)
	go func() {
		done <- st.StatusesAtOnce(len(clients), func() st.Reply { return clients[next.Add(1)-1].Read(accessor) })
	}()
	synctest.Wait()
	return func() map[int]int { return <-done }
}

func TestOverloadIsShedAndProbesAndAdminsStillGetIn(t *testing.T) {
	t.Parallel()
	var counters heldCounters
	st.Run(t, func(t *testing.T, s *st.Server) {
		defer counters.Close()
		accessor, thief, other := s.Accessor("ALL", []string{"name"}, s.UnderLimits(heldLimit, 60, 0)), s.NewClient(), s.NewClient()
		statuses := startReads(accessor, s.NewClient(), s.NewClient())

		if wait := other.Read(accessor).Want(http.StatusServiceUnavailable, "overloaded").Header.Get("Retry-After"); wait != "1" {
			t.Errorf("Retry-After is %q, want 1", wait)
		}
		s.As("").Get("/healthz").Want(http.StatusOK)
		s.SignIn(s.Admin.ID, "admin-secret-for-tests").Post("/admin/suspensions", st.J{"subject": thief.ID}).Want(http.StatusCreated)

		close(counters.released)
		st.ExpectEqual(t, "the calls in flight", statuses(), map[int]int{http.StatusOK: 2})
		other.Read(accessor).Want(http.StatusOK)
	}, counters.install, inFlight(2))
}

func TestNoSubjectHoldsMoreThanAQuarterOfTheTurns(t *testing.T) {
	t.Parallel()
	var counters heldCounters
	st.Run(t, func(t *testing.T, s *st.Server) {
		defer counters.Close()
		held, free := s.Accessor("ALL", []string{"name"}, s.UnderLimits(heldLimit, 60, 0)), s.Accessor("ALL", []string{"name"})
		greedy, other := s.NewClient(), s.NewClient()
		statuses := startReads(held, slices.Repeat([]*st.Client{greedy}, 8)...)

		other.Read(free).Want(http.StatusOK)
		greedy.Post(accessorsPath, st.J{"accessor_id": free, "context": st.J{"jwt": other.Token}}).Want(http.StatusOK)

		time.Sleep(3 * time.Second)
		close(counters.released)
		st.ExpectEqual(t, "its calls", statuses(), map[int]int{http.StatusOK: 2, http.StatusServiceUnavailable: 6})
	}, counters.install, inFlight(8))
}

func TestACallThatWaitedForItsTurnIsJudgedAfterTheWait(t *testing.T) {
	t.Parallel()
	var counters heldCounters
	st.Run(t, func(t *testing.T, s *st.Server) {
		defer counters.Close()
		held, free := s.Accessor("ALL", []string{"name"}, s.UnderLimits(heldLimit, 60, 0)), s.Accessor("ALL", []string{"name"})
		first, second := startReads(held, s.NewClient()), startReads(free, s.NewClient())

		s.Admin.Delete(st.Accessors + "/" + free).Want(http.StatusNoContent)
		close(counters.released)

		st.ExpectEqual(t, "statuses", []map[int]int{first(), second()}, []map[int]int{{http.StatusOK: 1}, {http.StatusBadRequest: 1}})
	}, counters.install, inFlight(1))
}

func largestCall(s *st.Server) string {
	call := fmt.Sprintf(`{"accessor_id": %q}`, s.Accessor("ALL", []string{"name"}))
	return call + strings.Repeat(" ", 4<<20-len(call))
}

func TestStalledUploadsHoldOnlyTheirSendersShare(t *testing.T) {
	t.Parallel()
	st.Run(t, func(_ *testing.T, s *st.Server) {
		large, greedy := largestCall(s), s.NewClient()
		var stalled []func() st.Reply
		for range 4 {
			stalled = append(stalled, greedy.Stall(accessorsPath, large))
		}

		s.NewClient().Post(accessorsPath, large).Want(http.StatusOK)

		for _, finish := range stalled {
			finish().Want(http.StatusOK)
		}
	})
}

func TestStalledSmallBodiesAreBoundedForEachSender(t *testing.T) {
	t.Parallel()
	st.Run(t, func(_ *testing.T, s *st.Server) {
		accessor, greedy := s.Accessor("ALL", []string{"name"}), s.NewClient()
		var stalled []func() st.Reply
		for range 4 {
			stalled = append(stalled, greedy.Stall(accessorsPath, st.J{"accessor_id": accessor}))
		}

		s.NewClient().Read(accessor).Want(http.StatusOK)
		greedy.Read(accessor).Want(http.StatusServiceUnavailable, "this caller")

		for _, finish := range stalled {
			finish().Want(http.StatusOK)
		}
	}, inFlight(4))
}

func TestASpentGuardDoesNotStopAnAdminFromSuspending(t *testing.T) {
	t.Parallel()
	st.Run(t, func(_ *testing.T, s *st.Server) {
		accessor, thief := s.Accessor("ALL", []string{"name"}), s.NewClient()
		s.AddGuard("everyone", st.CallsPer("global", 1, 60))
		thief.Read(accessor).Want(http.StatusOK)
		thief.Read(accessor).Want(http.StatusTooManyRequests)

		suspend(s, thief.ID)

		thief.Read(accessor).Want(http.StatusForbidden)
	})
}

func TestASuspendedSubjectLosesTheRoomOfItsUploads(t *testing.T) {
	t.Parallel()
	st.Run(t, func(_ *testing.T, s *st.Server) {
		large := largestCall(s)
		var stalled []func() st.Reply
		for range 4 {
			thief := s.NewClient()
			stalled = append(stalled, thief.Stall(accessorsPath, large))
			suspend(s, thief.ID)
		}

		s.NewClient().Post(accessorsPath, large).Want(http.StatusOK)

		for _, finish := range stalled {
			finish().Want(http.StatusForbidden)
		}
	})
}

func TestStrangersCannotKeepAnAdminAtTheirAddressFromSigningIn(t *testing.T) {
	t.Parallel()
	st.Run(t, func(_ *testing.T, s *st.Server) {
		finish := s.As("").Stall("/oidc/token", "grant_type=unknown")
		s.SignIn(s.Admin.ID, "admin-secret-for-tests")
		finish().Want(http.StatusBadRequest)
	}, inFlight(1))
}

// begin sends a call, and returns its response unread.
func begin(t *testing.T, s *st.Server, c *st.Client, body io.Reader) *http.Response {
	request, _ := http.NewRequest(http.MethodPost, s.URL+accessorsPath, body)
	request.Header.Set("Authorization", "Bearer "+c.Token)
	response, err := s.HTTP.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	return response
}

func TestBodiesOfUnknownLengthAreReadToTheLimit(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	large := largestCall(s)
	for body, want := range map[string]int{large[:100<<10]: http.StatusOK, large: http.StatusOK, large + " ": http.StatusRequestEntityTooLarge} {
		response := begin(t, s, s.Admin, io.MultiReader(strings.NewReader(body)))
		response.Body.Close()
		st.ExpectEqual(t, fmt.Sprint("the status for ", len(body), " bytes"), response.StatusCode, want)
	}
}

func TestUnreadRepliesHoldOnlyTheirCallersShareAndEndWithItsSuspension(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.CopyUser(s.AddUsers(st.J{"nickname": strings.Repeat("n", 1<<20)})[0], 8)
		accessor, greedy := s.Accessor("ALL", []string{"nickname"}), s.NewClient()
		var unread []io.ReadCloser
		for range 2 {
			unread = append(unread, begin(t, s, greedy, strings.NewReader(fmt.Sprintf(`{"accessor_id": %q}`, accessor))).Body) //nolint:bodyclose // It is, below.
		}

		greedy.Read(accessor).Want(http.StatusServiceUnavailable, "this caller")
		greedy.ReadPage(accessor, "limit=1").Want(http.StatusOK)
		s.NewClient().Read(accessor).Want(http.StatusOK)

		suspend(s, greedy.ID)
		for _, body := range unread {
			if taken, err := io.Copy(io.Discard, body); err == nil || taken > 2<<20 {
				t.Errorf("once suspended, it took %d bytes: %v", taken, err)
			}
			body.Close()
		}
	})
}
