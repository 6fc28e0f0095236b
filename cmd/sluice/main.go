// Command sluice is the Sluice server, and the tools that go with it.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"
	_ "time/tzdata" // The image has no time zones, and nor has Windows.

	"github.com/alecthomas/kong"

	"github.com/sluice-vault/sluice/client"
)

type commands struct {
	storeCommands
	manifestCommands
	remoteCommands

	Read       readCommand       `cmd:"" help:"Run an accessor or a query."`
	Write      writeCommand      `cmd:"" help:"Run a mutator."`
	Trace      traceCommand      `cmd:"" help:"Run an accessor or a query, and tell why it gave what it gave."`
	Resolve    resolveCommand    `cmd:"" help:"Turn tokens back into their values."`
	Clients    clientsCommand    `cmd:"" help:"List, create, rotate and delete the clients that can sign in."`
	Token      tokenCommand      `cmd:"" help:"Print a sign-in token."`
	MCP        mcpCommand        `cmd:"" name:"mcp" help:"Offer a server's tools to an AI agent, on standard input and output."`
	Completion completionCommand `cmd:"" help:"Print a script that completes commands in bash, zsh or fish."`
	Version    versionCommand    `cmd:"" help:"Print the version."`

	ShowVersion kong.VersionFlag `name:"version" help:"Print the version."`
}

// terminal is where a command writes: results to out, and everything else to log.
type terminal struct{ out, log io.Writer }

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second signal ends the process at once.
	context.AfterFunc(ctx, stop)
	os.Exit(run(ctx, os.Args[1:], terminal{os.Stdout, os.Stderr}))
}

// Exit codes.
const (
	exitFailed      = 1
	exitUsage       = 2
	exitFindings    = 3
	exitDenied      = 4
	exitLimited     = 5
	exitUnavailable = 6
)

// errFindings marks a check that ran, and found something wrong.
var errFindings = errors.New("the check failed")

// finding is errFindings in a command's own words.
type finding string

func (f finding) Error() string { return string(f) }

func (finding) Unwrap() error { return errFindings }

func newParser(options ...kong.Option) *kong.Kong {
	return kong.Must(new(commands), append(options,
		kong.Name("sluice"), kong.Description("Keeps personal data behind policies that limit how much one account can take."),
		kong.Vars{"version": thisBuild().String()},
		kong.DefaultEnvars("SLUICE"), kong.PostBuild(limitVariables), kong.Resolvers(kong.ResolverFunc(flagFromFile)),
		kong.HelpOptions{Compact: true, NoExpandSubcommands: true}, kong.PostBuild(arrangeHelp))...)
}

func run(ctx context.Context, args []string, term terminal) (code int) {
	trimVariables()
	answered := false // By --help or --version.
	parser := newParser(kong.Writers(term.out, term.log), kong.Exit(func(int) { answered = true }),
		kong.BindTo(ctx, (*context.Context)(nil)), kong.Bind(term))
	if len(args) == 0 {
		args = []string{"--help"}
	} else if args[0] == "help" {
		args = slices.Concat(args[1:], []string{"--help"})
	}
	if args[0] == completeWord {
		printCompletions(term, parser.Model.Node, args[1:])
		return 0
	}
	command, err := parser.Parse(args)
	if answered {
		return 0
	}
	if err == nil {
		err = checkEncoding(command.Command(), args)
	}
	if err != nil {
		fmt.Fprintf(term.log, "sluice: %v\nSee `sluice --help`.\n", err)
		return exitUsage
	}
	if err := command.Run(); err != nil {
		fmt.Fprintf(term.log, "sluice: %v\n", err)
		return exitCode(err)
	}
	return 0
}

func exitCode(err error) int {
	switch {
	case errors.Is(err, errFindings):
		return exitFindings
	case errors.Is(err, client.ErrUnauthenticated), errors.Is(err, client.ErrForbidden):
		return exitDenied
	case errors.Is(err, client.ErrUnavailable): // Before guards, since an open breaker is both.
		return exitUnavailable
	case errors.Is(err, client.ErrExecutionLimit), errors.Is(err, client.ErrResultLimit), errors.Is(err, client.ErrGuard):
		return exitLimited
	default:
		return exitFailed
	}
}
