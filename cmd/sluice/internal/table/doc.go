// Package table reads rows for known columns from files as people, spreadsheets,
// databases and vendors save them. Only a workbook is held in memory.
//
// It works in three steps. A format (delimited text, a sheet or JSON) gives
// records under the file's own headers. A survey reads them all once, to learn
// how each column is written. Then headers are bound to columns, whose types say
// which spellings of a cell mean the same. Cells are only respelled here: one
// that is not recognized passes through, for the server to judge.
//
// What has two readings is never guessed. It makes a bad row, or, if it would
// affect many rows, fails the file with [Questions] that flags can settle.
// Messages give lines and headers, never a value.
package table
