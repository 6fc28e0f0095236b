// Package clientip finds out where a request came from, believing only the
// proxies that the operator trusts.
package clientip

import (
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// Proxies is the networks whose X-Forwarded-For is believed.
type Proxies []netip.Prefix

// ParseProxies reads addresses and networks.
func ParseProxies(texts []string) (Proxies, error) {
	var proxies Proxies
	for _, text := range texts {
		network, err := netip.ParsePrefix(strings.TrimSpace(text))
		if address, ok := Parse(text); ok {
			network, err = address.Prefix(address.BitLen())
		}
		if err != nil {
			return nil, fmt.Errorf("%q is not an address, or a network such as 10.0.0.0/8", text)
		}
		if network.Addr().Is4In6() && network.Bits() >= 96 {
			network = netip.PrefixFrom(network.Addr().Unmap(), network.Bits()-96)
		}
		proxies = append(proxies, network)
	}
	return proxies, nil
}

// Parse reads an address, with or without a port. IPv4-mapped addresses become IPv4.
func Parse(text string) (netip.Addr, bool) {
	text = strings.TrimSpace(text)
	if withPort, err := netip.ParseAddrPort(text); err == nil {
		return withPort.Addr().Unmap().WithZone(""), true
	}
	address, err := netip.ParseAddr(strings.Trim(text, "[]"))
	return address.Unmap().WithZone(""), err == nil
}

// Trust reports whether an address is one of the proxies.
func (p Proxies) Trust(address netip.Addr) bool {
	return slices.ContainsFunc(p, func(network netip.Prefix) bool { return network.Contains(address) })
}

// Client returns the nearest address on the request's way that is not a trusted
// proxy. Whatever lies to the left of it in X-Forwarded-For, the client wrote.
func (p Proxies) Client(request *http.Request) netip.Addr {
	client, _ := Parse(request.RemoteAddr)
	if !p.Trust(client) {
		return client
	}
	for _, hop := range slices.Backward(strings.Split(strings.Join(request.Header.Values("X-Forwarded-For"), ","), ",")) {
		if strings.TrimSpace(hop) == "" {
			continue
		}
		address, ok := Parse(hop)
		if !ok {
			break // The last proxy that made sense stands for the client.
		}
		if client = address; !p.Trust(client) {
			break
		}
	}
	return client
}

// Host returns the host that the client asked for.
func (p Proxies) Host(r *http.Request) string {
	if forwarded := r.Header.Get("X-Forwarded-Host"); forwarded != "" {
		if peer, _ := Parse(r.RemoteAddr); p.Trust(peer) {
			return forwarded
		}
	}
	return r.Host
}
