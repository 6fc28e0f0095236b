package batch

import "fmt"

// TooLarge starts the message of a refusal that no wait can mend, though fewer rows may.
const TooLarge = "one batch can "

// WayPastGuard is the advice that fits every refusal by a guard's limit.
const WayPastGuard = "add this client to the guard's except_clients, or give the guard a higher limit"

// Limit is one limit of a guard, and what writing a batch would ask of it.
type Limit struct {
	Guard         string `json:"guard"`
	Max           int64  `json:"limit"`
	Unit          string `json:"unit"`
	WindowSeconds int64  `json:"window_seconds"`
	// ByRecords is set if the cost depends on the users that a batch writes.
	ByRecords bool `json:"by_records"`
	// Left is what remains after the dry run, which itself costs DryRunCost.
	Left       int64 `json:"left"`
	DryRunCost int64 `json:"dry_run_cost"`
	// Cost is what the batch would spend, and Room what must be left for it to be served.
	Cost int64 `json:"cost"`
	Room int64 `json:"room"`
}

// Rule states the limit in words.
func (l Limit) Rule() string {
	return fmt.Sprintf("guard %q allows %d %s in %d s", l.Guard, l.Max, l.Unit, l.WindowSeconds)
}
