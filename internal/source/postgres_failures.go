package source

import (
	"errors"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/sluice-vault/sluice/internal/fault"
)

// queryCanceled is the SQLSTATE of a statement that has run into its time limit.
const queryCanceled = "57014"

func hasAnyPrefix(text string, prefixes ...string) bool {
	for _, prefix := range prefixes {
		if strings.HasPrefix(text, prefix) {
			return true
		}
	}
	return false
}

// isServersTrouble says whether a SQLSTATE has nothing to do with the statement.
func isServersTrouble(state string) bool {
	return hasAnyPrefix(state, "08", "26", "28", "3D", "40", "53", "55", "57", "58", "72", "F0", "HV", "XX")
}

func postgresConnectFault(err error) error {
	refusal, is := errors.AsType[*pgconn.PgError](err)
	switch {
	case !is:
		return unreachable(err)
	case hasAnyPrefix(refusal.Code, "28", "42501"):
		return refusedLogin("SQLSTATE " + refusal.Code)
	case hasAnyPrefix(refusal.Code, "3D"):
		return fault.Unavailable.New("the database that its URL names does not exist (SQLSTATE %s)", refusal.Code)
	}
	return cannotServe("SQLSTATE " + refusal.Code)
}

func postgresFault(err error) error {
	refusal, is := errors.AsType[*pgconn.PgError](err)
	switch {
	case isTimeout(err):
		return errSilent
	case is && refusal.Code == queryCanceled:
		return timedOut()
	case !is || refusal.SeverityUnlocalized == "FATAL" || refusal.Severity == "FATAL":
		return errLost
	}
	switch state := refusal.Code; {
	case isServersTrouble(state):
		return cannotServe("SQLSTATE " + state)
	case hasAnyPrefix(state, "25", "2D", "42601", "42P11"): // The last two are from asCursor.
		return refusedWrite("SQLSTATE " + state)
	case hasAnyPrefix(state, "42", "3F"):
		return lostTable("SQLSTATE " + state)
	}
	return failedOnData("SQLSTATE " + refusal.Code)
}

// postgresAuthorFault gives the whole message, which cannot hold a row, since nothing has run.
func postgresAuthorFault(preface string, err error) error {
	refusal, is := errors.AsType[*pgconn.PgError](err)
	if !is || refusal.Severity == "FATAL" || isServersTrouble(refusal.Code) {
		return postgresFault(err)
	}
	return fault.Invalid.New("%s", strings.TrimSpace(preface+refusal.Message+" (SQLSTATE "+refusal.Code+"). "+refusal.Hint))
}
