// Package table reads rows for known columns from CSV, TSV and JSON Lines, as
// people and spreadsheets save them, in memory that does not grow with the file.
//
// Knowing the columns is what makes that safe. The header is the line that
// names the most of them, which also settles the delimiter, and a column's type
// says which spellings of a cell mean the same. Cells are only respelled here:
// one that is not recognized passes through, for the server to judge.
//
// What has two readings is never guessed. It makes a bad row, or fails the file
// if it would affect every row. Messages give lines and headers, never a value.
package table
