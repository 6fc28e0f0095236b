package mutator_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/data/ident"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// deviceFields are the fields of a composite type.
func deviceFields(more ...st.J) st.J {
	return st.J{"composite_attributes": st.J{"include_id": true, "fields": append([]st.J{
		{"name": "Serial_Number", "data_type": st.Name("integer"), "required": true},
		{"name": "Note", "data_type": st.Name("string"), "ignore_for_uniqueness": true},
	}, more...)}}
}

func newDevicesCell(t *testing.T, s *st.Server, constraints st.J) *userCell {
	t.Helper()
	s.Define(st.DataTypes, st.Name("device"), deviceFields())
	s.Column("devices", "device", st.J{"is_array": true, "constraints": constraints})
	return newUserCell(t, s, "devices")
}

func TestAnArrayIsReplacedWhole(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.Column("scores", "integer", st.J{"is_array": true, "default_value": "[0, 1]"})
		cell := newUserCell(t, s, "scores")
		cell.play([]consentStep{
			{st.J{"value": []any{3, "1", 3}, "purpose_additions": st.Names("support")}, "[3,1,3]", ""},
			{st.J{"value": "[9007199254740993]", "purpose_additions": st.Names("marketing")}, "[9007199254740993]", "[9007199254740993]"},
			{st.J{"value": []int{}}, "", ""},
			{st.J{"value": defaultValueMarker, "purpose_additions": st.Names("support")}, "[0,1]", ""},
		})
		cell.set(1).Want(http.StatusBadRequest, "must be an array")
		cell.set([]any{1, nil}).Want(http.StatusBadRequest, "element 1")
		cell.set(make([]int, 10_001)).Want(http.StatusBadRequest, "10000")
		cell.want("[0,1]")
	})
}

func TestAPartialUpdateLeavesTheOtherValues(t *testing.T) {
	t.Parallel()
	support, marketing := st.Names("support"), st.Names("marketing")
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.Column("scores", "integer", st.J{"is_array": true, "constraints": st.J{"partial_updates": true}})
		cell := newUserCell(t, s, "scores")
		cell.play([]consentStep{
			{st.J{"value_additions": []int{1, 2, 2}, "purpose_additions": support}, "[1,2]", ""},
			{st.J{"value_additions": "[2, 3]", "purpose_additions": marketing, "value": nil, "value_deletions": nil}, "[1,2]", "[2,3]"},
			{st.J{"value_deletions": []int{2, 9}, "purpose_deletions": support}, "[1]", "[2,3]"},
			{st.J{"value_additions": currentValueMarker, "purpose_additions": support}, "[1,2,3]", "[2,3]"},
			{st.J{"value_deletions": []int{3}}, "[1,2]", "[2]"},
			{st.J{"value_deletions": currentValueMarker, "purpose_deletions": support}, "", "[2]"},
			{st.J{"value_deletions": currentValueMarker, "value_additions": []int{4}, "purpose_additions": support}, "[4]", ""},
		})
		cell.set([]int{5}).Want(http.StatusBadRequest, "value_additions")
		cell.write(st.J{"value_additions": []int{5}, "purpose_deletions": support}).Want(http.StatusBadRequest, "purpose_deletions")
		cell.want("[4]")
	})
}

func TestACompositeValueIsCheckedFieldByField(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		dataType := s.Define(st.DataTypes, st.Name("device"), deviceFields())
		st.WantReplyFields(t, s.Admin.Get(st.Columns+"/"+s.Column("device", "device")), st.J{"type": "composite"})
		st.WantReplyFields(t, s.Admin.Get(st.Columns+"/"+s.Column("home", "canonical_address")), st.J{"type": "address"})
		cell := newUserCell(t, s, "device")
		cell.set(st.J{"serial_number": 1, "note": "a"}).Want(http.StatusOK)
		cell.want(`{"note":"a","serial_number":1}`)
		cell.set(`{"serial_number": 9007199254740993}`).Want(http.StatusOK)
		cell.set(st.J{"note": "a"}).Want(http.StatusBadRequest, "serial_number", "required")
		cell.set(st.J{"serial_number": "x"}).Want(http.StatusBadRequest, "serial_number", "integer")
		cell.set(st.J{"serial_number": 1, "model": "x"}).Want(http.StatusBadRequest, "unknown field")

		model := st.J{"name": "Model", "data_type": st.Name("string"), "required": true}
		s.Edit(st.DataTypes, dataType, deviceFields(model)).Want(http.StatusConflict, "optional fields")
		model["required"] = false
		s.Edit(st.DataTypes, dataType, deviceFields(model)).Want(http.StatusOK)
		s.Edit(st.DataTypes, dataType, deviceFields()).Want(http.StatusConflict, "optional fields")
		cell.want(`{"serial_number":9007199254740993}`)
		cell.set(st.J{"serial_number": 1, "model": "x"}).Want(http.StatusOK)
	})
}

