package importer

import (
	"sync"
	"time"

	"github.com/sluice-vault/sluice/client"
	"github.com/sluice-vault/sluice/cmd/sluice/internal/table"
	"github.com/sluice-vault/sluice/internal/data/batch"
)

// BadRow is a row that cannot be imported.
type BadRow struct {
	Line    int         `json:"line"`
	Cause   batch.Cause `json:"cause"`
	Message string      `json:"message"`
}

// Report accounts for the rows of a pass.
type Report struct {
	batch.Counts
	// BadRows are in the order of their lines.
	BadRows []BadRow `json:"bad_rows"`
}

// Good is how many rows are not bad.
func (r Report) Good() int { return r.Created + r.Updated + r.Unchanged + r.WithoutConsent }

// FileError is a fault of the file, and not of the server or the options.
type FileError struct{ error }

func (e FileError) Unwrap() error { return e.error }

// Job is the import of one file.
type Job struct {
	waiting sync.Mutex // dry runs overlap, and take turns at options.Waiting
	options Options
	server  *client.Client
	table   *table.Table
	// request is what all the batches have in common.
	request batch.Request
	// opening has the limits that counted the call for the mutator's columns.
	opening []batch.Limit
	// cuts are the lines at which the check had to start a new batch, in order.
	// Writing does the same, since a batch that is refused still counts as an execution.
	cuts []int
	// notBefore is when the execution limit next has room. A batch that is sent earlier only spends a guard's calls.
	notBefore time.Time
}
