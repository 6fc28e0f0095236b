package guard

import (
	"encoding/json"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
)

// Request is what guards can know of a call. Leave out whatever is unknown.
// Neither it nor its Header may change until its [Ticket] is finished.
type Request struct {
	Upstream string // "" for Sluice's own API
	IP       netip.Addr

	Method, Path        string
	Operation, Resource string
	Header              http.Header // with canonical names, as net/http gives
	RawQuery            string
	Host                string // which net/http takes out of Header

	Issuer, Subject, Client string
	Claims                  json.RawMessage
	// ForEndUser is set if the client calls for a subject other than itself.
	ForEndUser bool

	// AuthenticationFailed leaves only the guards that are keyed by the address
	// alone. As the call is lost already, one that cannot be evaluated is
	// passed over, and the rest still count.
	AuthenticationFailed bool
}

func (r *Request) address() netip.Addr { return r.IP.Unmap().WithZone("") }

// host is one text for the spellings that servers take for one name.
func (r *Request) host() string {
	name, port := strings.ToLower(r.Host), ""
	if colon := strings.LastIndexByte(name, ':'); colon > strings.LastIndexByte(name, ']') {
		name, port = name[:colon], strings.TrimLeft(name[colon+1:], "0")
	}
	if name = strings.TrimSuffix(name, "."); port == "" || port == "80" || port == "443" {
		return name
	}
	return name + ":" + port
}

func (r *Request) ip() string {
	if !r.IP.IsValid() {
		return ""
	}
	return r.address().String()
}

// network is the address as it is keyed. One IPv6 customer holds a whole /64.
func (r *Request) network() string {
	if address := r.address(); address.Is6() {
		return netip.PrefixFrom(address, 64).Masked().String()
	}
	return r.ip()
}

// user starts with the issuer's length, so that no two pairs read the same.
func (r *Request) user() string {
	if r.Subject == "" {
		return ""
	}
	return strconv.Itoa(len(r.Issuer)) + ":" + r.Issuer + ":" + r.Subject
}
