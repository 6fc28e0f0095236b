package mutator_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"testing"

	"pgregory.net/rapid"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

var modelledPurposes = []string{"support", "marketing", "analytics"}

// modelledChange is a change to one column. Nil values mean the current ones.
type modelledChange struct {
	Values, Removed []string
	Grant, Revoke   []string
}

var anyModelledChange = rapid.Custom(func(t *rapid.T) modelledChange {
	some := func(of ...string) []string {
		return append([]string{}, rapid.SliceOfNDistinct(rapid.SampledFrom(of), 0, 2, rapid.ID).Draw(t, "some")...)
	}
	values := func() []string {
		if rapid.IntRange(0, 4).Draw(t, "current") == 4 {
			return nil
		}
		return some("a", "b", "c")
	}
	return modelledChange{Values: values(), Removed: values(), Grant: some(modelledPurposes...), Revoke: some(modelledPurposes...)}
})

// consentModel is the purposes of each value in one column.
type consentModel map[string][]string

func withoutPurposes(purposes, revoked []string) []string {
	return slices.DeleteFunc(purposes, func(purpose string) bool { return slices.Contains(revoked, purpose) })
}

func (m consentModel) orCurrent(values []string) []string {
	if values == nil {
		return slices.Collect(maps.Keys(m))
	}
	return values
}

func (m consentModel) replace(change modelledChange) {
	values, old := m.orCurrent(change.Values), slices.Concat(slices.Collect(maps.Values(m))...)
	clear(m)
	for _, value := range values {
		m[value] = withoutPurposes(slices.Concat(slices.Compact(slices.Sorted(slices.Values(old))), change.Grant), change.Revoke)
	}
}

func (m consentModel) addAndRemove(change modelledChange) {
	removed := m.orCurrent(change.Removed)
	for _, value := range m.orCurrent(change.Values) {
		m[value] = append(m[value], change.Grant...)
	}
	for _, value := range removed {
		if m[value] = withoutPurposes(m[value], change.Revoke); len(change.Revoke) == 0 {
			delete(m, value)
		}
	}
}

func (m consentModel) shownTo(purpose string) (values []string) {
	maps.DeleteFunc(m, func(_ string, purposes []string) bool { return len(purposes) == 0 })
	for _, value := range slices.Sorted(maps.Keys(m)) {
		if slices.Contains(m[value], purpose) {
			values = append(values, value)
		}
	}
	return values
}

func valuesOrMarker(values []string) any {
	if values == nil {
		return currentValueMarker
	}
	return values
}

func TestNoSequenceOfMutationsShowsAValueToAPurposeThatItLacks(t *testing.T) {
	t.Parallel()
	for name, shape := range map[string]struct{ array, partial bool }{"single": {}, "array": {array: true}, "partial": {true, true}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			st.Run(t, func(t *testing.T, s *st.Server) {
				s.Column("tags", "string", st.J{"is_array": shape.array, "constraints": st.J{"partial_updates": shape.partial}})
				cell, model, shown := newUserCell(t, s, "tags"), consentModel{}, 0
				for seed := range 100 {
					change := anyModelledChange.Example(seed)
					row := st.J{"purpose_additions": st.Names(change.Grant...), "purpose_deletions": st.Names(change.Revoke...)}
					switch {
					case shape.partial:
						row["value_additions"], row["value_deletions"] = valuesOrMarker(change.Values), valuesOrMarker(change.Removed)
						model.addAndRemove(change)
					case shape.array || change.Values == nil:
						row["value"] = valuesOrMarker(change.Values)
						model.replace(change)
					default:
						if row["value"] = nil; len(change.Values) > 0 {
							row["value"], change.Values = change.Values[0], change.Values[:1]
						}
						model.replace(change)
					}
					cell.write(row).Want(http.StatusOK)

					for _, purpose := range modelledPurposes {
						var got []string
						if text := cell.read(purpose); text != "" && json.Unmarshal([]byte(text), &got) != nil {
							got = []string{text}
						}
						slices.Sort(got)
						st.WantSameJSON(t, fmt.Sprintf("%s, after step %d, %v", purpose, seed, row), got, model.shownTo(purpose))
						shown += len(got)
					}
					if t.Failed() {
						return
					}
				}
				if shown < 20 {
					t.Errorf("only %d values were ever shown, which proves little", shown)
				}
			})
		})
	}
}
