package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/sluice-vault/sluice/internal/keyring"
)

const newMasterKeyVariable = "SLUICE_NEW_MASTER_KEY"

// changeMasterCommand has the new key on disk before the store changes, and
// never deletes a key, so that one that opens the store survives any crash.
type changeMasterCommand struct {
	storeFlags
	NewMasterKeyFile    string `placeholder:"FILE" help:"File of the new master key, which is generated if there is no such file. Without this, the key is SLUICE_NEW_MASTER_KEY or is generated, and takes the place of the present key file."`
	NewMasterKeyCommand string `placeholder:"COMMAND" help:"Program that prints the new master key."`
}

func (c *changeMasterCommand) Run(ctx context.Context, term terminal) error {
	store, err := c.join(ctx, term)
	if errors.Is(err, keyring.ErrWrongMasterKey) && c.wasInterrupted(ctx, term) {
		fmt.Fprintln(term.out, "An earlier change of master key was interrupted. It is now complete.")
		return c.replaceKeyFile(term)
	} else if err != nil {
		return err
	}
	defer store.Close()
	next, err := c.nextKey(ctx, term)
	if err != nil {
		return err
	}
	if err := store.ChangeMasterKey(asOperator(ctx), next); err != nil {
		return err
	}
	fmt.Fprintln(term.out, "Changed the master key. Servers that are running carry on, and need the new key at their next start.")
	if c.replacesKeyFile() {
		return c.replaceKeyFile(term)
	}
	fmt.Fprintln(term.out, "Keep the old key for as long as you keep backups made under it.")
	return nil
}

func (c *changeMasterCommand) replacesKeyFile() bool {
	return c.NewMasterKeyFile+c.NewMasterKeyCommand == "" && c.keyIsInFile()
}

// stagedKeyFile holds the new key until the store has changed.
func (c *changeMasterCommand) stagedKeyFile() string { return c.keyFile() + ".new" }

// wasInterrupted reports whether the store changed, and its key file did not.
func (c *changeMasterCommand) wasInterrupted(ctx context.Context, term terminal) bool {
	if !c.replacesKeyFile() {
		return false
	}
	staged := c.storeFlags
	staged.MasterKeyFile = c.stagedKeyFile()
	store, err := staged.join(ctx, term)
	return err == nil && store.Close() == nil
}

func (c *changeMasterCommand) nextKey(ctx context.Context, term terminal) (keyring.MasterKey, error) {
	text, err := secretIn(newMasterKeyVariable)
	switch {
	case err != nil:
		return keyring.MasterKey{}, err
	case c.NewMasterKeyCommand != "" && text+c.NewMasterKeyFile != "":
		return keyring.MasterKey{}, fmt.Errorf("give only one of %s, --new-master-key-file and --new-master-key-command", newMasterKeyVariable)
	case c.NewMasterKeyCommand != "":
		key, err := keyFromCommand(ctx, c.NewMasterKeyCommand)
		if err != nil {
			err = fmt.Errorf("--new-master-key-command: %w", err)
		}
		return key, err
	case text != "" && c.NewMasterKeyFile != "":
		return keyring.MasterKey{}, fmt.Errorf("give %s or --new-master-key-file, not both", newMasterKeyVariable)
	case text != "":
		return c.stageGivenKey(text)
	case c.NewMasterKeyFile != "":
		key, made, err := readOrSaveKey(c.NewMasterKeyFile, keyring.NewMasterKey())
		if made {
			fmt.Fprintf(term.out, "Made a master key in %s.\n", c.NewMasterKeyFile)
		}
		return key, err
	case c.replacesKeyFile():
		key, _, err := readOrSaveKey(c.stagedKeyFile(), keyring.NewMasterKey())
		return key, err
	default:
		return keyring.MasterKey{}, fmt.Errorf("the new master key needs a home: set %s, or name a file with --new-master-key-file", newMasterKeyVariable)
	}
}

func (c *changeMasterCommand) stageGivenKey(text string) (keyring.MasterKey, error) {
	key, err := keyring.ParseMasterKey(text)
	if err != nil {
		return key, fmt.Errorf("%s: %w", newMasterKeyVariable, err)
	}
	if !c.replacesKeyFile() {
		return key, nil
	}
	staged, _, err := readOrSaveKey(c.stagedKeyFile(), key)
	if err == nil && staged != key {
		err = fmt.Errorf("%s holds another key, from a change that was not made; remove it", c.stagedKeyFile())
	}
	return key, err
}

// readOrSaveKey returns the key in a file, which it first makes if there is none.
func readOrSaveKey(path string, fresh keyring.MasterKey) (key keyring.MasterKey, made bool, err error) {
	if key, err = keyring.ReadMasterKey(path); !errors.Is(err, fs.ErrNotExist) {
		return key, false, err
	}
	err = fresh.Save(path)
	return fresh, err == nil, err
}

func (c *changeMasterCommand) replaceKeyFile(term terminal) error {
	kept := c.keyFile() + time.Now().UTC().Format(".until-20060102T150405.000Z")
	old, err := keyring.ReadMasterKey(c.keyFile())
	if err == nil {
		err = old.Save(kept)
	}
	if err == nil {
		err = os.Rename(c.stagedKeyFile(), c.keyFile())
	}
	if err != nil {
		return fmt.Errorf("the store's master key is now in %s, which could not be moved to %s: %w", c.stagedKeyFile(), c.keyFile(), err)
	}
	syncFolder(filepath.Dir(c.keyFile()))
	fmt.Fprintf(term.out, "The new key is in %s. Keep a copy, apart from backups of the data.\n", c.keyFile())
	fmt.Fprintf(term.out, "The old key is in %s. Backups made until now need it.\n", kept)
	return nil
}

func (f storeFlags) keyFile() string {
	return cmp.Or(f.MasterKeyFile, filepath.Join(f.Data, "master.key"))
}
