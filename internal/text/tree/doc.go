// Package tree reads YAML and JSON into one kind of tree, whose nodes know
// their line, and writes such a tree as either.
//
// A scalar keeps the text that was written, so it is for the reader of the tree
// to say that 007 is a name or that "10" is a number. JSON may have comments and
// trailing commas. A repeated key is refused, and so is a file that is too deep,
// or too large once its aliases are expanded. Every refusal is a
// [fault.Invalid] that starts with the line.
package tree
