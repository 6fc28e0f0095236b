package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/data/paging"
)

// The parser calls these, so a value that no server would take is a mistake in the command line.

func (f auditFilterFlags) Validate() error {
	if f.Outcome != "" && !slices.Contains(audit.Outcomes(), audit.Outcome(f.Outcome)) {
		return fmt.Errorf("--outcome must be one of %v", audit.Outcomes())
	}
	if _, err := audit.ParseRecord(f.Record); err != nil {
		return fmt.Errorf("--record %w", err)
	}
	return cmp.Or(checkMoment("--since", f.Since), checkMoment("--until", f.Until))
}

func (c *listAuditCommand) Validate() error {
	return cmp.Or(c.auditFilterFlags.Validate(), checkLimit(c.Limit))
}

func (c *readCommand) Validate() error { return checkLimit(cmp.Or(c.Limit, paging.MaxLimit)) }

func (c *traceCommand) Validate() error { return checkLimit(cmp.Or(c.Limit, paging.MaxLimit)) }

func (c *incidentCommand) Validate() error {
	if c.JSON && c.Format == "csv" {
		return errors.New("give --json or --format csv, not both")
	}
	return nil
}

func (c *createClientCommand) Validate() error {
	var scopes auth.Scopes
	for _, scope := range c.Scopes {
		scopes = append(scopes, auth.Scope(scope))
	}
	return scopes.Validate()
}

func (c *exposureCommand) Validate() error {
	if c.Max != nil && *c.Max < 0 {
		return errors.New("--max cannot be negative")
	}
	if c.MaxPerDay != nil && *c.MaxPerDay < 0 {
		return errors.New("--max-per-day cannot be negative")
	}
	return nil
}

func checkLimit(limit int) error {
	if limit < 1 || limit > paging.MaxLimit {
		return fmt.Errorf("--limit must be from 1 to %d", paging.MaxLimit)
	}
	return nil
}

func checkMoment(flag, text string) error {
	if err := new(moment).UnmarshalText([]byte(text)); err != nil {
		return fmt.Errorf("%s %w", flag, err)
	}
	return nil
}

// checkEncoding looks at the arguments as they were typed, since the parser and JSON both put
// U+FFFD for a bad byte, which would be stored or searched for. A file's name need not be UTF-8.
func checkEncoding(command string, args []string) error {
	takeNoFile := []string{"read", "write", "trace", "resolve", "users", "clients", "incident", "suspend", "unsuspend", "audit list", "audit export"}
	if !slices.ContainsFunc(takeNoFile, func(name string) bool { return strings.HasPrefix(command+" ", name+" ") }) {
		return nil
	}
	if at := slices.IndexFunc(args, func(arg string) bool { return !utf8.ValidString(arg) }); at >= 0 {
		return fmt.Errorf("argument %d is not UTF-8; check the encoding of the terminal, or of the file that it came from", at+1)
	}
	return nil
}
