package source

import (
	"context"
	"crypto/tls"
	"errors"
	"net"

	"github.com/sluice-vault/sluice/internal/fault"
)

// No fault wraps a driver's error, since that would take hosts and values to the log.
var (
	errLost      = fault.Unavailable.New("the connection to the database was lost")
	errSilent    = fault.Unavailable.New("the database gave no answer within the time limit")
	errNoAnswer  = fault.Unavailable.New("the database did not answer within %v", connectLimit)
	errNoColumns = fault.Invalid.New("the statement gives no columns; a query must be one SELECT that only reads")
)

const onlyReads = "a query must be one SELECT that only reads"

func timedOut() error {
	return fault.Unavailable.New("the statement was stopped at the time limit of %v", timeLimit)
}

// ErrStatement is the cause of a statement's failure on its data. That is the caller's error, but holds nothing of the request, and an operator should see it.
var ErrStatement = errors.New("the database's own message is left out")

// The faults of a run. Each takes the database's code, and nothing else that it said.

func failedOnData(code string) error {
	return fault.Invalid.Hide(ErrStatement, "the statement failed (%s)", code)
}

func refusedWrite(code string) error {
	return fault.Invalid.Hide(ErrStatement, "the statement was refused, since %s (%s)", onlyReads, code)
}

func lostTable(code string) error {
	return fault.Unavailable.New("a table, column or right that the statement needs is gone or has changed (%s)", code)
}

func cannotServe(code string) error {
	return fault.Unavailable.New("the database cannot serve now (%s)", code)
}

func refusedLogin(code string) error {
	return fault.Unavailable.New("the database refused the login (%s)", code)
}

// unreachable names the cause of a connection that the database never answered.
func unreachable(err error) error {
	if _, is := errors.AsType[*net.DNSError](err); is {
		return fault.Unavailable.New("the database's host name was not found")
	}
	if _, is := errors.AsType[*tls.CertificateVerificationError](err); is {
		return fault.Unavailable.New("the database's TLS certificate is not trusted")
	}
	if isTimeout(err) {
		return errNoAnswer
	}
	if failed, is := errors.AsType[*net.OpError](err); is && failed.Op == "dial" {
		return fault.Unavailable.New("the database is down or cannot be reached")
	}
	return fault.Unavailable.New("the connection failed before the login was done; check the URL's TLS and login options")
}

func isTimeout(err error) bool {
	failed, is := errors.AsType[net.Error](err)
	return is && failed.Timeout() || errors.Is(err, context.DeadlineExceeded)
}

func wrongArgumentCount(takes, given int) error {
	return fault.Invalid.If(takes != given, "the statement takes %d parameters, and %d were given", takes, given)
}
