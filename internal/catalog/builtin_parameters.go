package catalog

import (
	"encoding/json"
	"net/netip"
	"strings"

	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
)

// decodeParameters refuses unknown names, also in another letter case, which a
// script would not find.
func decodeParameters(parameters []byte, into any) error {
	var given map[string]json.RawMessage
	if err := jsonin.Decode(parameters, &given); err != nil {
		return err
	}
	for name := range given {
		if name != strings.ToLower(name) {
			return fault.Invalid.New("unknown field %.64q", name)
		}
	}
	return jsonin.DecodeStrict(parameters, into)
}

func checkClaimParameters(parameters []byte) error {
	var given struct {
		Claim string          `json:"claim"`
		Value json.RawMessage `json:"value"`
	}
	if err := decodeParameters(parameters, &given); err != nil {
		return err
	}
	if given.Claim == "" || jsonin.IsNull(given.Value) {
		return fault.Invalid.New(`needs "claim" and "value"`)
	}
	return nil
}

func checkRangeParameters(parameters []byte) error {
	var given struct {
		Ranges []string `json:"ranges"`
	}
	if err := decodeParameters(parameters, &given); err != nil {
		return err
	}
	if len(given.Ranges) == 0 {
		return fault.Invalid.New(`needs "ranges", a list of networks or addresses`)
	}
	for i, text := range given.Ranges {
		_, notNetwork := netip.ParsePrefix(text)
		if address, notAddress := netip.ParseAddr(text); notNetwork != nil && (notAddress != nil || address.Zone() != "") {
			return fault.Invalid.New("ranges[%d]: must be an address, or a network such as 192.0.2.0/24", i)
		}
	}
	return nil
}

func checkOwnerParameters(parameters []byte) error {
	return decodeParameters(parameters, new(struct {
		Column string `json:"column"`
		Claim  string `json:"claim"`
		Issuer string `json:"issuer"`
	}))
}
