// Package batch is what an importer and the server say to each other: rows for
// one execution of a mutator, and what became of each.
package batch

import "github.com/sluice-vault/sluice/internal/data/ident"

// IDColumn names a user's id, which a batch can give beside its mutator's columns.
const IDColumn = "id"

// Layout is what a mutator takes.
type Layout struct {
	Columns []Column `json:"columns"`
	// MaxRows is the most rows that are sure to pass the result limit together.
	MaxRows int `json:"max_rows"`
	// Limits are those of the guards that counted the call for this layout. Its cost is their DryRunCost.
	Limits []Limit `json:"limits,omitempty"`
}

// Column is a column that a batch can have.
type Column struct {
	Name    string `json:"name"`
	Type    string `json:"data_type"`
	IsArray bool   `json:"is_array"`
}

// Request is rows to write through a mutator.
type Request struct {
	// Mutator and Purposes are names or ids.
	Mutator  string   `json:"mutator"`
	Purposes []string `json:"purposes"`
	// PurposesIf are purposes that differ from row to row. After its cells for the columns, a row has
	// one for each of these: "true" grants it, "false" withdraws it, and "" leaves it as it is.
	PurposesIf []string `json:"purposes_if,omitempty"`
	// Key is the column by which a row finds the user to update. Without one, every row is a new user.
	Key    string `json:"key"`
	DryRun bool   `json:"dry_run"`
	// SkipBadRows writes the good rows of a batch that has bad ones.
	SkipBadRows bool     `json:"skip_bad_rows"`
	Columns     []string `json:"columns"`
	// Rows have a cell for each column. An empty one leaves its column alone.
	// Arrays and composites are JSON in a string.
	Rows Rows `json:"rows"`
}

// Effect is what a good row does.
type Effect string

// The effects.
const (
	Create Effect = "create"
	Update Effect = "update"
	Keep   Effect = "keep"
	// StoreNothing is for a row that would be a new user, but consents to nothing.
	StoreNothing Effect = "store_nothing"
)

// Counts tallies effects.
type Counts struct {
	Created   int `json:"created"`
	Updated   int `json:"updated"`
	Unchanged int `json:"unchanged"`
	// WithoutConsent counts the rows that would be new users, but consent to nothing, and so store nothing.
	WithoutConsent int `json:"without_consent,omitempty"`
	Consents
}

// Consents counts changes of consent. One is a purpose of a user, however many values it covers.
type Consents struct {
	Withdrawn int `json:"withdrawn,omitempty"`
	// Regranted had been withdrawn.
	Regranted int `json:"regranted,omitempty"`
}

func (c *Consents) add(other Consents) {
	c.Withdrawn += other.Withdrawn
	c.Regranted += other.Regranted
}

// Count adds one row.
func (c *Counts) Count(effect Effect, consents Consents) {
	c.add(consents)
	switch effect {
	case Create:
		c.Created++
	case Update:
		c.Updated++
	case Keep:
		c.Unchanged++
	case StoreNothing:
		c.WithoutConsent++
	}
}

// Add adds another tally.
func (c *Counts) Add(other Counts) {
	c.Created += other.Created
	c.Updated += other.Updated
	c.Unchanged += other.Unchanged
	c.WithoutConsent += other.WithoutConsent
	c.add(other.Consents)
}

// Result accounts for every row of a request.
type Result struct {
	// Written is false after a dry run, and after bad rows that were not to be
	// skipped. Counts are then what the good rows would have done.
	Written bool `json:"written"`
	Counts
	BadRows []BadRow `json:"bad_rows"`
	// GoodRows are given by a dry run alone.
	GoodRows []GoodRow `json:"good_rows,omitempty"`
	// Limits, also of a dry run alone, are those of the guards that would count the batch.
	Limits []Limit `json:"limits,omitempty"`
	// PauseSeconds is how long the mutator's execution limit would refuse another batch.
	PauseSeconds int64 `json:"pause_seconds,omitempty"`
	// Reached is the stored users that the good rows change. It is for the server's guards, and is not sent.
	Reached []ident.ID `json:"-"`
}

// Cause is why a row is bad.
type Cause string

// The causes.
const (
	Invalid Cause = "invalid"
	Denied  Cause = "denied"
	// Clash is a unique value that a stored user has.
	Clash Cause = "clash"
	// Duplicate is a key or unique value that an earlier row has.
	Duplicate Cause = "duplicate"
	// Ambiguous is a key that matches several users.
	Ambiguous Cause = "ambiguous"
)

// BadRow is a row that cannot be written. Its message holds no value.
type BadRow struct {
	// Row is an index into the request's rows.
	Row     int    `json:"row"`
	Cause   Cause  `json:"cause"`
	Message string `json:"message"`
	// EarlierRow is the row that a Duplicate repeats.
	EarlierRow *int `json:"earlier_row,omitempty"`
}

// GoodRow is a row that passed a dry run.
type GoodRow struct {
	Row    int    `json:"row"`
	Effect Effect `json:"effect"`
	Consents
	// Fingerprints stand for the row's key and unique values, once normalized,
	// so that a caller can find duplicates across batches. Each is a column's
	// name, a colon and a hash.
	Fingerprints []string `json:"fingerprints,omitempty"`
}

// DuplicateIn is the message of a Duplicate.
func DuplicateIn(column string) string { return column + ": an earlier row has the same value" }
