package mutator_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

const (
	currentValueMarker = "UCCUR-7f55f479-3822-4976-a8a9-b789d5c6f152"
	defaultValueMarker = "UCDEF-7f55f479-3822-4976-a8a9-b789d5c6f152"
)

// userCell is one column of one new user, to write and to read back.
type userCell struct {
	t                     *testing.T
	s                     *st.Server
	column, user, mutator string
	// accessors holds one for each purpose that has been read for.
	accessors map[string]string
}

func newUserCell(t *testing.T, s *st.Server, column string) *userCell {
	t.Helper()
	c := &userCell{t: t, s: s, column: column, mutator: s.Mutator("{id} = ?", []string{column}), accessors: map[string]string{}}
	s.Admin.CreateUser(c.mutator, nil).Want(http.StatusOK).Decode(&c.user)
	return c
}

func (c *userCell) write(change st.J) st.Reply {
	return c.s.Admin.Write(c.mutator, st.J{c.column: change}, c.user)
}

// set writes a value, and adds the purpose support.
func (c *userCell) set(value any) st.Reply {
	return c.write(st.J{"value": value, "purpose_additions": st.Names("support")})
}

// read returns the value that a purpose sees, or "" if it sees none.
func (c *userCell) read(purpose string) string {
	c.t.Helper()
	if c.accessors[purpose] == "" {
		c.accessors[purpose] = c.s.Accessor("{id} = ?", []string{c.column}, st.J{"purposes": st.Names(purpose)})
	}
	for _, row := range c.s.Admin.Read(c.accessors[purpose], c.user).Rows() {
		return row[c.column]
	}
	return ""
}

// want checks what the purpose support sees.
func (c *userCell) want(want string) {
	c.t.Helper()
	if got := c.read("support"); got != want {
		c.t.Errorf("%s: got %.200q, want %.200q", c.column, got, want)
	}
}

// consentStep is a change, and what two purposes see after it.
type consentStep struct {
	change             st.J
	support, marketing string
}

func (c *userCell) play(steps []consentStep) {
	c.t.Helper()
	for _, step := range steps {
		c.write(step.change).Want(http.StatusOK, c.user)
		st.WantSameJSON(c.t, fmt.Sprint("after ", step.change), []string{c.read("support"), c.read("marketing")}, []string{step.support, step.marketing})
	}
}

func TestEachScalarTypeIsValidatedOnWrite(t *testing.T) {
	t.Parallel()
	tests := []struct {
		dataType  string
		good, bad any
		want      string
	}{
		{"string", " <é\x00> ", 987654, " <é\x00> "},
		{"integer", json.Number("9223372036854775807"), json.Number("9223372036854775808"), "9223372036854775807"},
		{"boolean", false, "perhaps", "false"},
		{"uuid", "0000000A-0000-4000-8000-00000000000B", "0000000A", "0000000a-0000-4000-8000-00000000000b"},
		{"timestamp", "2024-02-29T23:45:30-05:30", "2023-02-29T00:00:00Z", "2024-03-01T05:15:30Z"},
		{"date", "2024-02-29", "2024-13-01", "2024-02-29"},
		{"birthdate", "1990-12-31", "12/31/1990", "1990-12-31"},
		{"email", "customer1@example.com", "customer1@", "customer1@example.com"},
		{"phonenumber", "(202) 555-0100", "unlisted", "(202) 555-0100"},
		{"e164_phonenumber", "+12025550100", "202-555-0199", "+12025550100"},
		{"ssn", "000-12-3456", "000-12-345", "000-12-3456"},
	}
	st.Run(t, func(t *testing.T, s *st.Server) {
		for _, test := range tests {
			s.Column("a_"+test.dataType, test.dataType)
			cell := newUserCell(t, s, "a_"+test.dataType)
			cell.set(test.good).Want(http.StatusOK)
			if message := cell.set(test.bad).Want(http.StatusBadRequest, cell.column).Text("error"); strings.Contains(message, fmt.Sprint(test.bad)) {
				t.Errorf("the error repeats the value: %s", message)
			}
			cell.want(test.want)
		}
	})
}

