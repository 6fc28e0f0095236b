// Package storage keeps users, tokens and definitions in a database, sealed.
//
// Callers hand over and get back plain records: nothing above this package sees
// ciphertext or SQL. Every value is encrypted and bound to its row, and whatever
// must be looked up is stored as a keyed hash.
//
// Reads are short queries, so no connection is held while a script runs. Writes
// are computed first and committed against the stamp of the row that they read.
//
// Small writes that wait at once share a commit, and on PostgreSQL look-ups share a query.
// On SQLite writes take turns. On PostgreSQL they run side by side, from any
// number of nodes, and locks.go lists the few things that they take turns at.
package storage