func TestUniqueRequiredRefusesRepeatsWithinAUser(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		cell := newDevicesCell(t, s, st.J{"unique_required": true})
		cell.set(`[{"serial_number": 1}, {"serial_number": 2}]`).Want(http.StatusOK)
		cell.set(`[{"serial_number": 1, "note": "a"}, {"serial_number": 1, "note": "b"}]`).Want(http.StatusBadRequest, "unique_required")
		cell.want(`[{"serial_number":1},{"serial_number":2}]`)
		newUserCell(t, s, "devices").set(`[{"serial_number": 1}]`).Want(http.StatusOK)
	})
}

func TestValuesWithIDsAreUpdatedByID(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		cell := newDevicesCell(t, s, st.J{"unique_id_required": true, "partial_updates": true})
		add := func(values string) st.Reply {
			return cell.write(st.J{"value_additions": values, "purpose_additions": st.Names("support")})
		}
		add(`[{"id": "a", "serial_number": 1}]`).Want(http.StatusOK)
		add(`[{"serial_number": 1}]`).Want(http.StatusOK)
		cell.want(`[{"id":"a","serial_number":1}]`)

		// The second value is new, since the first has changed the one that it equalled.
		add(`[{"id": "a", "serial_number": 2}, {"serial_number": 1}]`).Want(http.StatusOK)
		var devices []struct{ ID string }
		if err := json.Unmarshal([]byte(cell.read("support")), &devices); err != nil || len(devices) != 2 {
			t.Fatalf("got %s, want two devices", cell.read("support"))
		}
		if _, isUUID := ident.Parse(devices[1].ID); !isUUID {
			t.Errorf("the new device has the id %q", devices[1].ID)
		}
		add(`[{"id": "b", "serial_number": 3}, {"id": "b", "serial_number": 4}]`).Want(http.StatusBadRequest, "unique_id_required")
		cell.write(st.J{"value_deletions": `[{"serial_number": 1}]`}).Want(http.StatusOK)
		cell.want(`[{"id":"a","serial_number":2}]`)
	})
}

func TestAnImmutableValueCanBeDeletedButNotChanged(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.Column("account", "string", st.J{"constraints": st.J{"immutable_required": true}})
		for cell, values := range map[*userCell][2]string{
			newUserCell(t, s, "account"): {"a", "b"},
			newDevicesCell(t, s, st.J{"immutable_required": true, "unique_id_required": true}): {`[{"id":"a","serial_number":1}]`, `[{"id":"a","serial_number":2}]`},
		} {
			cell.set(values[0]).Want(http.StatusOK)
			cell.set(values[1]).Want(http.StatusBadRequest, "immutable")
			cell.play([]consentStep{
				{st.J{"value": values[0], "purpose_additions": st.Names("marketing")}, values[0], values[0]},
				{st.J{"value": nil}, "", ""},
			})
		}
	})
}

func TestAFilledColumnCanBeMadeUniqueOnceItIs(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		column := s.Column("badge", "string", st.J{"index_type": "indexed"})
		ids := s.AddUsers(st.J{"badge": "a"}, st.J{"badge": "a"})
		mutator, accessor := s.Mutator("{id} = ?", []string{"badge"}), s.Accessor("{badge} = ?", []string{"id"})
		s.Edit(st.Columns, column, st.J{"index_type": "unique"}).Want(http.StatusConflict, "badge", "two users")
		st.WantReplyFields(t, s.Admin.Get(st.Columns+"/"+column), st.J{"index_type": "indexed"})

		s.Admin.Write(mutator, st.Row(st.J{"badge": "b"}), ids[1]).Want(http.StatusOK)
		s.Edit(st.Columns, column, st.J{"index_type": "unique"}).Want(http.StatusOK)
		s.Admin.Write(mutator, st.Row(st.J{"badge": "a"}), ids[1]).Want(http.StatusConflict, "badge")
		st.WantSameJSON(t, "b", s.Admin.Read(accessor, "b").Rows(), []st.J{st.ID(ids[1])})

		s.Edit(st.Columns, column, st.J{"index_type": "indexed"}).Want(http.StatusOK)
		s.Admin.Write(mutator, st.Row(st.J{"badge": "a"}), ids[1]).Want(http.StatusOK)
		time.Sleep(2 * time.Minute) // The old indexes are cleared away.
		st.WantSameJSON(t, "the holders of a", len(s.Admin.Read(accessor, "a").Rows()), 2)
		s.Edit(st.Columns, column, st.J{"index_type": "unique"}).Want(http.StatusConflict)
	})
}

