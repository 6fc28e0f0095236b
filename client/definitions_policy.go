package client

// Language is what a template is written in.
type Language string

// The languages. The default is JavaScript.
const (
	JavaScript Language = "javascript"
	CEL        Language = "cel"
)

// Template is a script that allows or denies.
type Template struct {
	ID          string `json:"id,omitempty"`
	Name        string `json:"name"`
	Description string `json:"description"`
	Version     int    `json:"version"`
	Function    string `json:"function"`
	// Language is kept by an update that leaves it empty.
	Language Language `json:"language,omitempty"`
}

// PolicyType says how a policy joins its components.
type PolicyType string

// The types of policy.
const (
	AllOf PolicyType = "composite_and"
	AnyOf PolicyType = "composite_or"
)

// Policy decides on each record, and bounds how much one subject can take.
type Policy struct {
	ID          string      `json:"id,omitempty"`
	Name        string      `json:"name"`
	Description string      `json:"description"`
	Version     int         `json:"version"`
	Type        PolicyType  `json:"policy_type"`
	Components  []Component `json:"components"`
	// Thresholds are kept by an update that leaves them nil.
	Thresholds *Thresholds `json:"thresholds,omitempty"`
	// ShadowThresholds are counted and audited, and never enforced. They are kept likewise.
	ShadowThresholds *Thresholds `json:"shadow_thresholds,omitempty"`
	// Lockout is kept likewise. An empty one turns it off.
	Lockout *Lockout `json:"lockout,omitempty"`
}

// Lockout suspends a subject whom limits have refused AfterRefusals times in WithinSeconds.
type Lockout struct {
	AfterRefusals int64 `json:"after_refusals"`
	WithinSeconds int64 `json:"within_seconds"`
	// SuspendSeconds is 0 for a suspension that lasts until it is lifted.
	SuspendSeconds int64 `json:"suspend_seconds"`
}

// Component is either another policy, or a template with its parameters as JSON.
type Component struct {
	Policy     Ref    `json:"policy,omitempty"`
	Template   Ref    `json:"template,omitempty"`
	Parameters string `json:"template_parameters,omitempty"`
}

// Thresholds are a policy's two limits. 0 turns one off, and one that is not announced is silent.
type Thresholds struct {
	MaxExecutions int64 `json:"max_executions"`
	// WindowSeconds is from 5 to 60.
	WindowSeconds      int64 `json:"max_execution_duration_seconds"`
	AnnounceExecutions bool  `json:"announce_max_execution_failure"`
	MaxResults         int64 `json:"max_results_per_execution"`
	AnnounceResults    bool  `json:"announce_max_result_failure"`
}

// TransformType says what a transformer makes of a value.
type TransformType string

// The types of transformer.
const (
	Passthrough         TransformType = "passthrough"
	Transform           TransformType = "transform"
	TokenizeByValue     TransformType = "tokenizebyvalue"
	TokenizeByReference TransformType = "tokenizebyreference"
)

// Transformer is a script that masks, normalizes or tokenizes a value.
type Transformer struct {
	ID          string        `json:"id,omitempty"`
	Name        string        `json:"name"`
	Description string        `json:"description"`
	Version     int           `json:"version"`
	Type        TransformType `json:"transform_type"`
	Function    string        `json:"function"`
	// Parameters is JSON.
	Parameters string `json:"parameters"`
	InputType  Ref    `json:"input_data_type,omitempty"`
	OutputType Ref    `json:"output_data_type,omitempty"`
	ReuseToken bool   `json:"reuse_existing_token"`
	// CompositeAsText gives the script a composite's JSON, in place of the object. It is kept by an update that leaves it nil.
	CompositeAsText *bool `json:"composite_as_text,omitempty"`
	// TokenTTLSeconds is 0 for tokens that never expire. An update that leaves it nil keeps it.
	TokenTTLSeconds *int64 `json:"token_ttl_seconds,omitempty"`
}
