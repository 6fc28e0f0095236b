package catalog

import (
	"crypto/rand"
	"time"

	"github.com/sluice-vault/sluice/internal/fault"
)

// maxOldSecrets bounds the hashing that one sign-in can cost.
const maxOldSecrets = 8

// Rotation is what rotating its secret leaves in a client. It is empty until the first time.
type Rotation struct {
	Rotated time.Time `json:"rotated,omitzero"`
	// SecretID ties tokens to the secret that got them. It is random, since a
	// count would be given again after a restore, and revive dead tokens.
	SecretID   string      `json:"secret_id,omitempty"`
	OldSecrets []oldSecret `json:"old_secrets,omitempty"`
}

type oldSecret struct {
	ID    string    `json:"id"`
	Hash  string    `json:"hash"`
	Until time.Time `json:"until"`
}

// GraceEnds returns when the last old secret stops working, or the zero time if none works.
func (r Rotation) GraceEnds() time.Time {
	if len(r.OldSecrets) == 0 {
		return time.Time{}
	}
	if last := r.OldSecrets[len(r.OldSecrets)-1].Until; time.Now().Before(last) {
		return last
	}
	return time.Time{}
}

// RotateSecret gives a client of Base a new secret, and returns its next version.
// No earlier secret outlasts the grace, and none gets longer than it had.
func (d *Draft) RotateSecret(old *Client, secretHash string, grace time.Duration) (*Client, error) {
	now := d.now.Time
	end := now.Add(grace)
	next := *old
	next.SecretHash, next.Rotation = secretHash, Rotation{Rotated: now, SecretID: rand.Text()}
	// Without a grace nothing is kept, so that a node whose clock is behind refuses them too.
	if grace > 0 {
		for _, secret := range old.OldSecrets {
			if secret.Until.After(end) {
				secret.Until = end
			}
			if secret.Until.After(now) {
				next.OldSecrets = append(next.OldSecrets, secret)
			}
		}
		next.OldSecrets = append(next.OldSecrets, oldSecret{old.SecretID, old.SecretHash, end})
	}
	if len(next.OldSecrets) > maxOldSecrets {
		return nil, fault.Conflict.New("%s has %d old secrets in their grace, which is the limit; wait for one to end, or rotate without a grace", Label(old), maxOldSecrets)
	}
	return &next, d.Update(old, &next)
}
