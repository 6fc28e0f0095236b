package main

import (
	"cmp"
	"slices"

	"github.com/alecthomas/kong"
)

// helpSections is the top-level help, in order.
var helpSections = []struct {
	title    string
	commands []string
}{
	{"Run a server:", []string{"serve", "keys", "backup", "restore", "reset-admin"}},
	{"Define what is allowed:", []string{"check", "apply", "export", "schema", "guards", "clients"}},
	{"Work with data:", []string{"import", "read", "write", "resolve", "trace", "token", "users", "mcp"}},
	{"See what was taken, and what could be:", []string{"audit", "exposure"}},
	{"Answer a theft:", []string{"suspend", "unsuspend", "incident"}},
	{"About this program:", []string{"completion", "version"}},
}

// arrangeHelp sorts commands into sections, and lends a command's examples to
// those under it that have none.
func arrangeHelp(parser *kong.Kong) error {
	root := parser.Model.Node
	var order []string
	for _, section := range helpSections {
		order = append(order, section.commands...)
		for _, command := range root.Children {
			if slices.Contains(section.commands, command.Name) {
				command.Group = &kong.Group{Key: section.title, Title: section.title}
			}
		}
	}
	slices.SortStableFunc(root.Children, func(a, b *kong.Node) int { return slices.Index(order, a.Name) - slices.Index(order, b.Name) })
	for _, command := range withDescendants(root)[1:] {
		command.Detail = cmp.Or(command.Detail, command.Parent.Detail)
	}
	return nil
}

func (*serveCommand) Help() string {
	return `The first start makes the store, and prints its admin's credentials once.

Examples:

  sluice serve --demo
  sluice serve --data /var/lib/sluice --listen 0.0.0.0:8443 \
    --tls-cert cert.pem --tls-key key.pem`
}

func (*resetAdminCommand) Help() string {
	return `It works while the server runs, and ends that client's live tokens.

Example:

  sluice reset-admin --data /var/lib/sluice`
}

func (*keysCommand) Help() string {
	return `Example, which replaces the data key numbered 2:

  sluice keys list
  sluice keys rotate-data
  sluice keys reseal
  sluice keys retire 2`
}

func (*backupCommand) Help() string {
	return `A backup can be read only with the master key, which it does not hold.

Examples:

  sluice backup monday.backup
  sluice backup monday.backup --data /var/lib/sluice`
}

func (*restoreCommand) Help() string {
	return `Example:

  sluice restore monday.backup --data restored --master-key-file master.key`
}

func (*guardsCommand) Help() string {
	return `Examples:

  sluice guards import policy.xml --dry-run
  sluice guards import policy.xml --upstream shop`
}
