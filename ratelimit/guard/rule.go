package guard

// Scope is a ready-made key.
type Scope string

// The scopes.
const (
	Global Scope = "global"
	Tenant Scope = "tenant"
	User   Scope = "user"
	IP     Scope = "ip"
)

// Store says where a guard counts.
type Store string

// The stores.
const (
	// Shared is Redis if there is one, and otherwise memory that outlives a restart.
	Shared Store = "shared"
	// Instance is this process's memory alone.
	Instance Store = "instance"
)

// OnFailure says what a guard does while the shared store cannot be reached.
type OnFailure string

// The ways to fail.
const (
	FailClosed OnFailure = "closed"
	FailOpen   OnFailure = "open"
	FailLocal  OnFailure = "local"
)

// Counts is what a guard counts in place of calls. It makes the guard a record
// budget, which applies to the operations Execute and Resolve alone.
type Counts string

// What a budget can count.
const (
	// Records counts a record each time that it is reached.
	Records Counts = "records"
	// DistinctRecords counts a record once, until it has not been reached for a whole window.
	DistinctRecords Counts = "distinct_records"
)

// Rule is a guard as its author writes it. Match, Key, Cost and CountIf are CEL.
type Rule struct {
	// Enabled is true if it is left out.
	Enabled *bool  `json:"enabled"`
	Order   int    `json:"order"`
	Match   string `json:"match"`
	// ExceptClients lists the clients whose own calls pass uncounted. Their calls for an end user count.
	ExceptClients []string `json:"except_clients,omitempty"`
	// Shadow counts and reports, and never refuses.
	Shadow bool `json:"shadow"`

	// A rule that limits has a Scope or a Key.
	Scope       Scope  `json:"scope,omitempty"`
	TenantClaim string `json:"tenant_claim,omitempty"`
	Key         string `json:"key,omitempty"`
	// Counter is the name space of its keys, by default the guard's name.
	Counter      string  `json:"counter,omitempty"`
	Limits       []Limit `json:"limits,omitempty"`
	Counts       Counts  `json:"counts,omitempty"`
	Cost         string  `json:"cost,omitempty"`
	CountIf      string  `json:"count_if,omitempty"`
	CountRefused bool    `json:"count_refused,omitempty"`
	// LogTTLSeconds keeps a row for each attempt for this long.
	LogTTLSeconds int64     `json:"log_ttl_seconds,omitempty"`
	Headers       Names     `json:"headers,omitzero"`
	Variables     Names     `json:"variables,omitzero"`
	Store         Store     `json:"store,omitempty"`
	OnFailure     OnFailure `json:"on_failure,omitempty"`

	// Breaker makes the rule a circuit breaker instead.
	Breaker *Breaker `json:"breaker,omitempty"`
}

// Limit is so many calls in a window. Either number can come from a CEL
// expression instead; WindowSeconds is then the longest that one may give.
type Limit struct {
	Calls            int64  `json:"calls,omitempty"`
	WindowSeconds    int64  `json:"window_seconds"`
	Fixed            bool   `json:"fixed,omitempty"`
	CallsExpression  string `json:"calls_expression,omitempty"`
	WindowExpression string `json:"window_expression,omitempty"`
}

// Names are the headers, or the variables, that receive a guard's figures.
type Names struct {
	RetryAfter string `json:"retry_after,omitempty"`
	Remaining  string `json:"remaining,omitempty"`
	Total      string `json:"total,omitempty"`
}

// Breaker opens after Threshold failures in a row, and tries again after the time-out.
type Breaker struct {
	Threshold     int   `json:"threshold"`
	TimeoutMillis int64 `json:"timeout_ms"`
}
