package catalog

import (
	"cmp"
	"encoding/json"
	"regexp"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
	"github.com/sluice-vault/sluice/storage"
)

// MaxArrayValues is the most values that one user holds in one column.
const MaxArrayValues = 10_000

const usersTable = "users"

var columnName = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_-]*$`)

// IndexType says how a column is indexed for equality.
type IndexType string

// The index types.
const (
	IndexNone   IndexType = "none"
	IndexShared IndexType = "indexed"
	IndexUnique IndexType = "unique"
)

// Column is one attribute of users.
type Column struct {
	Meta
	Table         string         `json:"table"`
	DataType      Ref[*DataType] `json:"data_type"`
	LegacyType    string         `json:"type"`
	IsArray       bool           `json:"is_array"`
	DefaultValue  string         `json:"default_value"`
	IndexType     IndexType      `json:"index_type"`
	SearchIndexed bool           `json:"search_indexed"`
	RangeIndexed  bool           `json:"range_indexed"`
	IgnoreCase    bool           `json:"ignore_case"`
	Constraints   Constraints    `json:"constraints"`
	// These three are defaults for the accessors that return the column.
	Policy      Ref[*Policy]      `json:"access_policy"`
	Transformer Ref[*Transformer] `json:"default_transformer"`
	TokenPolicy Ref[*Policy]      `json:"default_token_access_policy"`

	Type *datatype.Type `json:"-"`
	// Defaults is DefaultValue as canonical values.
	Defaults []string `json:"-"`
}

// Constraints are the rules for one user's values of a column.
type Constraints struct {
	Immutable      bool          `json:"immutable_required"`
	PartialUpdates bool          `json:"partial_updates"`
	UniqueID       bool          `json:"unique_id_required"`
	Unique         bool          `json:"unique_required"`
	Fields         []LegacyField `json:"fields"`
}

// Kind implements Definition.
func (*Column) Kind() Kind { return KindColumn }

func (c *Column) inherit(old Definition) {
	was := old.(*Column)
	c.Policy, c.Transformer, c.TokenPolicy = was.Policy, was.Transformer, was.TokenPolicy
	c.IgnoreCase, c.RangeIndexed = was.IgnoreCase, was.RangeIndexed
}

func (c *Column) link(l *linker) error {
	c.Table, c.IndexType = cmp.Or(c.Table, usersTable), cmp.Or(c.IndexType, IndexNone)
	err := fault.All(
		linkType(l, "data_type", &c.DataType, &c.LegacyType, &c.Constraints.Fields),
		optional(l, "access_policy", &c.Policy),
		optional(l, "default_transformer", &c.Transformer),
		optional(l, "default_token_access_policy", &c.TokenPolicy),
		fault.Invalid.If(!columnName.MatchString(c.Name), "name: must start with a letter or _, and hold only letters, digits, _ and -"),
		fault.Invalid.If(c.Table != usersTable, "table: the only table is %q", usersTable),
	)
	if c.DataType.To == nil { // The other rules depend on the type.
		return err
	}
	if c.Type = c.DataType.To.Values; c.Type == nil {
		return fault.All(err, fault.Invalid.New("data_type: create a composite data type first, and name that"))
	}
	err = fault.All(err, c.checkRules())
	if c.Transformer.To != nil {
		err = fault.All(err, fault.In(c.Transformer.To.checkFits(c), "default_transformer"))
	}
	return fault.All(err, fault.In(c.parseDefault(l.authored), "default_value"))
}

func (c *Column) checkRules() error {
	rules, isText := c.Constraints, c.Type.Kind == datatype.Text
	_, ranked := record.RangeKind(c.Type)
	return fault.All(
		fault.Invalid.If(c.IndexType != IndexNone && c.IndexType != IndexShared && c.IndexType != IndexUnique, "index_type: must be none, indexed or unique"),
		fault.Invalid.If(c.SearchIndexed && !isText, "search_indexed: needs a column of text"),
		fault.Invalid.If(c.RangeIndexed && !ranked, "range_indexed: needs a column of type integer, date, birthdate or timestamp"),
		fault.Invalid.If(c.IgnoreCase && !isText, "ignore_case: needs a column of text"),
		fault.Invalid.If(rules.PartialUpdates && !c.IsArray, "constraints.partial_updates: needs an array column"),
		fault.Invalid.If(rules.UniqueID && !c.Type.IncludeID, "constraints.unique_id_required: needs a composite type with include_id"),
		fault.Invalid.If(rules.Immutable && c.IsArray && !rules.UniqueID,
			"constraints.immutable_required: in an array it needs unique_id_required, to tell the values apart"),
	)
}

func (c *Column) parseDefault(authored bool) error {
	if c.DefaultValue == "" {
		return nil
	}
	given := []json.RawMessage{datatype.AppendQuoted(nil, c.DefaultValue)}
	if c.IsArray && c.DefaultValue[0] == '[' {
		var err error
		if given, err = c.Split(given[0]); err != nil {
			return err
		}
	}
	for _, raw := range given {
		value, err := c.Type.FromJSON(raw)
		if err != nil && !authored && c.Type.Kind == datatype.Text { // Format 1 took more addresses, and its stores must open.
			value, err = datatype.Native("string").FromJSON(raw)
		}
		if err != nil {
			return err
		}
		c.Defaults = append(c.Defaults, value)
	}
	if !authored && c.Type.Kind == datatype.Text {
		return nil
	}
	return c.CheckDistinct(c.Defaults)
}

// Comparable returns one text for all the spellings of a value that the column takes as equal.
func (c *Column) Comparable(value string) string {
	if c.IgnoreCase {
		return datatype.CaselessValue(value)
	}
	return value
}

// CheckDistinct enforces the constraints on repeats within an array.
func (c *Column) CheckDistinct(values []string) error {
	if len(values) < 2 || !c.Constraints.Unique && !c.Constraints.UniqueID {
		return nil
	}
	identities, ids := map[string]bool{}, map[string]bool{}
	for _, value := range values {
		identity, id := c.Comparable(c.Type.Identity(value)), c.Type.ValueID(value)
		if c.Constraints.Unique && identities[identity] {
			return fault.Invalid.New("two values are the same, and the column has unique_required")
		}
		if c.Constraints.UniqueID && id != "" && ids[id] {
			return fault.Invalid.New("two values have the same id, and the column has unique_id_required")
		}
		identities[identity], ids[id] = true, true
	}
	return nil
}

// Split returns the values in what a caller gave for the column: none for null,
// and for an array column the elements of an array, or of a string that holds one.
func (c *Column) Split(raw json.RawMessage) (values []json.RawMessage, err error) {
	if jsonin.IsNull(raw) {
		return nil, nil
	}
	if !c.IsArray {
		return []json.RawMessage{raw}, nil
	}
	var held string
	if json.Unmarshal(raw, &held) == nil {
		raw = []byte(held)
	}
	if jsonin.Decode(raw, &values) != nil {
		return nil, fault.Invalid.New("must be an array, or a string that holds one in JSON")
	}
	if len(values) > MaxArrayValues {
		return nil, fault.Invalid.New("has more than %d values", MaxArrayValues)
	}
	return values, nil
}

// AppendJSON appends the column's values as JSON of its type: an array, or the one value.
func (c *Column) AppendJSON(dst []byte, values []string) []byte {
	if !c.IsArray {
		return c.Type.AppendJSON(dst, values[0])
	}
	dst = append(dst, '[')
	for i, value := range values {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = c.Type.AppendJSON(dst, value)
	}
	return append(dst, ']')
}

// Profile returns the values that a view shows, as a JSON object by column name.
func (s *Snapshot) Profile(view *record.View, withSystem bool) []byte {
	profile := append(make([]byte, 0, 512), '{')
	for _, def := range s.kinds[KindColumn].all {
		column := def.(*Column)
		if column.IsSystem && !withSystem {
			continue
		}
		if values := view.Values(column.Slot); len(values) > 0 {
			if len(profile) > 1 {
				profile = append(profile, ',')
			}
			profile = column.AppendJSON(append(datatype.AppendQuoted(profile, column.Name), ':'), values)
		}
	}
	return append(profile, '}')
}

func (c *Column) checkUpdate(old Definition, _ *Snapshot) error {
	if was := old.(*Column); c.DataType.ID != was.DataType.ID || c.IsArray != was.IsArray {
		return fault.Invalid.New("a column's data_type and is_array cannot change; add another column instead")
	}
	return nil
}

func (c *Column) indexes() (indexes []storage.Index) {
	byValue, byTrigrams := record.IndexKinds(c.IgnoreCase)
	if c.IndexType != IndexNone && !c.IsSystem {
		indexes = append(indexes, storage.Index{Column: c.Slot, Kind: byValue, Unique: c.IndexType == IndexUnique})
	}
	if c.SearchIndexed {
		indexes = append(indexes, storage.Index{Column: c.Slot, Kind: byTrigrams})
	}
	if byRange, ranked := record.RangeKind(c.Type); ranked && c.RangeIndexed {
		indexes = append(indexes, storage.Index{Column: c.Slot, Kind: byRange})
		if !c.IsArray { // An array cannot be a sort key.
			indexes = append(indexes, storage.Index{Column: c.Slot, Kind: record.IndexMissing})
		}
	}
	return indexes
}
