package mcp

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/google/jsonschema-go/jsonschema"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/selector"
)

// argument is one value that a tool's caller must give.
type argument struct {
	name   string
	schema *jsonschema.Schema
	// place is how an execution's errors refer to it.
	place string
}

func queryArguments(query *catalog.Query) (arguments []argument) {
	for _, p := range query.CallersParameters() {
		arguments = append(arguments, argument{p.Name, schemaOf(p.Type(), p.Description), "selector_values: " + p.Name})
	}
	return arguments
}

// wordings give each role the suffix that tells a column's arguments apart, and its description.
var wordings = map[selector.Role]struct{ suffix, description string }{
	selector.Equals:          {"", "Matches if %s equals this"},
	selector.Differs:         {"_not", "Matches if %s differs from this"},
	selector.Below:           {"_below", "Matches if %s is less than this"},
	selector.AtMost:          {"_to", "Matches if %s is at most this"},
	selector.Above:           {"_above", "Matches if %s is greater than this"},
	selector.AtLeast:         {"_from", "Matches if %s is at least this"},
	selector.Pattern:         {"_pattern", "A pattern for %s, in which %% is any text and _ is one character. Letter case counts"},
	selector.CaselessPattern: {"_pattern", "A pattern for %s, in which %% is any text and _ is one character. Letter case is ignored"},
	selector.Unit:            {"_unit", "The unit of time to take of %s, such as year, month or day"},
	selector.Divisor:         {"_divisor", "What %s is divided by"},
}

// accessorArguments names each placeholder for its column. Those that share a
// column are told apart by their roles, and failing that by number.
func accessorArguments(snapshot *catalog.Snapshot, accessor *catalog.Accessor) []argument {
	placeholders := accessor.Selection.Placeholders()
	arguments, uses := make([]argument, len(placeholders)), map[string]int{}
	for i, p := range placeholders {
		column, _ := catalog.InSlot[*catalog.Column](snapshot, p.Slot)
		name, operand := operandOf(column.Name, p)
		arguments[i] = argument{name, placeholderSchema(p, operand), fmt.Sprintf("selector_values: placeholder %d", i+1)}
		if p.Role < selector.Unit {
			uses[name]++
		}
	}
	taken := map[string]bool{cursorArgument: true}
	for i, p := range placeholders {
		name := arguments[i].name
		if uses[name] > 1 || p.Role >= selector.Unit {
			name += wordings[p.Role].suffix
		}
		if name == cursorArgument {
			name += "_value"
		}
		arguments[i].name = name
		for n := 2; taken[arguments[i].name]; n++ {
			arguments[i].name = fmt.Sprintf("%s_%d", name, n)
		}
		taken[arguments[i].name] = true
	}
	return arguments
}

// Models' providers refuse an argument's name that has other characters, or more than 64.
var unfitForName = regexp.MustCompile(`[^A-Za-z0-9_.-]+`)

// maxStemBytes leaves room for a suffix and a number.
const maxStemBytes = 50

// operandOf returns the stem of a placeholder's name, and what it is compared with, as a selector would spell that.
func operandOf(column string, p selector.Placeholder) (stem, operand string) {
	stem, operand = column, column
	if p.Field != "" {
		stem, operand = stem+"_"+p.Field, operand+"."+p.Field
	}
	for _, f := range p.Functions {
		switch f.Name {
		case "lower", "upper":
			operand = fmt.Sprintf("%s(%s)", f.Name, operand)
		case "char_length", "character_length":
			stem, operand = stem+"_length", fmt.Sprintf("the length of %s", operand)
		case "date_part", "date_trunc":
			stem += "_" + cmp.Or(f.Parameter, strings.TrimPrefix(f.Name, "date_"))
			operand = fmt.Sprintf("%s(%s, %s)", f.Name, cmp.Or(f.Parameter, "unit"), operand)
		case "div", "mod":
			stem, operand = stem+"_"+f.Name, fmt.Sprintf("%s(%s, %s)", f.Name, operand, cmp.Or(f.Parameter, "divisor"))
		default:
			stem, operand = stem+"_"+f.Name, fmt.Sprintf("%s(%s)", f.Name, operand)
		}
	}
	stem = unfitForName.ReplaceAllString(stem, "_")
	return stem[:min(len(stem), maxStemBytes)], operand
}

func placeholderSchema(p selector.Placeholder, operand string) *jsonschema.Schema {
	description := fmt.Sprintf(wordings[p.Role].description, operand)
	one := schemaOf(p.Type, description)
	if p.Fractional {
		one = &jsonschema.Schema{Type: "number", Description: description}
	}
	if !p.List {
		return one
	}
	return &jsonschema.Schema{Type: "array", Items: one, MaxItems: new(selector.MaxAnyValues), Description: "A record that matches any one of these is returned"}
}
