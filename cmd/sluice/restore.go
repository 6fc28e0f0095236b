package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/sluice-vault/sluice/internal/keyring"
	"github.com/sluice-vault/sluice/storage"
)

type restoreCommand struct {
	File string `arg:"" help:"The backup, or - for standard input."`
	storeFlags
}

func (c *restoreCommand) Run(ctx context.Context, term terminal) error {
	master, err := c.backupsMasterKey(ctx, term)
	if err != nil {
		return err
	}
	file, size := os.Stdin, int64(unknownTotal)
	if c.File != streamName {
		if file, err = os.Open(c.File); err != nil {
			return err
		}
		defer file.Close()
	}
	if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
		size = info.Size()
	}
	meter := newMeter(term, "Restoring", inBytes, size)
	if backup := io.TeeReader(file, meter); c.DatabaseURL != "" {
		err = storage.RestorePostgres(asOperator(ctx), c.DatabaseURL, master, backup)
	} else {
		err = storage.RestoreSQLite(asOperator(ctx), c.Data, master, backup)
	}
	if meter.clear(); err != nil {
		return fmt.Errorf("restore: %w", err)
	}
	fmt.Fprintln(term.out, "Restored the store. Serve it with the same master key; its clients and their secrets are as they were.")
	return nil
}

// backupsMasterKey never makes a key, as a new store otherwise would.
func (c *restoreCommand) backupsMasterKey(ctx context.Context, term terminal) (keyring.MasterKey, error) {
	if _, err := os.Stat(c.keyFile()); errors.Is(err, fs.ErrNotExist) && c.keyIsInFile() {
		return keyring.MasterKey{}, fmt.Errorf("a restore needs the master key of the store that was backed up: "+
			"set %s, or name a file that holds it with --master-key-file", masterKeyVariable)
	}
	return c.masterKey(ctx, term)
}
