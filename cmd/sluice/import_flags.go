package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/cmd/sluice/internal/table"
	"github.com/sluice-vault/sluice/internal/text/textfile"
)

type importCommand struct {
	File             string           `arg:"" help:"A file of CSV, TSV, JSON or JSON Lines, or an .xlsx workbook. It may be gzipped."`
	Mutator          string           `required:"" placeholder:"NAME_OR_ID" help:"The mutator whose policy and normalizers each row passes."`
	Purpose          []string         `placeholder:"NAME" help:"A purpose that the values are consented for. Can be repeated."`
	PurposeIf        []headerPair     `sep:"none" placeholder:"HEADER=NAME" help:"A purpose for the rows whose cell is true. With --key, a false cell withdraws it. Can be repeated."`
	PurposeUnless    []headerPair     `sep:"none" placeholder:"HEADER=NAME" help:"The same for a column of refusals, such as Opted Out: a true cell withholds the purpose."`
	Key              string           `placeholder:"COLUMN" help:"Update the user who has the row's value in this column, or id. Without it, every row is a new user."`
	DryRun           bool             `help:"Check the file, and write nothing."`
	SkipBadRows      bool             `help:"Import the good rows of a file that has bad ones."`
	Map              []headerPair     `sep:"none" placeholder:"HEADER=COLUMN" help:"The column that a header stands for. A+B joins two headers. Can be repeated."`
	IgnoreColumn     []string         `sep:"none" placeholder:"HEADER" help:"A column of the file to leave out. Can be repeated."`
	OnlyKnownColumns bool             `help:"Leave out every header that is not a column of the mutator."`
	Headers          []string         `placeholder:"A,B,C" help:"The headers of a file that has none."`
	NoFooter         bool             `help:"Take the last rows for users, though they look like a footer."`
	Sheet            string           `placeholder:"NAME" help:"The sheet of a workbook, or the key of the list in a JSON document."`
	Null             []string         `sep:"none" placeholder:"TEXT" help:"Text that marks a missing value. Can be repeated. An empty one says that no other does."`
	Backslashes      string           `enum:"escapes,literal," default:"" placeholder:"escapes|literal" help:"Whether backslashes are escapes, as in the text format of PostgreSQL and MySQL."`
	ListSeparator    string           `placeholder:"TEXT" help:"What parts the values of an array in a cell."`
	DateOrder        string           `enum:"dmy,mdy," default:"" placeholder:"dmy|mdy" help:"How to read a date such as 01/02/2024."`
	Encoding         textfile.Charset `placeholder:"NAME" help:"The encoding of a file that is not Unicode, such as windows-1251, cp850, gbk or shift-jis."`
	FromLine         int              `placeholder:"N" help:"Start at this line, to go on with an import that stopped."`
	BatchSize        int              `default:"5000" placeholder:"N" help:"The most rows in one transaction (default ${default})."`
	JSON             bool             `name:"json" help:"Print JSON."`
	remoteFlags
}

func (*importCommand) Help() string {
	return `The whole file is checked first. If it has bad rows, they are listed, nothing is written and the exit code is 3. An empty cell leaves its column alone. For headers that are not columns, it prints the command to run next.

Examples:

  sluice import --mutator SignUp --purpose support --dry-run users.csv
  sluice import --mutator SignUp --purpose support --key email --purpose-if "Newsletter=marketing" users.xlsx
  sluice import --mutator SignUp --purpose support --map "Email Address=email" --only-known-columns export.csv.gz
  sluice import --mutator SignUp --purpose support --skip-bad-rows --json users.jsonl`
}

func (c *importCommand) Validate() error {
	switch {
	case len(c.Purpose)+len(c.PurposeIf)+len(c.PurposeUnless) == 0:
		return errors.New("pass --purpose or --purpose-if, since a value without consent is not stored")
	case c.BatchSize < 1:
		return errors.New("--batch-size must be at least 1")
	case c.FromLine < 0:
		return errors.New("--from-line cannot be negative")
	}
	return nil
}

// headerPair is a header, and the name of what it stands for.
type headerPair struct{ header, name string }

// UnmarshalText cuts at the last =, since a header may hold one and a name cannot.
func (p *headerPair) UnmarshalText(text []byte) error {
	at := strings.LastIndexByte(string(text), '=')
	if at >= 0 {
		*p = headerPair{strings.TrimSpace(string(text[:at])), strings.TrimSpace(string(text[at+1:]))}
	}
	if p.header == "" || p.name == "" {
		return fmt.Errorf("%.80q must be a header, =, and a name", text)
	}
	return nil
}

func (c *importCommand) fileOptions() table.Options {
	options := table.Options{
		Ignore: c.IgnoreColumn, OnlyKnown: c.OnlyKnownColumns, Key: c.Key, Headers: c.Headers, Sheet: c.Sheet, Nulls: c.Null, NoFooter: c.NoFooter,
		Backslashes: table.Backslashes(c.Backslashes), ListSeparator: c.ListSeparator, DateOrder: table.DateOrder(c.DateOrder), Charset: c.Encoding,
	}
	for i, pair := range slices.Concat(c.PurposeIf, c.PurposeUnless) {
		options.Conditions = append(options.Conditions, table.Condition{Header: pair.header, Purpose: pair.name, Refuses: i >= len(c.PurposeIf)})
	}
	for _, pair := range c.Map {
		options.Map = append(options.Map, table.Mapping{Header: pair.header, Column: pair.name})
	}
	return options
}

// nextCommand is the command as it was typed, with the flags that are likely to settle the questions.
func nextCommand(typed []string, questions *table.Questions) string {
	var flags []string
	for _, flag := range questions.Guesses {
		switch {
		case flag.Value == "":
			flags = append(flags, "--"+flag.Name)
		case flag.Value[0] == '-':
			flags = append(flags, "--"+flag.Name+"="+flag.Value)
		default:
			flags = append(flags, "--"+flag.Name, flag.Value)
		}
	}
	end := slices.Index(append(slices.Clone(typed), "--"), "--")
	words := slices.Concat([]string{"sluice"}, typed[:end], flags, typed[end:])
	for i, word := range words {
		words[i] = shellWord(word)
	}
	advice := "Check the guesses in this command, and run it:"
	if questions.Undecided {
		advice = "Check the guesses in this command, add what is yours to choose, and run it:"
	}
	return advice + "\n\n  " + strings.Join(words, " ")
}
