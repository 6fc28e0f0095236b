// Package manifest keeps definitions in YAML or JSON files, with tests beside
// them: it checks such files, applies them to a store, and exports a store as one.
//
// One JSON Schema, derived from the catalog's types, says what a file holds.
// Reading expands a file along it into what the API would take, and exporting
// shortens the API's form along it, so a field that the catalog gains needs no
// work here. Two definitions are the same if their short forms are.
//
// The catalog does the checking. Its faults start with the path of a field,
// which leads back through the file's tree to a line.
//
// Applying is rehearsed on a snapshot, where the tests run and the differences
// are found, and each query that differs is put to its source. Only what differs
// is then committed, in one edit, and only if that snapshot is still in force.
package manifest
