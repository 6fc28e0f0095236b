// Package accessor is the read path: it runs accessors, and pages through their
// results.
//
// A walk through the pages of a result is one execution. Its cursors are
// therefore credentials: sealed, and bound to the call that they came from. Each
// names its walk, whose records the gate counts.
package accessor