func TestRenamingAColumnOrPurposeKeepsItsData(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		column, purpose := s.Column("tier", "string", st.J{"index_type": "indexed"}), s.Define(st.Purposes, st.Name("billing"))
		mutator := s.Mutator("{TIER} = ?", []string{"tier"})
		accessor := s.Accessor("{tier} = ? AND {tier} != '{tier}'", []string{"tier"}, st.J{"purposes": st.Names("billing")})
		s.Admin.CreateUser(mutator, st.Row(st.J{"tier": "gold"}, "billing")).Want(http.StatusOK)

		s.Edit(st.Columns, column, st.J{"name": "plan"}).Want(http.StatusOK)
		s.Edit(st.Purposes, purpose, st.J{"name": "invoicing"}).Want(http.StatusOK)
		s.Column("tier", "string")
		s.Restart(0)
		st.WantReplyFields(t, s.Admin.Get(st.Accessors+"/"+accessor), st.J{"selector_config": st.J{"where_clause": "{plan} = ? AND {plan} != '{tier}'"}})
		st.WantSameJSON(t, "gold", s.Admin.Read(accessor, "gold").Rows(), []st.J{{"plan": "gold"}})
		s.Admin.Write(mutator, st.J{"plan": st.J{"value": "silver"}}, "gold").Want(http.StatusOK)
		st.WantSameJSON(t, "silver", s.Admin.Read(accessor, "silver").Rows(), []st.J{{"plan": "silver"}})

		s.Edit(st.Columns, column, st.J{"is_array": true}).Want(http.StatusBadRequest, "cannot change")
		s.Edit(st.Columns, column, st.J{"data_type": st.Name("email")}).Want(http.StatusBadRequest, "cannot change")
	})
}

func TestADeletedColumnOrPurposeDoesNotComeBackWithItsID(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		column, purpose := s.Column("tier", "string"), s.Define(st.Purposes, st.Name("billing"))
		id := s.AddUsers(st.J{"tier": "value-of-tier", "name": "Customer 1"})[0]
		mutator := s.Mutator("ALL", []string{"name", "external_alias"})
		s.Admin.Write(mutator, st.Row(st.J{"name": currentValueMarker, "external_alias": "value-for-billing"}, "billing")).Want(http.StatusOK)

		s.Admin.Delete(st.Columns + "/" + column).Want(http.StatusNoContent)
		s.Admin.Delete(st.Purposes + "/" + purpose).Want(http.StatusNoContent)
		s.Column("tier", "string", st.ID(column))
		s.Define(st.Purposes, st.Name("billing"), st.ID(purpose))
		st.WantSameJSON(t, "the new column", s.Admin.Read(s.Accessor("ALL", []string{"tier"})).Rows(), []st.J{})
		st.WantSameJSON(t, "the new purpose", s.Admin.Read(s.Accessor("ALL", []string{"name"}, st.J{"purposes": st.Names("billing")})).Rows(), []st.J{})
		st.WantSameJSON(t, "what is left", s.Admin.Read(s.Accessor("ALL", []string{"name"})).Rows(), []st.J{{"name": "Customer 1"}})
		s.Admin.CreateUser(mutator, st.Row(st.J{"external_alias": "value-for-billing"})).Want(http.StatusOK)

		time.Sleep(10 * time.Second)
		stored, err := s.Node().Store.User(t.Context(), ident.Must(id))
		if err != nil || strings.Contains(string(stored.Encode()), "value-") {
			t.Errorf("the deleted values were not purged: %+v, %v", stored, err)
		}
	})
}
