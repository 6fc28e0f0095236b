package gateway_test

import (
	"io"
	"net/http"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/shop"
)

func TestAProxiedUploadStopsOnceItsCallerIsRevoked(t *testing.T) {
	t.Parallel()
	s, begun, received := st.Start(t), make(chan struct{}), make(chan string, 1)
	shop.AddUpstream(s, "shop", shop.Serve(t, func(_ http.ResponseWriter, r *http.Request) {
		close(begun)
		body, _ := io.ReadAll(r.Body)
		received <- string(body)
	}))
	caller := s.NewClient()
	body, sender := io.Pipe()
	request, _ := http.NewRequest(http.MethodPost, s.URL+"/proxy/shop/orders", body)
	request.Header.Set("Authorization", "Bearer "+caller.Token)
	go func() {
		<-begun
		s.Admin.Post("/admin/suspensions", st.J{"subject": caller.ID})
		_, err := io.WriteString(sender, "an order")
		sender.CloseWithError(err)
	}()

	response, err := s.HTTP.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()

	st.ExpectEqual(t, "status", response.StatusCode, http.StatusForbidden)
	st.ExpectEqual(t, "what the upstream got", <-received, "")
}

func TestAProxiedStreamEndsOnceItsCallerOrUpstreamIsRevoked(t *testing.T) {
	t.Parallel()
	for name, revoke := range map[string]func(admin, caller *st.Client){
		"client deleted":   func(admin, caller *st.Client) { admin.Delete("/admin/clients/" + caller.ID).Want(http.StatusNoContent) },
		"upstream deleted": func(admin, _ *st.Client) { admin.Delete("/admin/upstreams/shop").Want(http.StatusNoContent) },
		"secret's grace over": func(admin, caller *st.Client) {
			admin.Post("/admin/clients/"+caller.ID+"/actions/rotate", st.J{"grace_seconds": 1}).Want(http.StatusOK)
		},
	} {
		s, ended := st.Start(t), make(chan bool, 1)
		shop.AddUpstream(s, "shop", shop.Serve(t, func(w http.ResponseWriter, r *http.Request) {
			_ = http.NewResponseController(w).Flush()
			select {
			case <-r.Context().Done():
				ended <- true
			case <-time.After(20 * time.Second): // so that a failure ends
				ended <- false
			}
		}))
		caller := s.NewClient()
		request, _ := http.NewRequest(http.MethodGet, s.URL+"/proxy/shop/events", nil)
		request.Header.Set("Authorization", "Bearer "+caller.Token)
		response, err := s.HTTP.Do(request)
		if err != nil {
			t.Fatal(err)
		}

		revoke(s.Admin, caller)

		if _, err := io.ReadAll(response.Body); err == nil || !<-ended {
			t.Errorf("with its %s, the stream was not broken off", name)
		}
		response.Body.Close()
	}
}
