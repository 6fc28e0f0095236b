version: "2"
linters:
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - misspell
    - modernize
    - nolintlint
    - revive
    - rowserrcheck
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    # Imports point down the map in docs/architecture.md. Each rule is one floor, from
    # the top: it denies that floor's packages to all files below it, tests aside.
    # A folder that no rule names is at the very bottom.
    depguard:
      rules:
        commands:
          files: ["!$test", "!${base-path}/{cmd,internal/bench,internal/sluicetest}/**"]
          deny:
            - pkg: github.com/sluice-vault/sluice/internal/bench
            - pkg: github.com/sluice-vault/sluice/internal/sluicetest
            - pkg: github.com/sluice-vault/sluice/client
        node:
          files: ["!$test", "!${base-path}/{cmd,internal/bench,internal/sluicetest,internal/node}/**"]
          deny:
            - pkg: github.com/sluice-vault/sluice/internal/node
        doors:
          files: ["!$test", "!${base-path}/{cmd,internal/bench,internal/sluicetest,internal/node,web}/**"]
          deny:
            - pkg: github.com/sluice-vault/sluice/web
        tools:
          files: ["!$test", "!${base-path}/{cmd,internal/bench,internal/sluicetest,internal/node,web,internal/files,internal/watch}/**"]
          deny:
            - pkg: github.com/sluice-vault/sluice/internal/files
            - pkg: github.com/sluice-vault/sluice/internal/watch
        paths:
          files: ["!$test", "!${base-path}/{cmd,internal/bench,internal/sluicetest,internal/node,web,internal/files,internal/watch,accessor,mutator,token}/**"]
          deny:
            - pkg: github.com/sluice-vault/sluice/accessor
            - pkg: github.com/sluice-vault/sluice/mutator
            - pkg: github.com/sluice-vault/sluice/token
        gate:
          files: ["!$test", "!${base-path}/{cmd,internal/bench,internal/sluicetest,internal/node,web,internal/files,internal/watch,accessor,mutator,token,policy}/**"]
          deny:
            - pkg: github.com/sluice-vault/sluice/policy
        definitions:
          files: ["!$test", "!${base-path}/{cmd,internal/bench,internal/sluicetest,internal/node,web,internal/files,internal/watch,accessor,mutator,token,policy,internal/catalog}/**"]
          deny:
            - pkg: github.com/sluice-vault/sluice/internal/catalog
        engines:
          files: ["!$test", "!${base-path}/{cmd,internal/bench,internal/sluicetest,internal/node,web,internal/files,internal/watch,accessor,mutator,token,policy,internal/catalog,storage,internal/script,internal/source}/**"]
          deny:
            - pkg: github.com/sluice-vault/sluice/storage
            - pkg: github.com/sluice-vault/sluice/internal/script
            - pkg: github.com/sluice-vault/sluice/internal/source
        services:
          files: ["!$test", "!${base-path}/{cmd,internal/bench,internal/sluicetest,internal/node,web,internal/files,internal/watch,accessor,mutator,token,policy,internal/catalog,storage,internal/script,internal/source,internal/audit,internal/auth,internal/fair,internal/keyring,ratelimit}/**"]
          deny:
            - pkg: github.com/sluice-vault/sluice/internal/audit
            - pkg: github.com/sluice-vault/sluice/internal/auth
            - pkg: github.com/sluice-vault/sluice/internal/fair
            - pkg: github.com/sluice-vault/sluice/internal/keyring
            - pkg: github.com/sluice-vault/sluice/ratelimit
        values:
          files: ["!$test", "!${base-path}/{cmd,internal/bench,internal/sluicetest,internal/node,web,internal/files,internal/watch,accessor,mutator,token,policy,internal/catalog,storage,internal/script,internal/source,internal/audit,internal/auth,internal/fair,internal/keyring,ratelimit,internal/text,internal/data}/**"]
          deny:
            - pkg: github.com/sluice-vault/sluice/internal/text
            - pkg: github.com/sluice-vault/sluice/internal/data
        sdk: # It stands alone, so that its users build none of the server.
          files: ["!$test", "${base-path}/client/**"]
          deny:
            - pkg: github.com/sluice-vault/sluice/
  exclusions:
    presets:
      - std-error-handling
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
run:
  allow-parallel-runners: true
