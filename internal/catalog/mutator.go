package catalog

import (
	"cmp"
	"slices"

	"github.com/sluice-vault/sluice/internal/fault"
)

// Mutator is a governed write: which users, and which of their columns.
type Mutator struct {
	Meta
	Columns   []Input      `json:"columns"`
	Selection Selection    `json:"selector_config"`
	Policy    Ref[*Policy] `json:"access_policy"`

	Rules Rules `json:"-"`
}

// Input is one column that a mutator can write.
type Input struct {
	Column     Ref[*Column]      `json:"column"`
	Normalizer Ref[*Transformer] `json:"normalizer"`
	// Validator is the older name of Normalizer.
	Validator Ref[*Transformer] `json:"validator"`
}

// Kind implements Definition.
func (*Mutator) Kind() Kind { return KindMutator }

func (m *Mutator) link(l *linker) error {
	if err := fault.All(
		require(l, "access_policy", &m.Policy),
		m.Selection.link(l),
		fault.Invalid.If(len(m.Columns) == 0, "columns: needs at least one"),
		fault.Among(m.Columns, func(i int) error { return fault.In(m.linkColumn(l, i), "columns[%d]", i) }),
	); err != nil {
		return err
	}
	baseline, _ := Get[*Policy](l.snapshot, MutatorBaselineID)
	m.Rules = Rules{Baseline: baseline, Own: m.Policy.To}
	return nil
}

func (m *Mutator) linkColumn(l *linker, i int) error {
	if err := m.Columns[i].link(l); err != nil {
		return err
	}
	column := m.Columns[i].Column.To
	listed := slices.ContainsFunc(m.Columns[:i], func(earlier Input) bool { return earlier.Column.To == column })
	return fault.Invalid.If(listed, "%s is listed twice", Label(column))
}

func (in *Input) link(l *linker) error {
	in.Normalizer = cmp.Or(in.Normalizer, in.Validator)
	if err := fault.All(require(l, "column", &in.Column), optional(l, "normalizer", &in.Normalizer)); err != nil {
		return err
	}
	in.Validator = in.Normalizer
	switch column, normalizer := in.Column.To, in.Normalizer.To; {
	case column.IsSystem:
		return fault.Invalid.New("%s is a system column, and cannot be written", Label(column))
	case normalizer == nil:
		return nil
	case normalizer.Tokenizes():
		return fault.Invalid.New("normalizer: %s makes tokens, and cannot normalize", Label(normalizer))
	default:
		return normalizer.checkFits(column)
	}
}
