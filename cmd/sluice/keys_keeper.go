package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/user"
	"slices"

	"github.com/alecthomas/kong"

	"github.com/sluice-vault/sluice/client"
	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/keyring"
	"github.com/sluice-vault/sluice/storage"
)

// keeper looks after keys, backups and the audit chain: a store that was opened directly, or a server.
type keeper interface {
	ListKeys(ctx context.Context) ([]storage.Key, error)
	RotateKey(ctx context.Context, role keyring.Role) (id uint32, err error)
	Reseal(ctx context.Context, report func(storage.ResealProgress) error) error
	RetireKey(ctx context.Context, id uint32, force bool) error
	Backup(ctx context.Context, out io.Writer) error
	VerifyAudit(ctx context.Context) (storage.AuditCheck, error)
}

// keeperFlags name a server or a store.
type keeperFlags struct {
	remoteFlags
	storeFlags
}

func (f keeperFlags) withKeeper(ctx context.Context, line *kong.Context, term terminal, work func(context.Context, keeper) error) error {
	direct, err := f.direct(line)
	if err != nil {
		return err
	}
	if !direct {
		server, err := f.connect()
		if err != nil {
			return err
		}
		return work(ctx, remoteKeeper{server})
	}
	store, err := f.join(ctx, term)
	if err != nil {
		return err
	}
	defer store.Close()
	return work(asOperator(ctx), store)
}

// direct chooses between store and server. What was typed counts for more than the environment.
func (f keeperFlags) direct(line *kong.Context) (bool, error) {
	typed := func(flags ...string) bool {
		return slices.ContainsFunc(line.Path, func(step *kong.Path) bool {
			return step.Flag != nil && !step.Resolved && slices.Contains(flags, step.Flag.Name)
		})
	}
	switch store, server := typed("data", "database-url"), typed("url", "client-id"); {
	case store && server:
		return false, errors.New("name a store (--data, --database-url) or a server (--url, --client-id), not both")
	case store || server:
		return store, nil
	}
	return os.Getenv("SLUICE_DATA") != "" || isSet("SLUICE_DATABASE_URL") || f.ClientID == "" && !isSet(clientSecretVariable), nil
}

// asOperator has the audit log name the account that runs the command.
func asOperator(ctx context.Context) context.Context {
	actor := audit.Actor{Issuer: "command line"}
	if account, err := user.Current(); err == nil {
		actor.Subject = account.Username
	}
	return audit.With(ctx, &audit.Trail{Actor: actor})
}

type remoteKeeper struct{ server *client.Client }

func (r remoteKeeper) ListKeys(ctx context.Context) ([]storage.Key, error) {
	var list struct{ Data []storage.Key }
	err := r.server.Do(ctx, http.MethodGet, "/admin/keys", nil, &list)
	return list.Data, err
}

func (r remoteKeeper) RotateKey(ctx context.Context, role keyring.Role) (uint32, error) {
	var rotated struct{ ID uint32 }
	err := r.server.Do(ctx, http.MethodPost, "/admin/keys/actions/rotate", map[string]keyring.Role{"role": role}, &rotated)
	return rotated.ID, err
}

func (r remoteKeeper) Reseal(ctx context.Context, report func(storage.ResealProgress) error) error {
	reply, err := r.server.Stream(ctx, http.MethodPost, "/admin/keys/actions/reseal", nil)
	if err != nil {
		return err
	}
	defer reply.Close()
	for lines := json.NewDecoder(reply); err == nil; {
		var progress storage.ResealProgress
		if err = lines.Decode(&progress); err == nil {
			err = report(progress)
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return fmt.Errorf("the server's reply broke off: %w", err)
}

func (r remoteKeeper) RetireKey(ctx context.Context, id uint32, force bool) error {
	return r.server.Do(ctx, http.MethodDelete, fmt.Sprintf("/admin/keys/%d?force=%t", id, force), nil, nil)
}

func (r remoteKeeper) Backup(ctx context.Context, out io.Writer) error {
	reply, err := r.server.Stream(ctx, http.MethodGet, "/admin/backup", nil)
	if err != nil {
		return err
	}
	defer reply.Close()
	return storage.CheckBackup(io.TeeReader(reply, out))
}
