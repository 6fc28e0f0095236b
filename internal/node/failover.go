package node

import (
	"context"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/keyring"
)

func (n *Node) reportLoss(repeated []string, failure error) {
	n.Logger.Error("the database has lost edits, as in a failover; apply recent changes again", "revoked_again", repeated)
	n.report("revoke again", failure)
}

// retireAgain replaces a signing key that a failover has brought back. It may have been retired for a leak.
func (n *Node) retireAgain(ctx context.Context) (more bool, err error) {
	keys := n.Store.Keys()
	revived := keys.Revived()
	if len(revived) == 0 {
		return false, nil
	}
	ctx = audit.With(ctx, &audit.Trail{Actor: audit.Actor{Issuer: "failover"}})
	if _, usable := keys.SigningKey(); usable == nil {
		_, err = n.Store.RotateKey(ctx, keyring.Signing)
		return true, err
	}
	return true, n.Store.RetireKey(ctx, revived[0], true)
}
