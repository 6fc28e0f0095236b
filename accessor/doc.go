// Package accessor is the read path: it runs accessors and pages through their
// results, and runs queries on sources. Both pass the same gate, and share their rendering.
//
// A walk through the pages of a result is one execution. Its cursors are
// therefore credentials: sealed, and bound to the call that they came from. Each
// names its walk, whose records the gate counts.
package accessor
