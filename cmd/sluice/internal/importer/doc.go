// Package importer loads a file of users into a server, through a mutator.
//
// It goes through the file twice. [Job.Check] sends every batch as a dry run,
// and finds the duplicates across batches from fingerprints of the normalized
// values. [Job.Write] then sends the good rows one batch at a time, so that what
// is stored is always the file up to some line.
//
// Each dry run also tells what its batch would cost under the guards. The check adds
// that up, and fails if the file cannot fit a limit that is too long to wait out.
//
// Rows are streamed. What grows with the file is one hash for each key or unique
// value, and the list of bad rows.
package importer
