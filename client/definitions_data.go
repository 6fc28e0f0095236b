package client

import "encoding/json"

// DataType is a built-in type of value, or a composite of named fields.
type DataType struct {
	ID          string    `json:"id,omitempty"`
	Name        string    `json:"name"`
	Description string    `json:"description"`
	Composite   Composite `json:"composite_attributes"`
}

// Composite is the shape of a composite type.
type Composite struct {
	// IncludeID gives each value an id field.
	IncludeID bool    `json:"include_id"`
	Fields    []Field `json:"fields"`
}

// Field is one part of a composite. The name Street_Address is street_address in values.
type Field struct {
	Name                string `json:"name"`
	Type                Ref    `json:"data_type"`
	Required            bool   `json:"required"`
	IgnoreForUniqueness bool   `json:"ignore_for_uniqueness"`
}

// Index says whether a column is indexed.
type Index string

// The kinds of index.
const (
	NotIndexed Index = "none"
	Indexed    Index = "indexed"
	Unique     Index = "unique"
)

// Column is an attribute of users.
type Column struct {
	ID            string      `json:"id,omitempty"`
	Name          string      `json:"name"`
	Description   string      `json:"description"`
	Type          Ref         `json:"data_type"`
	IsArray       bool        `json:"is_array"`
	Default       string      `json:"default_value"`
	Index         Index       `json:"index_type,omitempty"`
	SearchIndexed bool        `json:"search_indexed"`
	Constraints   Constraints `json:"constraints"`
	// RangeIndexed indexes integers, dates or timestamps for ranges and sorted pages. It is kept by an update that leaves it nil.
	RangeIndexed *bool `json:"range_indexed,omitempty"`
	// IgnoreCase makes values equal whatever their letter case. It is kept by an update that leaves it nil.
	IgnoreCase *bool `json:"ignore_case,omitempty"`
	// These three are defaults for the accessors that return the column. An
	// update that leaves one empty keeps it.
	Policy      Ref `json:"access_policy,omitempty"`
	Transformer Ref `json:"default_transformer,omitempty"`
	TokenPolicy Ref `json:"default_token_access_policy,omitempty"`
}

// Constraints are rules for the values of a column.
type Constraints struct {
	Immutable      bool `json:"immutable_required"`
	PartialUpdates bool `json:"partial_updates"`
	UniqueIDs      bool `json:"unique_id_required"`
	UniqueValues   bool `json:"unique_required"`
}

// Purpose is a reason for using data, to which its owner can consent.
type Purpose struct {
	ID          string `json:"id,omitempty"`
	Name        string `json:"name"`
	Description string `json:"description"`
}

// Selector picks users, as in "{email} = ?".
type Selector string

type selectorConfig struct {
	Where string `json:"where_clause"`
}

// MarshalJSON writes the object that the server expects.
func (s Selector) MarshalJSON() ([]byte, error) { return json.Marshal(selectorConfig{string(s)}) }

// UnmarshalJSON reads what MarshalJSON writes.
func (s *Selector) UnmarshalJSON(data []byte) error {
	var config selectorConfig
	err := json.Unmarshal(data, &config)
	*s = Selector(config.Where)
	return err
}

// State says which values an accessor reads.
type State string

// The states. The default is Live.
const (
	Live        State = "live"
	SoftDeleted State = "softdeleted"
)

// Accessor is a read that callers may run.
type Accessor struct {
	ID                      string   `json:"id,omitempty"`
	Name                    string   `json:"name"`
	Description             string   `json:"description"`
	Version                 int      `json:"version"`
	Selector                Selector `json:"selector_config"`
	Columns                 []Output `json:"columns"`
	Purposes                []Ref    `json:"purposes"`
	Policy                  Ref      `json:"access_policy"`
	TokenPolicy             Ref      `json:"token_access_policy,omitempty"`
	OverridesColumnPolicies bool     `json:"are_column_access_policies_overridden"`
	State                   State    `json:"data_life_cycle_state,omitempty"`
	// AuditLogged is kept by an update that leaves it nil.
	AuditLogged *bool `json:"is_audit_logged,omitempty"`
	// RequireAllColumns leaves out users who lack a value in any column that is
	// returned or selected on. It is kept by an update that leaves it nil.
	RequireAllColumns *bool `json:"require_all_columns,omitempty"`
	// Tool offers it to AI agents. It is kept by an update that leaves it nil.
	Tool *bool `json:"tool,omitempty"`
}

// Output is a column that an accessor or a [SourceQuery] returns.
type Output struct {
	Column      Ref `json:"column"`
	Transformer Ref `json:"transformer,omitempty"`
	TokenPolicy Ref `json:"token_access_policy,omitempty"`
}

// Mutator is a write that callers may run.
type Mutator struct {
	ID          string   `json:"id,omitempty"`
	Name        string   `json:"name"`
	Description string   `json:"description"`
	Version     int      `json:"version"`
	Selector    Selector `json:"selector_config"`
	Columns     []Input  `json:"columns"`
	Policy      Ref      `json:"access_policy"`
}

// Input is a column that a mutator may set.
type Input struct {
	Column     Ref `json:"column"`
	Normalizer Ref `json:"normalizer,omitempty"`
}
