package token

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/script"
	"github.com/sluice-vault/sluice/policy"
	"github.com/sluice-vault/sluice/storage"
)

// resolution resolves the tokens of one policy into values.
type resolution struct {
	*Service
	call    *policy.Call
	pass    *policy.Pass
	view    *record.View
	answers *answers
	// reached has the user of each token that was resolved, or the token's own id unless it has just one.
	reached []ident.ID
	// accesses is what was given of each. ofUsers has that again for users, who can have several tokens.
	accesses audit.Accesses
	ofUsers  map[ident.ID]audit.Access
}

// resolve takes tokens in the order of their users. It goes on past a script's failure, which leaves its own tokens unresolved.
func (r *resolution) resolve(ctx context.Context, tokens []storage.PeekedToken) error {
	if err := r.pass.Admit(ctx); err != nil {
		return err
	}
	if err := r.pass.Within(len(tokens)); err != nil {
		return err
	}
	r.reached, r.ofUsers = make([]ident.ID, 0, len(tokens)), map[ident.ID]audit.Access{}
	for user, tokens := range runs(tokens, func(token *record.Token) ident.ID { return token.Meaning.User }) {
		resolve := r.resolveByReference
		if user.IsNil() {
			resolve = r.resolveByValue
		}
		if err := stopping(ctx, resolve(ctx, tokens)); err != nil {
			return err
		}
	}
	r.call.Trail.Describe(r.accesses)
	return nil
}

// stopping returns the error that ends the resolution, which a script's failure does not.
func stopping(ctx context.Context, err error) error {
	if _, failed := errors.AsType[*script.Failure](err); failed || err == nil {
		return ctx.Err()
	}
	return err
}

func (r *resolution) resolveByValue(ctx context.Context, tokens []storage.PeekedToken) error {
	if permitted, err := r.pass.Permits(ctx, nil); !permitted {
		return err
	}
	unread := map[string]storage.PeekedToken{}
	for _, token := range tokens {
		if token.ID.IsNil() {
			unread[token.Text] = token
		} else if err := r.give(ctx, token, token.Meaning.Value); err != nil {
			return err
		}
	}
	for texts := range slices.Chunk(slices.Collect(maps.Keys(unread)), largeAtOnce) {
		whole, err := r.store.Tokens(ctx, texts)
		if err != nil {
			return err
		}
		for _, token := range whole {
			// Until now its policy was known from a column that is not sealed.
			if token.Meaning.Policy != tokens[0].Meaning.Policy || !token.Meaning.User.IsNil() {
				continue
			}
			peeked := unread[token.Text]
			peeked.Token = token
			if err := r.give(ctx, peeked, token.Meaning.Value); err != nil {
				return err
			}
		}
	}
	return nil
}

// resolveByReference takes the tokens of one user.
func (r *resolution) resolveByReference(ctx context.Context, tokens []storage.PeekedToken) (err error) {
	if len(r.view.Purposes) == 0 { // A user's value needs a consent, and this is the default one.
		operational, _ := catalog.InSlot[*catalog.Purpose](r.call.Catalog, catalog.SlotOperational)
		r.pass.Repurpose([]*catalog.Purpose{operational})
		r.view.Purposes = []record.Slot{operational.Slot}
	}
	if r.view.Record, err = r.store.User(ctx, tokens[0].Meaning.User); r.view.Record == nil || r.view.Record.Gone {
		return err
	}
	if permitted, err := r.pass.Permits(ctx, r.view); !permitted {
		return err
	}
	for _, token := range tokens {
		// The copy lets the record go, which can be far larger.
		if err := cmp.Or(r.give(ctx, token, strings.Clone(r.currentValue(token.Meaning))), ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

func (r *resolution) give(ctx context.Context, token storage.PeekedToken, value string) error {
	if value == "" {
		return nil
	}
	id, access := r.accessBy(token)
	if id != token.ID {
		if earlier, again := r.ofUsers[id]; again {
			access = access.With(earlier)
		}
		r.ofUsers[id] = access
	}
	r.reached = append(r.reached, id)
	r.accesses.Set(id, access)
	if err := r.answers.add(token.Text, value); err != nil {
		return err
	}
	return r.call.Room(ctx, r.answers.held)
}

// accessBy tells which record a token stands for, in budgets and in the audit log, and what it shows of that.
func (r *resolution) accessBy(token storage.PeekedToken) (ident.ID, audit.Access) {
	var access audit.Access
	if column, known := catalog.InSlot[*catalog.Column](r.call.Catalog, cmp.Or(token.Meaning.Column, token.Column)); known {
		access.Shown = audit.ColumnsNamed(column.Name)
	}
	id := cmp.Or(token.Meaning.User, token.Owner)
	switch {
	case id.IsNil() && token.Shared:
		id, access.Target = token.ID, audit.SharedToken
	case id.IsNil():
		id, access.Target = token.ID, audit.Token
	case access.Shown == "":
		access.Target = audit.UserByToken
	default:
		access.Target = audit.User
	}
	return id, access
}

func (r *resolution) currentValue(meaning record.Meaning) string {
	column, exists := catalog.InSlot[*catalog.Column](r.call.Catalog, meaning.Column)
	if !exists {
		return ""
	}
	for _, value := range r.view.Values(column.Slot) {
		if !column.IsArray || isElement(column, value, meaning.Value) {
			return value
		}
	}
	return ""
}
