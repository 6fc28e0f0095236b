package token

import (
	"context"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
)

var (
	errNoToken      = fault.Invalid.New("token: is required")
	errUnknownToken = fault.NotFound.New("there is no such token")
)

// Inspection is all about a token but its value.
type Inspection struct {
	ID          ident.ID             `json:"id"`
	Token       string               `json:"token"`
	Created     time.Time            `json:"created"`
	Updated     time.Time            `json:"updated"`
	Expires     time.Time            `json:"expires,omitzero"`
	Transformer *catalog.Transformer `json:"transformer"`
	Policy      *catalog.Policy      `json:"access_policy"`
}

// Inspect describes a token.
func (s *Service) Inspect(ctx context.Context, snapshot *catalog.Snapshot, text string) (Inspection, error) {
	entry := audit.From(ctx).Open(audit.Inspect, audit.Tokens)
	if text == "" {
		return Inspection{}, errNoToken
	}
	found, err := s.store.Tokens(ctx, []string{text})
	if err != nil {
		return Inspection{}, err
	}
	token := found[text]
	if token == nil {
		return Inspection{}, errUnknownToken
	}
	entry.Results = 1
	about := Inspection{ID: token.ID, Token: text, Created: token.Created.Time(), Updated: token.Created.Time()}
	about.Transformer, _ = catalog.InSlot[*catalog.Transformer](snapshot, token.Meaning.Transformer)
	about.Policy, _ = catalog.InSlot[*catalog.Policy](snapshot, token.Meaning.Policy)
	if token.Expires != record.Never {
		about.Expires = token.Expires.Time()
	}
	return about, nil
}

// Delete removes a token.
func (s *Service) Delete(ctx context.Context, text string) error {
	entry := audit.From(ctx).Open(audit.Delete, audit.Tokens)
	if text == "" {
		return errNoToken
	}
	entry.Results = 1
	found, err := s.store.DeleteToken(ctx, text)
	if err == nil && !found {
		entry.Results = 0
		return errUnknownToken
	}
	return err
}
