package clientip_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/auth/clientip"
)

func TestClient(t *testing.T) {
	t.Parallel()
	proxies, err := clientip.ParseProxies([]string{"10.0.0.0/8", "fd00::1"})
	if err != nil {
		t.Fatal(err)
	}
	for _, test := range []struct {
		name, peer string
		forwarded  []string
		want       string
	}{
		{"no proxy", "192.0.2.1:4000", nil, "192.0.2.1"},
		{"a stranger's header", "192.0.2.1:4000", []string{"198.51.100.7"}, "192.0.2.1"},
		{"a proxy with no header", "10.0.0.1:4000", nil, "10.0.0.1"},
		{"one proxy", "10.0.0.1:4000", []string{"192.0.2.1"}, "192.0.2.1"},
		{"two proxies", "10.0.0.1:4000", []string{"192.0.2.1, 10.0.0.2"}, "192.0.2.1"},
		{"only proxies", "10.0.0.1:4000", []string{"10.0.0.3, 10.0.0.2"}, "10.0.0.3"},
		{"a hop that the client made up", "10.0.0.1:4000", []string{"198.51.100.7, 192.0.2.1"}, "192.0.2.1"},
		{"a line that the client made up", "10.0.0.1:4000", []string{"198.51.100.7", "192.0.2.1"}, "192.0.2.1"},
		{"nonsense from the client", "10.0.0.1:4000", []string{"unknown, 192.0.2.1"}, "192.0.2.1"},
		{"nonsense from a proxy", "10.0.0.1:4000", []string{"192.0.2.1, unknown, 10.0.0.2"}, "10.0.0.2"},
		{"empty hops", "10.0.0.1:4000", []string{"192.0.2.1, ,", ""}, "192.0.2.1"},
		{"a hop with a port", "10.0.0.1:4000", []string{"192.0.2.1:5000"}, "192.0.2.1"},
		{"IPv6 in brackets", "[fd00::1]:4000", []string{"[2001:DB8::7]"}, "2001:db8::7"},
		{"IPv6 with a zone", "[fe80::2%eth0]:4000", nil, "fe80::2"},
		{"IPv4 in IPv6", "[::ffff:10.0.0.1]:4000", []string{"::ffff:192.0.2.1"}, "192.0.2.1"},
		{"a peer with no address", "@", []string{"192.0.2.1"}, "invalid IP"},
	} {
		request := &http.Request{RemoteAddr: test.peer, Header: http.Header{"X-Forwarded-For": test.forwarded}}
		if got := proxies.Client(request).String(); got != test.want {
			t.Errorf("%s: got %s, want %s", test.name, got, test.want)
		}
	}
}

func TestParseProxiesReadsAddressesAndNetworks(t *testing.T) {
	t.Parallel()
	proxies, err := clientip.ParseProxies([]string{"192.0.2.1", " 10.0.0.0/8 ", "2001:db8::1", "::ffff:192.0.2.0/120"})
	const want = "[192.0.2.1/32 10.0.0.0/8 2001:db8::1/128 192.0.2.0/24]"
	if got := fmt.Sprint(proxies); err != nil || got != want {
		t.Errorf("got %s, %v; want %s", got, err, want)
	}
}

func TestParseProxiesQuotesWhatItCannotRead(t *testing.T) {
	t.Parallel()
	for _, text := range []string{"", "*", "proxy.example.com", "10.0.0.0/33", "10.0.0"} {
		_, err := clientip.ParseProxies([]string{"10.0.0.1", text})
		if want := fmt.Sprintf("%q is not an address", text); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
