package insight

import (
	"iter"
	"strings"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
)

// Caller is a subject that has entries in the log.
type Caller struct {
	SubjectTally
	// Last is the time of its newest entry.
	Last time.Time `json:"last"`
}

// Namer returns the name of the client that a subject is, or "" if it is none.
type Namer func(issuer, subject string) string

// Callers reads entries that come newest first, and keeps the subjects whose id or
// name holds a text, in any letter case. It is partial if the oldest were not read.
func Callers(entries iter.Seq2[*audit.Entry, error], name Namer, search string) (callers []*Caller, partial bool, err error) {
	search = strings.ToLower(strings.TrimSpace(search))
	seen, read := map[party]*Caller{}, 0
	for entry, err := range entries {
		if err != nil {
			return nil, false, err
		}
		if read++; read > maxEntries {
			return callers, true, nil
		}
		if entry.Subject == "" {
			continue
		}
		caller := seen[partyOf(entry)]
		if caller == nil {
			caller = &Caller{SubjectTally{Subject: entry.Subject, Issuer: entry.Issuer, ClientName: name(entry.Issuer, entry.Subject)}, entry.Time}
			seen[partyOf(entry)] = caller
			if strings.Contains(strings.ToLower(caller.Subject), search) || strings.Contains(strings.ToLower(caller.ClientName), search) {
				callers = append(callers, caller)
			}
		}
		if isCall(entry) {
			caller.add(entry)
		}
	}
	return callers, false, nil
}
