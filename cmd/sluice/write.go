package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/client"
)

type writeCommand struct {
	Mutator string       `arg:"" help:"Its name or id."`
	Values  []string     `arg:"" optional:"" name:"value" help:"One for each ? in its selector. For ANY(?), a JSON array."`
	Set     []assignment `sep:"none" placeholder:"COLUMN=TEXT" help:"Replace a column's value. An array or a composite is given as JSON."`
	Clear   []string     `placeholder:"COLUMN" help:"Delete a column's value."`
	Add     []assignment `sep:"none" placeholder:"COLUMN=TEXT" help:"Add one value to an array with partial updates."`
	Remove  []assignment `sep:"none" placeholder:"COLUMN=TEXT" help:"Remove one value from such an array."`
	Purpose []string     `placeholder:"NAME" help:"A purpose that the values of --set and --add are consented for. A first value needs one."`
	Grant   []assignment `sep:"none" placeholder:"COLUMN=PURPOSE" help:"Add a consent to one column."`
	Revoke  []assignment `sep:"none" placeholder:"COLUMN=PURPOSE" help:"Withdraw a consent. A value that is left with none is deleted."`
	Create  bool         `help:"Make a new user, in place of selecting some."`
	JSON    bool         `name:"json" help:"Print JSON."`
	callerFlags
}

func (*writeCommand) Help() string {
	return `It prints the ids of the users that it changed. If there are none, the exit code
is 3. Each flag that names a column can be repeated.

Examples:

  sluice write SaveUser --create --set email=customer1@example.com --purpose support
  sluice write SaveUser "$ID" --set name="Test Customer" --purpose support
  sluice write SaveUser "$ID" --revoke email=marketing --clear nickname`
}

// assignment is COLUMN=TEXT.
type assignment struct{ column, text string }

func (a *assignment) UnmarshalText(given []byte) error {
	var found bool
	if a.column, a.text, found = strings.Cut(string(given), "="); !found || a.column == "" {
		return errors.New("needs a column and an equals sign, as in email=customer1@example.com")
	}
	return nil
}

func (c *writeCommand) Validate() error {
	switch changes, err := c.changes(); {
	case err != nil:
		return err
	case c.Mutator == "": // The parser names what is missing.
		return nil
	case len(changes) == 0:
		return errors.New("nothing to write; give --set, --clear, --add, --remove, --grant or --revoke")
	case len(c.Purpose) > 0 && len(c.Set)+len(c.Add) == 0:
		return errors.New("--purpose goes with --set or --add; for a value that is there, use --grant COLUMN=PURPOSE")
	case c.Create && len(c.Values) > 0:
		return errors.New("--create selects nobody, so it takes no values; give each column as --set COLUMN=TEXT")
	}
	return nil
}

// changes sends values as text, which the server reads by the column's type.
func (c *writeCommand) changes() (client.Changes, error) {
	changes, purposes := client.Changes{}, refs(c.Purpose)
	var twice error
	replace := func(column string, change client.Change) {
		if _, given := changes[column]; given {
			twice = fmt.Errorf("the column %q is given two values", column)
		}
		changes[column] = change
	}
	for _, a := range c.Set {
		replace(a.column, client.Set(a.text, slices.Clone(purposes)...))
	}
	for _, column := range c.Clear {
		replace(column, client.Set(nil))
	}
	each := func(all []assignment, edit func(change *client.Change, text string)) {
		for _, a := range all {
			change := changes[a.column]
			edit(&change, a.text)
			changes[a.column] = change
		}
	}
	each(c.Add, func(change *client.Change, text string) {
		change.Add, change.Grant = withText(change.Add, text), slices.Clone(purposes)
	})
	each(c.Remove, func(change *client.Change, text string) { change.Remove = withText(change.Remove, text) })
	each(c.Grant, func(change *client.Change, text string) { change.Grant = append(change.Grant, client.Ref(text)) })
	each(c.Revoke, func(change *client.Change, text string) { change.Revoke = append(change.Revoke, client.Ref(text)) })
	return changes, twice
}

func withText(list any, text string) []string {
	texts, _ := list.([]string) // It is nil at first.
	return append(texts, text)
}

func (c *writeCommand) Run(ctx context.Context, term terminal) error {
	server, err := c.connectAsCaller()
	if err != nil {
		return err
	}
	ids, err := c.write(ctx, server)
	// The server's advice is for those who write the JSON themselves.
	if refusal, ok := errors.AsType[*client.Error](err); ok {
		if column, _, found := strings.Cut(refusal.Message, ": purpose_additions: is required"); found {
			return fmt.Errorf("%s: a new value is stored only for its purposes; give them with --purpose", strings.TrimPrefix(column, "row_data."))
		}
	}
	if err == nil {
		err = printUserIDs(term, ids, c.JSON)
	}
	if err == nil && len(ids) == 0 {
		return finding("nobody was changed: no match, a policy's denial and a silent limit look the same")
	}
	return err
}

func (c *writeCommand) write(ctx context.Context, server *client.Client) ([]string, error) {
	changes, err := c.changes()
	if err != nil {
		return nil, err
	}
	if !c.Create {
		return server.Write(ctx, client.Ref(c.Mutator), changes, selectorValues(c.Values)...)
	}
	id, err := server.CreateUser(ctx, client.Ref(c.Mutator), changes)
	if errors.Is(err, client.ErrNotCreated) {
		err = finding(err.Error())
	}
	return []string{id}, err
}