func TestPurposesBecomeTheOldPlusAdditionsMinusDeletions(t *testing.T) {
	t.Parallel()
	support, marketing := st.Names("support"), st.Names("marketing")
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.Column("tier", "string", st.J{"default_value": "basic"})
		newUserCell(t, s, "tier").play([]consentStep{
			{st.J{"value": "unconsented", "purpose_additions": nil}, "", ""},
			{st.J{"value": currentValueMarker, "purpose_additions": support}, "", ""},
			{st.J{"value": "a", "purpose_additions": support}, "a", ""},
			{st.J{"value": "b"}, "b", ""},
			{st.J{"value": currentValueMarker, "purpose_additions": marketing}, "b", "b"},
			{st.J{"value": defaultValueMarker, "purpose_deletions": support}, "", "basic"},
			{st.J{"value": "c", "purpose_additions": support, "purpose_deletions": support}, "", "c"},
			{st.J{"purpose_additions": support, "purpose_deletions": marketing}, "c", ""},
			{st.J{"value": currentValueMarker, "purpose_deletions": support}, "", ""},
			{st.J{"value": currentValueMarker, "purpose_additions": support}, "", ""},
			{st.J{"value": "d", "purpose_additions": marketing, "value_additions": nil, "value_deletions": nil}, "", "d"},
			{st.J{"value": nil, "purpose_additions": support}, "", ""},
			{st.J{"value": "e", "purpose_additions": support}, "e", ""},
		})
	})
}

func TestAMarkerIsKnownHoweverItsJSONIsSpelled(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		cell := newUserCell(t, s, "nickname")
		cell.set("kept").Want(http.StatusOK)
		cell.set(json.RawMessage(`"` + strings.ReplaceAll(currentValueMarker, "-", `\u002d`) + `"`)).Want(http.StatusOK)
		cell.want("kept")
	})
}

func TestABadMutationChangesNothing(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		id := s.AddUsers(st.J{"name": "Customer 1", "nickname": "one"})[0]
		mutator := s.Mutator("{id} = ?", []string{"name", "nickname"})
		for want, row := range map[string]st.J{
			"not a column":          {"email": st.J{"value": "x"}},
			"given twice":           {"NAME": st.J{"value": "x"}},
			"purpose_additions[0]":  {"nickname": st.J{"value": "x", "purpose_additions": st.Names("missing")}},
			"partial_updates":       {"nickname": st.J{"value_additions": []string{"x"}}},
			"must be an object":     {"nickname": "x"},
			"at most 1048576 bytes": {"nickname": st.J{"value": strings.Repeat("x", 1<<20+1)}},
		} {
			row["name"] = st.J{"value": "Changed"}
			s.Admin.Write(mutator, row, id).Want(http.StatusBadRequest, want)
		}
		row := st.J{"Nickname": st.J{"value": "two"}}
		s.Admin.Write(mutator, row).Want(http.StatusBadRequest, "selector_values")
		s.Admin.Write(st.ChosenID, row, id).Want(http.StatusBadRequest, "no mutator")
		s.Admin.Write(mutator, row, st.ChosenID).Want(http.StatusOK, `"user_ids":[]`)

		s.Admin.Write(mutator, row, id).Want(http.StatusOK, id)
		st.WantSameJSON(t, "the user", s.Admin.Read(s.Accessor("ALL", []string{"name", "nickname", "version"})).Rows(),
			[]st.J{{"name": "Customer 1", "nickname": "two", "version": "1"}})
	})
}

func TestANormalizerRunsOnEachValueBeforeItIsValidated(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.Column("emails", "email", st.J{"is_array": true})
		normalizer := s.Transformer("transform", "if (data == 'refused') throw new Error(data); return data.trim().toLowerCase()")
		cell := newUserCell(t, s, "emails")
		s.Edit(st.Mutators, cell.mutator, st.J{"columns": []st.J{{"column": st.Name("emails"), "normalizer": st.ID(normalizer)}}}).Want(http.StatusOK)

		cell.set([]string{" A@Example.com ", "B@example.com"}).Want(http.StatusOK)
		cell.set(currentValueMarker).Want(http.StatusOK)
		cell.set([]string{"c@example.com", "refused"}).Want(http.StatusBadRequest, "element 1", "transformer")
		cell.set([]string{"no address"}).Want(http.StatusBadRequest, "not a valid email")
		cell.want(`["a@example.com","b@example.com"]`)
	})
}

