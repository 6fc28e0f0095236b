// Package selector decides which records an accessor or mutator acts on.
//
// A selector is a small part of SQL's WHERE clause, with PostgreSQL's meaning:
//
//	{email} = ? OR ({name} ILIKE ? AND date_part('year', {born}) < 2000)
//
// It never reaches a database. [Parse] checks a clause once, when it is saved;
// [Selector.Bind] adds the values of one call; [Bound.Probes] names the index
// look-ups that find every candidate; and [Bound.Match] tests each candidate
// after it is decrypted. Only Match decides, so an index can change how long a
// call takes and never what it returns.
//
// Every value, whether stored, written in the clause or computed by a function,
// is canonical text (see datatype). The language has no NOT, so SQL's "unknown"
// can never turn into true, and is simply false here.
package selector
