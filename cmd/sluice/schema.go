package main

import "github.com/sluice-vault/sluice/internal/files/manifest"

type schemaCommand struct{}

func (*schemaCommand) Help() string {
	return `Example:

  sluice schema > sluice.schema.json

Then start each YAML file with:

  # yaml-language-server: $schema=sluice.schema.json`
}

func (*schemaCommand) Run(term terminal) error { return printJSON(term, manifest.Schema()) }
