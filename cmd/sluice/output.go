package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"
)

func printJSON(term terminal, value any) error {
	encoder := json.NewEncoder(term.out)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

func printLines(term terminal, lines []string) error {
	out := bufio.NewWriter(term.out)
	for _, line := range lines {
		fmt.Fprintln(out, line)
	}
	return out.Flush()
}

// warn passes on a server's warning, if there is one.
func warn(term terminal, warning string) {
	if warning != "" {
		fmt.Fprintln(term.log, "Warning:", printable(warning))
	}
}

// printTable lines rows up under a header.
func printTable(term terminal, header []string, rows [][]string) error {
	table := tabwriter.NewWriter(term.out, 0, 0, 2, ' ', 0)
	for _, row := range append([][]string{header}, rows...) {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = printable(cell)
		}
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	return table.Flush()
}

// printable quotes a text that a terminal would take for commands.
func printable(text string) string {
	if strings.ContainsFunc(text, func(c rune) bool { return !unicode.IsGraphic(c) }) {
		return strconv.Quote(text)
	}
	return text
}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// shellWord quotes text if a shell would not read it as it is. It prefers double quotes, which Windows understands too.
func shellWord(word string) string {
	switch {
	case plainWord.MatchString(word):
		return word
	case !strings.ContainsAny(word, "\"'\\$`!"):
		return `"` + word + `"`
	default:
		return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
}
