package auth_test

import (
	"context"
	"net/http"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/auth/authtest"
	"github.com/sluice-vault/sluice/internal/fault"
)

// withIssuer runs a test on a fake clock, against an issuer on a real socket.
func withIssuer(t *testing.T, test func(*testing.T, *authtest.Issuer)) {
	issuer := authtest.NewIssuer(t)
	synctest.Test(t, func(t *testing.T) { test(t, issuer) })
}

func wantFetches(t *testing.T, issuer *authtest.Issuer, want int) {
	t.Helper()
	if got := issuer.Fetches(); got != want {
		t.Fatalf("keys were fetched %d times, want %d", got, want)
	}
}

// gate holds requests back until its channel is closed.
type gate struct{ open chan struct{} }

func (g *gate) RoundTrip(request *http.Request) (*http.Response, error) {
	select {
	case <-g.open:
		return (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	case <-request.Context().Done():
		return nil, request.Context().Err()
	}
}

func TestRotationIsPickedUpAtOnce(t *testing.T) {
	withIssuer(t, func(t *testing.T, issuer *authtest.Issuer) {
		f := newFixture(t, issuer.Definition())
		old := issuer.Token("user-1")
		f.accepts(old)
		issuer.Rotate()
		f.accepts(issuer.Token("user-1"))
		f.accepts(old)
		wantFetches(t, issuer, 2)

		sameID := authtest.NewKey(t, "ES256")
		sameID.ID = issuer.Key().ID
		issuer.Publish(sameID.JWK())
		f.accepts(sameID.Sign(issuer.Claims(nil)))
		f.refuses(old, "(kid)")
	})
}

func TestFloodOfUnknownKeysCausesFewFetches(t *testing.T) {
	withIssuer(t, func(t *testing.T, issuer *authtest.Issuer) {
		f := newFixture(t)
		stranger := authtest.NewKey(t, "ES256")
		for n := range 100 {
			f.trustIssuers(issuer.Definition())
			stranger.ID = strconv.Itoa(n)
			f.refuses(stranger.Sign(issuer.Claims(nil)), "(kid)")
		}
		f.accepts(issuer.Token("user-1"))
		wantFetches(t, issuer, 3)

		issuer.Rotate()
		time.Sleep(5 * time.Second)
		f.accepts(issuer.Token("user-1"))
	})
}

func TestWithdrawnKeyStopsWorkingAtTheNextRefresh(t *testing.T) {
	withIssuer(t, func(t *testing.T, issuer *authtest.Issuer) {
		f := newFixture(t, issuer.Definition())
		token := issuer.Token("user-1")
		f.accepts(token)
		issuer.Publish()
		time.Sleep(5*time.Minute - time.Second)
		f.accepts(token)
		time.Sleep(time.Second)
		f.refuses(token, "(kid)")
	})
}

func TestEditedKeySourceBitesAtOnce(t *testing.T) {
	issuer, other := authtest.NewIssuer(t), authtest.NewIssuer(t)
	f := newFixture(t, issuer.Definition())
	token := issuer.Token("user-1")
	f.accepts(token)
	f.trustIssuers(auth.Issuer{URL: issuer.URL, Audiences: []string{authtest.Audience}, JWKSURL: other.JWKSURL})
	f.refuses(token, "(kid)")
}

func TestKeysOutlastAShortOutageOnly(t *testing.T) {
	withIssuer(t, func(t *testing.T, issuer *authtest.Issuer) {
		f := newFixture(t, issuer.Definition())
		f.accepts(issuer.Token("user-1"))
		issuer.SetDown(true)

		time.Sleep(59 * time.Minute)
		f.trustIssuers(issuer.Definition(auth.Data))
		for range 10 {
			f.accepts(issuer.Token("user-1"))
		}
		wantFetches(t, issuer, 2)
		f.refuses(authtest.NewKey(t, "ES256").Sign(issuer.Claims(nil)), "(kid)")

		time.Sleep(time.Minute)
		for range 10 {
			wantFault(t, f.verify(issuer.Token("user-1")), fault.Unavailable, "status 503")
		}
		wantFetches(t, issuer, 6)

		issuer.SetDown(false)
		time.Sleep(5 * time.Second)
		f.accepts(issuer.Token("user-1"))
	})
}

func TestCallsShareOneFetchEvenIfItsCallerHangsUp(t *testing.T) {
	withIssuer(t, func(t *testing.T, issuer *authtest.Issuer) {
		network := &gate{open: make(chan struct{})}
		f := newFixtureOver(t, network, issuer.Definition())
		token := issuer.Token("user-1")
		ctx, hangUp := context.WithCancel(t.Context())

		var calls sync.WaitGroup
		calls.Go(func() { _, _ = f.Verify(ctx, f.trust, token) })
		synctest.Wait()
		for range 20 {
			calls.Go(func() {
				if err := f.verify(token); err != nil {
					t.Error(err)
				}
			})
		}
		synctest.Wait()
		hangUp()
		_, err := f.Verify(ctx, f.trust, token)
		wantFault(t, err, fault.Unavailable, "cannot be fetched")

		close(network.open)
		calls.Wait()
		wantFetches(t, issuer, 1)
	})
}

func TestSlowRefreshHoldsUpOnlyOneCall(t *testing.T) {
	withIssuer(t, func(t *testing.T, issuer *authtest.Issuer) {
		network := &gate{open: make(chan struct{})}
		close(network.open)
		f := newFixtureOver(t, network, issuer.Definition())
		token := issuer.Token("user-1")
		f.accepts(token)

		time.Sleep(5 * time.Minute)
		network.open = make(chan struct{})
		refreshing := make(chan error)
		go func() { refreshing <- f.verify(token) }()
		synctest.Wait()
		f.accepts(token)

		close(network.open)
		if err := <-refreshing; err != nil {
			t.Error(err)
		}
		wantFetches(t, issuer, 2) // 1, had the second call waited for the time-out
	})
}

func TestFetchTimesOut(t *testing.T) {
	withIssuer(t, func(t *testing.T, issuer *authtest.Issuer) {
		f := newFixtureOver(t, &gate{}, issuer.Definition())
		wantFault(t, f.verify(issuer.Token("user-1")), fault.Unavailable, "deadline exceeded")
	})
}
