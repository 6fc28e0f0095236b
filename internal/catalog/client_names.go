package catalog

import (
	"strings"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
)

// CanonicalClientID drops the spaces around a client id, and spells a UUID as Sluice does.
func CanonicalClientID(text string) string {
	text = strings.TrimSpace(text)
	if id, isUUID := ident.Parse(text); isUUID {
		return id.String()
	}
	return text
}

// ClientsCalled picks the client with an id, or else those with a name: as it is
// spelled, or else in any letter case. Ids come first, so that no name can put a client out of reach.
func ClientsCalled(clients []*Client, idOrName string) []*Client {
	id, name := CanonicalClientID(idOrName), strings.TrimSpace(idOrName)
	var byID, byName, inAnyCase []*Client
	for _, client := range clients {
		switch {
		case client.ClientID == idOrName:
			return []*Client{client}
		case CanonicalClientID(client.ClientID) == id:
			byID = append(byID, client)
		case client.Name == name:
			byName = append(byName, client)
		case strings.EqualFold(client.Name, name):
			inAnyCase = append(inAnyCase, client)
		}
	}
	if byID != nil {
		return byID
	}
	if byName != nil {
		return byName
	}
	return inAnyCase
}

// ClientCalled is ClientsCalled where only one will do.
func ClientCalled(clients []*Client, idOrName string) (*Client, error) {
	switch called := ClientsCalled(clients, idOrName); len(called) {
	case 0:
		return nil, fault.NotFound.New("there is no such client")
	case 1:
		return called[0], nil
	default:
		return nil, SeveralClients(called)
	}
}

// SeveralClients is the fault of a name that these clients share.
func SeveralClients(clients []*Client) error {
	return fault.Invalid.New("several clients have this name; give one of their ids: %s", ClientIDs(clients))
}

// ClientIDs lists the first ten ids, for a message.
func ClientIDs(clients []*Client) string {
	var ids []string
	for _, client := range clients[:min(len(clients), 10)] {
		ids = append(ids, client.ClientID)
	}
	return strings.Join(ids, ", ")
}
