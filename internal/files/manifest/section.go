package manifest

import "github.com/sluice-vault/sluice/internal/catalog"

// section is a list at the top of a file.
type section struct {
	name string
	kind catalog.Kind
	help string
}

// sections holds the lists of definitions, with columns and purposes before their retention.
var sections = []section{
	{"data_types", catalog.KindDataType, "Composite types, for columns to hold"},
	{"purposes", catalog.KindPurpose, "Reasons for using data"},
	{"columns", catalog.KindColumn, "Attributes of users"},
	{"retention", catalog.KindRetention, "How long values are kept: in the store, for a purpose, or for a purpose in a column"},
	{"templates", catalog.KindTemplate, "Scripts that allow or deny"},
	{"policies", catalog.KindPolicy, "Templates and other policies joined by AND or OR, with thresholds"},
	{"transformers", catalog.KindTransformer, "Scripts that mask, normalize or tokenize a value"},
	{"accessors", catalog.KindAccessor, "Reads"},
	{"queries", catalog.KindQuery, "Reads of a team's own database"},
	{"mutators", catalog.KindMutator, "Writes"},
	{"upstreams", catalog.KindUpstream, "Other APIs that Sluice guards"},
	{"guards", catalog.KindGuard, "Gateway limits and circuit breakers"},
	{"issuers", catalog.KindIssuer, "Outside issuers whose tokens are accepted"},
}

const testsSection = "tests"

// blank returns a definition with the defaults that files have and the API lacks.
func blank(kind catalog.Kind) catalog.Definition {
	switch kind {
	case catalog.KindPolicy:
		return &catalog.Policy{Type: catalog.And}
	case catalog.KindRetention:
		return &catalog.Retention{State: catalog.Live}
	default:
		return kind.New()
	}
}
