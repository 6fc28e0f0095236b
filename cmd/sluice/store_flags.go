package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/sluice-vault/sluice/internal/keyring"
	"github.com/sluice-vault/sluice/internal/node"
	"github.com/sluice-vault/sluice/storage"
)

// Secrets come from the environment or a file, since flags show in process lists.
const (
	masterKeyVariable   = "SLUICE_MASTER_KEY"
	adminIDVariable     = "SLUICE_ADMIN_CLIENT_ID"
	adminSecretVariable = "SLUICE_ADMIN_CLIENT_SECRET"
)

// storeFlags say where a store is, and how to open it.
type storeFlags struct {
	Data          string `default:"sluice-data" placeholder:"DIR" help:"Folder of the store (default ${default})."`
	DatabaseURL   string `placeholder:"URL" help:"PostgreSQL database of the store, in place of --data: postgres://user:password@host/database."`
	MasterKeyFile string `placeholder:"FILE" help:"File that holds the master key, unless SLUICE_MASTER_KEY does (default master.key in the data folder)."`
	// MasterKeyCommand is a pointer so that an empty one is refused, and no key is made in its place.
	MasterKeyCommand *string `placeholder:"COMMAND" help:"Program that prints the master key, such as a key service's client. It is run with no shell."`
}

func (f storeFlags) Validate() error {
	if f.DatabaseURL != "" {
		if !strings.HasPrefix(f.DatabaseURL, "postgres://") && !strings.HasPrefix(f.DatabaseURL, "postgresql://") {
			return errors.New("--database-url must start with postgres://; for SQLite, use --data")
		}
		return nil
	}
	if f.Data == "" {
		return errors.New("--data must name a folder")
	}
	if info, err := os.Stat(f.Data); err == nil && !info.IsDir() {
		return fmt.Errorf("--data must name a folder, and %s is a file", f.Data)
	}
	return nil
}

// locate puts the store's place and its master key in a node's settings.
func (f storeFlags) locate(ctx context.Context, config *node.Config, term terminal) (err error) {
	config.Folder, config.DatabaseURL = f.Data, f.DatabaseURL
	config.MasterKey, err = f.masterKey(ctx, term)
	return err
}

// join opens an existing store as a guest, beside any servers that have it open.
func (f storeFlags) join(ctx context.Context, term terminal) (*storage.Store, error) {
	if f.DatabaseURL == "" && !f.exists() {
		return nil, fmt.Errorf("there is no store in %s", f.Data)
	}
	key, err := f.masterKey(ctx, term)
	if err != nil {
		return nil, err
	}
	if f.DatabaseURL != "" {
		return storage.JoinPostgres(ctx, f.DatabaseURL, key)
	}
	return storage.JoinSQLite(ctx, f.Data, key)
}

func (f storeFlags) exists() bool {
	_, err := os.Stat(filepath.Join(f.Data, storage.SQLiteFile))
	return !errors.Is(err, fs.ErrNotExist)
}

// hasKeyCommand overlooks an empty command if the key is given in another way.
func (f storeFlags) hasKeyCommand() bool {
	return f.MasterKeyCommand != nil && (*f.MasterKeyCommand != "" || os.Getenv(masterKeyVariable)+f.MasterKeyFile == "")
}

// keyIsInFile reports whether the master key is to come from a file.
func (f storeFlags) keyIsInFile() bool {
	return os.Getenv(masterKeyVariable) == "" && !f.hasKeyCommand()
}

// masterKey finds the master key. For a new store in a folder it makes one if there is none.
func (f storeFlags) masterKey(ctx context.Context, term terminal) (keyring.MasterKey, error) {
	text := os.Getenv(masterKeyVariable)
	if f.hasKeyCommand() {
		if text+f.MasterKeyFile != "" {
			return keyring.MasterKey{}, fmt.Errorf("give only one of %s, --master-key-file and --master-key-command", masterKeyVariable)
		}
		key, err := keyFromCommand(ctx, *f.MasterKeyCommand)
		if err != nil {
			err = fmt.Errorf("--master-key-command: %w", err)
		}
		return key, err
	}
	if text != "" {
		if f.MasterKeyFile != "" {
			return keyring.MasterKey{}, fmt.Errorf("give %s or --master-key-file, not both", masterKeyVariable)
		}
		key, err := keyring.ParseMasterKey(text)
		if err != nil {
			err = fmt.Errorf("%s: %w", masterKeyVariable, err)
		}
		return key, err
	}
	// A key made here would be one machine's alone, and lost with it.
	if f.DatabaseURL != "" {
		if f.MasterKeyFile == "" {
			return keyring.MasterKey{}, fmt.Errorf("a store in PostgreSQL needs a master key, the same on every node: "+
				"set %s, --master-key-file or --master-key-command; `openssl rand -base64 32` makes one", masterKeyVariable)
		}
		return keyring.ReadMasterKey(f.MasterKeyFile)
	}
	path := f.keyFile()
	key, err := keyring.ReadMasterKey(path)
	if !errors.Is(err, fs.ErrNotExist) {
		return key, err
	}
	if f.exists() {
		return key, fmt.Errorf("the store in %s needs its master key, and there is no %s: set %s or --master-key-file", f.Data, path, masterKeyVariable)
	}
	key = keyring.NewMasterKey()
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return key, fmt.Errorf("make the master key's folder: %w", err)
	}
	if err := key.Save(path); err != nil {
		return key, err
	}
	fmt.Fprintf(term.out, "Made a master key in %s.\nWithout it the data is lost. Keep a copy, apart from backups of the data.\n\n", path)
	return key, nil
}

func adminFromEnvironment() (node.Credentials, error) {
	id, noID := secretIn(adminIDVariable)
	secret, noSecret := secretIn(adminSecretVariable)
	return node.Credentials{ID: id, Secret: secret}, cmp.Or(noID, noSecret)
}

func printCredentials(term terminal, admin node.Credentials) {
	fmt.Fprintf(term.out, "The admin client's secret is shown this once:\n\n  export SLUICE_CLIENT_ID=%s\n  export SLUICE_CLIENT_SECRET=%s\n\n", shellWord(admin.ID), admin.Secret)
}
