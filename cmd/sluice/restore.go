package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/sluice-vault/sluice/internal/keyring"
	"github.com/sluice-vault/sluice/storage"
)

type restoreCommand struct {
	File     string `arg:"" help:"The backup, or - for standard input."`
	Erasures string `help:"Erase these users again: what \"sluice users erasures\" printed, or - for standard input." placeholder:"FILE"`
	storeFlags
}

func (c *restoreCommand) Run(ctx context.Context, term terminal) error {
	restoring, err := c.restoring()
	if err != nil {
		return err
	}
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
		err = restoring.IntoPostgres(asOperator(ctx), c.DatabaseURL, master, backup)
	} else {
		err = restoring.IntoSQLite(asOperator(ctx), c.Data, master, backup)
	}
	if meter.clear(); err != nil {
		return fmt.Errorf("restore: %w", err)
	}
	fmt.Fprintln(term.out, "Restored the store. Serve it with the same master key; its clients and their secrets are as they were.")
	c.tell(term, restoring)
	return nil
}

// restoring reads all the erasures before anything is written.
func (c *restoreCommand) restoring() (*storage.Restoring, error) {
	if c.Erasures == "" {
		return new(storage.Restoring), nil
	} else if c.Erasures == streamName && c.File == streamName {
		return nil, errors.New("--erasures: the backup is on standard input already, so name a file")
	}
	erasures, err := readErasures(c.Erasures)
	if err != nil {
		return nil, fmt.Errorf("--erasures %s: %w", c.Erasures, err)
	}
	return &storage.Restoring{Erasures: append([]storage.Erasure{}, erasures...)}, nil
}

// tell says what has come back.
func (c *restoreCommand) tell(term terminal, r *storage.Restoring) {
	when := "the backup was made"
	if !r.BackedUp.IsZero() {
		when += ", at " + r.BackedUp.Format(time.RFC3339)
	}
	fmt.Fprintf(term.out, "Users in the store: %d.\n", r.Users)
	if c.Erasures == "" {
		fmt.Fprintf(term.out, "It brings back every user who was erased or deleted since %s, and every client that was deleted.\n"+
			"To erase those users again, restore into a new place with --erasures FILE, where FILE is what `sluice users erasures` printed.\n", when)
		return
	}
	fmt.Fprintf(term.out, "Erasures listed: %d. Users erased again: %d.\n", len(r.Erasures), r.Erased)
	if len(r.Erasures) == 0 {
		fmt.Fprintln(term.out, "The list is empty. That is right only if nobody was ever erased; if not, restore into a new place with the whole list.")
	}
	if r.Spared > 0 {
		fmt.Fprintf(term.out, "Users kept, since they took their id after its erasure: %d.\n", r.Spared)
	}
	fmt.Fprintf(term.out, "It still brings back the users and clients that were deleted, and not erased, since %s.\n", when)
}

// backupsMasterKey never makes a key, as a new store otherwise would.
func (c *restoreCommand) backupsMasterKey(ctx context.Context, term terminal) (keyring.MasterKey, error) {
	if _, err := os.Stat(c.keyFile()); errors.Is(err, fs.ErrNotExist) && c.keyIsInFile() {
		return keyring.MasterKey{}, fmt.Errorf("a restore needs the master key of the store that was backed up: "+
			"set %s, or name a file that holds it with --master-key-file", masterKeyVariable)
	}
	return c.masterKey(ctx, term)
}
