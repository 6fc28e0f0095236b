package source

import (
	"errors"
	"fmt"
	"regexp"

	"github.com/go-sql-driver/mysql"

	"github.com/sluice-vault/sluice/internal/fault"
)

// mysqlAccount is how messages name a user and the host that it comes from.
var mysqlAccount = regexp.MustCompile(`'[^']*'@'[^']*'`)

// mysqlCode has the error's number too, since most errors share the SQLSTATE HY000.
func mysqlCode(refusal *mysql.MySQLError) string {
	if refusal.SQLState == [5]byte{} {
		return fmt.Sprint("error ", refusal.Number)
	}
	return fmt.Sprintf("SQLSTATE %s, error %d", refusal.SQLState[:], refusal.Number)
}

func mysqlConnectFault(err error) error {
	refusal, is := errors.AsType[*mysql.MySQLError](err)
	switch {
	case errors.Is(err, mysql.ErrNoTLS):
		return fault.Unavailable.New("its URL asks for TLS, which the database does not offer")
	case !is:
		return unreachable(err)
	case refusal.Number == 1049:
		return fault.Unavailable.New("the database that its URL names does not exist (%s)", mysqlCode(refusal))
	case string(refusal.SQLState[:2]) == "28" || refusal.Number == 1044 || refusal.Number == 1130:
		return refusedLogin(mysqlCode(refusal))
	}
	return cannotServe(mysqlCode(refusal))
}

func mysqlFault(err error) error {
	refusal, is := errors.AsType[*mysql.MySQLError](err)
	switch {
	case err == nil || errors.Is(err, fault.Invalid):
		return err
	case isTimeout(err):
		return errSilent
	case !is:
		return errLost
	}
	switch refusal.Number {
	case 1969, 3024: // MariaDB's time limit, and MySQL's.
		return timedOut()
	case 1053, 1927, 4031: // The server is stopping, or has ended the session.
		return errLost
	case 1064, 1792: // The first is from asTable.
		return refusedWrite(mysqlCode(refusal))
	case 1044, 1049, 1054, 1142, 1143, 1146, 1305, 1356, 1370, 1449, 1932:
		return lostTable(mysqlCode(refusal))
	case 1021, 1030, 1037, 1038, 1041, 1114, 1194, 1205, 1213, 1226, 1317, 1412, 1461, 1615, 1820: // Room, locks and the like.
		return cannotServe(mysqlCode(refusal))
	}
	if isServersTrouble(string(refusal.SQLState[:])) {
		return cannotServe(mysqlCode(refusal))
	}
	return failedOnData(mysqlCode(refusal))
}

// mysqlAuthorFault gives the whole message, which cannot hold a row, since nothing has run.
func mysqlAuthorFault(preface string, err error) error {
	refusal, is := errors.AsType[*mysql.MySQLError](err)
	if atRun := mysqlFault(err); !is || !errors.Is(atRun, fault.Invalid) && !hasAnyPrefix(string(refusal.SQLState[:]), "42", "3D") {
		return atRun
	}
	return fault.Invalid.New("%s%s (%s)", preface, mysqlAccount.ReplaceAllString(refusal.Message, "of the source"), mysqlCode(refusal))
}