func TestCreatingAUser(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.Mutator("{id} = ?", []string{"name", "email_verified"}, st.J{"name": "SignUp", "access_policy": st.ID(s.ScriptPolicy("return context.client.invited"))})
		create := func(id any, invited bool, values st.J) st.Reply {
			return s.Admin.Post("/userstore/api/users", st.J{"mutator_name": "signup", "id": id, "context": st.J{"invited": invited}, "row_data": st.Row(values)})
		}
		create(st.ChosenID, true, st.J{"name": "Invalid", "email_verified": "perhaps"}).Want(http.StatusBadRequest)
		create(st.ChosenID, false, st.J{"name": "Denied"}).Want(http.StatusOK, st.NilID)
		create(st.ChosenID, true, st.J{"name": "Customer 1"}).Want(http.StatusOK, st.ChosenID)
		create(st.ChosenID, true, st.J{"name": "Second"}).Want(http.StatusConflict, st.ChosenID)
		var random string
		create(st.NilID, true, st.J{"name": "Customer 2"}).Want(http.StatusOK).Decode(&random)

		st.WantSameJSON(t, "the users", s.Admin.Read(s.Accessor("ALL", []string{"id", "name", "version"})).Rows(), []st.J{
			{"id": st.ChosenID, "name": "Customer 1", "version": "0"}, {"id": random, "name": "Customer 2", "version": "0"},
		})
	})
}

func TestAClashOnAUniqueColumnChangesNoUser(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		ids := s.AddUsers(st.J{"name": "old", "external_alias": "a"}, st.J{"name": "old", "external_alias": "b"})
		mutator := s.Mutator("{id} = ANY(?)", []string{"name", "external_alias"})
		aliased := func(alias any) st.J { return st.Row(st.J{"name": "new", "external_alias": alias}) }

		s.Admin.CreateUser(mutator, aliased("a")).Want(http.StatusConflict, "external_alias")
		s.Admin.Write(mutator, aliased("a"), ids[1:]).Want(http.StatusConflict, "external_alias")
		s.Admin.Write(mutator, aliased("c"), ids).Want(http.StatusConflict, "external_alias")
		st.WantSameJSON(t, "the users", s.Admin.Read(s.Accessor("ALL", []string{"name"})).Rows(), []st.J{{"name": "old"}, {"name": "old"}})

		s.Admin.Write(mutator, aliased("a"), ids[:1]).Want(http.StatusOK)
		s.Admin.Write(mutator, aliased(nil), ids[:1]).Want(http.StatusOK)
		s.Admin.Write(mutator, aliased("a"), ids[1:]).Want(http.StatusOK)
		st.WantSameJSON(t, "its holder", s.Admin.Read(s.Accessor("{external_alias} = ?", []string{"id"}), "a").Rows(), []st.J{st.ID(ids[1])})
	})
}

func TestConcurrentWritesToOneUserAreAllKept(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.Column("visits", "integer", st.J{"is_array": true, "constraints": st.J{"partial_updates": true}})
	cell := newUserCell(t, s, "visits")
	var want, got []int
	var writers sync.WaitGroup
	for n := range 32 {
		want = append(want, n)
		writers.Go(func() { cell.write(st.J{"value_additions": []int{n}, "purpose_additions": st.Names("support")}) })
	}
	writers.Wait()
	if err := json.Unmarshal([]byte(cell.read("support")), &got); err != nil {
		t.Fatal(err)
	}
	slices.Sort(got)
	st.WantSameJSON(t, "the visits", got, want)
}

func TestABulkWriteGetsThroughAStreamOfSingleOnes(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	ids := s.AddUsers(slices.Repeat([]st.J{{"name": "old"}}, 50)...)
	single := s.Mutator("{id} = ?", []string{"nickname"})
	bulk := s.Mutator("ALL", []string{"name"}, st.J{"access_policy": st.ID(s.ScriptPolicy("return context.user.name == 'old'"))})
	accessor := s.Accessor("{id} = ?", []string{"name", "version"})

	const endless = 5000
	written, done := make([]int, 4), make(chan struct{})
	var started, streams sync.WaitGroup
	for i := range written {
		started.Add(1)
		streams.Go(func() {
			for start := sync.OnceFunc(started.Done); written[i] < endless; start() {
				select {
				case <-done:
					return
				default:
					s.Admin.Write(single, st.Row(st.J{"nickname": "x"}), ids[i])
					written[i]++
				}
			}
		})
	}
	started.Wait()
	reply := s.Admin.Write(bulk, st.Row(st.J{"name": "new"}))
	close(done)
	streams.Wait()

	st.WantReplyFields(t, reply, st.J{"user_ids": slices.Sorted(slices.Values(ids))})
	for i, count := range written {
		st.WantSameJSON(t, "a user of both", s.Admin.Read(accessor, ids[i]).Rows(), []st.J{{"name": "new", "version": fmt.Sprint(count + 1)}})
		if count == endless {
			t.Error("the bulk write waited for the stream to end")
		}
	}
}
