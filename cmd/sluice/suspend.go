package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/sluice-vault/sluice/client"
)

// subjectFlags name one subject.
type subjectFlags struct {
	Subject string `arg:"" help:"The sub of their tokens, or a client's id or name."`
	Issuer  string `placeholder:"URL" help:"Only this issuer's subject of that name (default every issuer's)."`
}

func (f subjectFlags) who() client.Subject { return client.Subject{Name: f.Subject, Issuer: f.Issuer} }

type suspendCommand struct {
	subjectFlags
	Reason string `placeholder:"TEXT" help:"Why, for other admins. The subject is not told."`
	JSON   bool   `name:"json" help:"Print JSON."`
	remoteFlags
}

func (*suspendCommand) Help() string {
	return `It also stops the subject's calls that are under way.

Examples:

  sluice suspend agent-7 --reason "laptop stolen"
  sluice suspend agent-7 --issuer https://login.example.com`
}

func (c *suspendCommand) Run(ctx context.Context, term terminal) error {
	server, err := c.connect()
	if err != nil {
		return err
	}
	made, err := server.Suspend(ctx, c.who(), c.Reason)
	done := "Suspended %s.\n"
	if clash, ok := errors.AsType[*client.Error](err); ok && errors.Is(err, client.ErrDuplicate) {
		done = "Nothing changed: %s is suspended already.\n"
		err = server.Do(ctx, http.MethodGet, "/admin/suspensions/"+clash.ExistingID, nil, &made)
	}
	if err != nil {
		return err
	}
	if warn(term, made.Warning); c.JSON {
		return printJSON(term, made)
	}
	_, err = fmt.Fprintf(term.out, done, nameSubject(made.Subject, made.Issuer, made.ClientName))
	return err
}

type unsuspendCommand struct {
	subjectFlags
	JSON bool `name:"json" help:"Print JSON."`
	remoteFlags
}

func (*unsuspendCommand) Help() string {
	return `It lifts all of the subject's suspensions: those of admins, and lockouts.

Example:

  sluice unsuspend agent-7`
}

func (c *unsuspendCommand) Run(ctx context.Context, term terminal) error {
	server, err := c.connect()
	if err != nil {
		return err
	}
	lifted, err := server.Unsuspend(ctx, c.who())
	if _, fromServer := errors.AsType[*client.Error](err); errors.Is(err, client.ErrNotFound) && !fromServer {
		warnOfSubject(ctx, term, server, c.who())
		return fmt.Errorf("%s is not suspended", nameSubject(c.Subject, c.Issuer, ""))
	}
	if c.JSON && lifted != nil {
		return cmp.Or(err, printJSON(term, lifted))
	}
	for _, s := range lifted {
		kind := "suspension"
		if s.Automatic {
			kind = "lockout"
		}
		fmt.Fprintf(term.out, "Lifted the %s of %s.\n", kind, nameSubject(s.Subject, s.Issuer, s.ClientName))
	}
	return err
}

// nameSubject words a subject for use in a sentence.
func nameSubject(subject, issuer, clientName string) string {
	switch {
	case clientName != "":
		return "the client " + printable(clientName)
	case issuer != "":
		return printable(subject) + " (" + printable(issuer) + ")"
	default:
		return printable(subject)
	}
}

// warnOfSubject tells of a name that may be a typo. Only an admin may ask, so others get no warning.
func warnOfSubject(ctx context.Context, term terminal, server *client.Client, who client.Subject) {
	var profile struct{ Warning string }
	query := url.Values{"subject": {who.Name}, "issuer": {who.Issuer}}
	if who.Name != "" && server.Do(ctx, http.MethodGet, "/admin/subject?"+query.Encode(), nil, &profile) == nil {
		warn(term, profile.Warning)
	}
}
