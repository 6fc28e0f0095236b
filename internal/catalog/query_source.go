package catalog

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/source"
	"github.com/sluice-vault/sluice/internal/text/spelling"
)

// CheckAgainst has the source prepare a linked query's statement, and notes its columns.
// It is slow, so call it before an edit and not within one.
func (q *Query) CheckAgainst(ctx context.Context, sources source.Set) error {
	from, err := sources.FindForAuthor(q.Source)
	if err != nil {
		return fault.In(err, "source")
	}
	types := make([]*datatype.Type, len(q.Parameters))
	for i, parameter := range q.Parameters {
		types[i] = parameter.Type()
	}
	shape, err := from.Describe(ctx, q.SQL, types)
	if errors.Is(err, fault.Invalid) {
		return fault.In(err, "sql")
	} else if err != nil {
		return fault.In(err, "source")
	}
	q.StatementColumns = shape.Columns
	_, _, missing := q.findPlaces(shape.Columns)
	return fault.All(
		fault.Invalid.If(shape.Parameters != len(q.Parameters), "parameters: the statement takes %d, and %d are listed", shape.Parameters, len(q.Parameters)),
		missing,
	)
}

// places is where the key and a query's columns are, among the given ones.
type places struct {
	given   []string
	key     int
	columns []int
}

// Places finds the key and each column among a statement's columns, in any letter case.
// Calls share the list that it returns, so it must not be changed.
func (q *Query) Places(given []string) (key int, columns []int, err error) {
	if last := q.lastPlaces.Load(); last != nil && slices.Equal(last.given, given) {
		return last.key, last.columns, nil
	}
	if key, columns, err = q.findPlaces(given); err == nil {
		q.lastPlaces.Store(&places{slices.Clone(given), key, columns})
	}
	return key, columns, err
}

// findPlaces refuses two columns of one name, since a policy would see only one of them.
func (q *Query) findPlaces(given []string) (key int, columns []int, err error) {
	find := func(name string) int {
		return slices.IndexFunc(given, func(column string) bool { return strings.EqualFold(column, name) })
	}
	for i, name := range given {
		if find(name) < i {
			return 0, nil, fault.Invalid.New("sql: the statement gives two columns named %q; rename one with AS", name)
		}
	}
	lacks := func(name string) error {
		return fault.Invalid.New("the statement gives no column %q%s", name, spelling.Hint(name, given))
	}
	if key = find(q.Key); key < 0 {
		err = fault.In(lacks(q.Key), "key")
	}
	// A column that policies use must still be there. Without it, region != "us" would allow every row.
	for _, name := range q.StatementColumns {
		if !slices.Contains(given, name) && q.Rules.mention(name) {
			err = fault.All(err, fault.In(lacks(name), "access_policy"))
		}
	}
	columns = make([]int, len(q.Columns))
	for i, output := range q.Columns {
		if columns[i] = find(output.Column); columns[i] < 0 {
			err = fault.All(err, fault.In(lacks(output.Column), "columns[%d]", i))
		}
	}
	return key, columns, err
}

// mention reports whether a name is in the text or the parameters of any template that the rules run.
func (r *Rules) mention(name string) bool {
	var inComponent func(Component) bool
	inComponent = func(c Component) bool {
		if c.Policy.To != nil {
			return slices.ContainsFunc(c.Policy.To.Components, inComponent)
		}
		return strings.Contains(c.Params, name) || strings.Contains(c.Template.To.Function, name)
	}
	for policy := range r.Policies {
		if slices.ContainsFunc(policy.Components, inComponent) {
			return true
		}
	}
	return false
}
