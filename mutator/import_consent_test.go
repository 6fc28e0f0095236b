package mutator_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/data/batch"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// mailingList imports by email, with a last cell that says whether the row consents to marketing.
type mailingList struct {
	*st.Server
	t        *testing.T
	mutator  string
	purposes []string
}

func newMailingList(t *testing.T, s *st.Server, purposes ...string) mailingList {
	s.Column("tags", "string", st.J{"is_array": true, "constraints": st.J{"partial_updates": true, "unique_required": true}})
	return mailingList{s, t, s.Mutator("{email} = ?", []string{"email", "name", "tags"}, st.Name("List")), purposes}
}

func (l mailingList) post(dryRun bool, columns []string, rows ...[]string) st.Reply {
	return l.Admin.Post("/admin/import", st.J{
		"mutator": l.mutator, "key": "email", "purposes": l.purposes, "purposes_if": []string{"marketing"}, "columns": columns, "rows": rows, "dry_run": dryRun,
	})
}

// want imports one row, after a dry run that must count the same.
func (l mailingList) want(want batch.Counts, cells ...string) {
	l.t.Helper()
	for _, dryRun := range []bool{true, false} {
		var result batch.Result
		l.post(dryRun, []string{"email", "name", "tags"}[:len(cells)-1], cells).Want(http.StatusOK).Decode(&result)
		if result.Counts != want || len(result.BadRows) > 0 {
			l.t.Errorf("%q, dry run %t: got %+v, want %+v", cells, dryRun, result, want)
		}
	}
}

func (l mailingList) wantValues(state, column, purpose string, want ...string) {
	l.t.Helper()
	st.ExpectEqual(l.t, state+" "+column+" for "+purpose, l.RetainedValues(state, column, purpose), want)
}

const pat = "pat@example.com"

var (
	oneCreated   = batch.Counts{Created: 1}
	oneUpdated   = batch.Counts{Updated: 1}
	oneUnchanged = batch.Counts{Unchanged: 1}
	oneWithdrawn = batch.Counts{Updated: 1, Consents: batch.Consents{Withdrawn: 1}}
	oneRegranted = batch.Counts{Updated: 1, Consents: batch.Consents{Regranted: 1}}
)

func TestAFalseCellWithdrawsFromEveryColumnOfTheMutator(t *testing.T) {
	t.Parallel()
	st.RunOnBothStacks(t, func(t *testing.T, s *st.Server) {
		s.SetRetention(st.RetentionOfStore, "softdeleted", 1, "day")
		list := newMailingList(t, s, "operational")
		list.want(oneCreated, pat, "Pat", `["a"]`, "true")
		list.want(oneCreated, "sam@example.com", "Sam", "false")
		list.want(oneUnchanged, pat, "")
		list.wantValues("live", "name", "marketing", "Pat")

		list.want(oneWithdrawn, pat, "false")
		list.want(oneUnchanged, pat, "false")
		for column, retained := range map[string]string{"email": `["` + pat + `"]`, "name": `["Pat"]`, "tags": `["a"]`} {
			list.wantValues("live", column, "marketing")
			list.wantValues("softdeleted", column, "marketing", retained)
		}
		list.wantValues("live", "tags", "operational", `["a"]`)

		list.want(oneRegranted, pat, "Pat", `["a"]`, "true")
		list.want(oneUnchanged, pat, "Pat", `["a"]`, "true")
		list.want(oneUpdated, "sam@example.com", "true") // Sam never had it.
	})
}

func TestAValueThatComesWithAWithdrawalNeverHasThePurpose(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.SetRetention(st.RetentionOfStore, "softdeleted", 1, "day")
	list := newMailingList(t, s, "operational")
	list.want(oneCreated, pat, "Pat", `["a"]`, "true")
	list.want(oneWithdrawn, pat, "Patricia", `["b"]`, "false")
	list.wantValues("softdeleted", "name", "marketing", `["Pat"]`)
	list.wantValues("softdeleted", "tags", "marketing", `["a"]`)
	list.wantValues("live", "tags", "marketing")
	list.wantValues("live", "tags", "operational", `["a","b"]`)
}

func TestARowWithoutConsentCreatesNobody(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	list, nobody := newMailingList(t, s), batch.Counts{WithoutConsent: 1}
	list.want(nobody, pat, "false")
	list.want(nobody, pat, "")
	s.Admin.Get("/authn/users").Want(http.StatusOK, `"data":[]`)
	list.want(oneCreated, pat, "true")
	list.want(oneWithdrawn, pat, "false")
	list.want(nobody, pat, "false") // The address went with its only purpose.
}

func TestAWithdrawalRenewsNoOtherPurpose(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.SetRetention(st.RetentionOfStore, "live", 2, "hour")
		list := newMailingList(t, s, "operational")
		list.want(oneCreated, pat, "true")
		s.Restart(time.Hour)
		list.want(oneWithdrawn, pat, "false")
		s.Restart(time.Hour)
		list.wantValues("live", "email", "operational")
	})
}

func TestOnlyAWithdrawnPurposeIsGrantedAgain(t *testing.T) {
	t.Parallel()
	withdraw := st.Names("marketing")
	for name, c := range map[string]struct {
		change st.J
		want   batch.Counts
	}{
		"withdrawn, and so deleted":    {st.J{"name": st.J{"purpose_deletions": withdraw}}, oneRegranted},
		"withdrawn and deleted":        {st.J{"name": st.J{"value": nil, "purpose_deletions": withdraw}}, oneRegranted},
		"withdrawn from an element":    {st.J{"tags": st.J{"value_deletions": []string{"a"}, "purpose_deletions": withdraw}}, oneRegranted},
		"deleted":                      {st.J{"name": st.J{"value": nil}}, oneUpdated},
		"withdrawn where it never was": {st.J{"email": st.J{"purpose_deletions": withdraw}}, oneUpdated},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := st.Start(t)
			list := newMailingList(t, s, "operational")
			list.want(oneCreated, pat, "")
			marketingOnly := mailingList{s, t, list.mutator, nil}
			s.Admin.Write(list.mutator, st.J{
				"name": st.J{"value": "Pat", "purpose_additions": withdraw}, "tags": st.J{"value_additions": []string{"a"}, "purpose_additions": withdraw},
			}, pat).Want(http.StatusOK)
			s.Admin.Write(list.mutator, c.change, pat).Want(http.StatusOK)
			marketingOnly.want(c.want, pat, "Pat", `["a"]`, "true")
		})
	}
}

func TestAPurposeThatExpiredIsNotGrantedAgain(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		list := newMailingList(t, s, "operational")
		list.want(oneCreated, pat, "Pat", "true")
		list.want(oneWithdrawn, pat, "false")
		s.SetRetention(st.RetentionOfStore, "live", 1, "hour")
		s.Admin.Write(list.mutator, st.J{"email": st.J{"purpose_additions": st.Names("marketing")}}, pat).Want(http.StatusOK)
		s.Restart(2 * time.Hour)
		list.want(oneUpdated, pat, "true")
		list.want(oneRegranted, pat, "Pat", "true") // The name has been without it since the withdrawal.
	})
}

func TestPurposesOfAllRowsAreCountedWhenGrantedAgain(t *testing.T) {
	t.Parallel()
	list := newMailingList(t, st.Start(t), "operational")
	list.want(oneCreated, pat, "true")
	list.want(oneWithdrawn, pat, "false")
	list.Admin.Post("/admin/import", st.J{"mutator": "List", "key": "email", "purposes": []string{"marketing"}, "columns": []string{"email"}, "rows": [][]string{{pat}}}).
		Want(http.StatusOK, `"regranted":1`)
}

func TestBadConsentInAnImport(t *testing.T) {
	t.Parallel()
	list, email := newMailingList(t, st.Start(t), "operational"), []string{"email"}
	wantImported(t, list.post(false, email, []string{pat, "maybe"}, []string{pat}), "written false: {Created:0 Updated:0 Unchanged:0}",
		`0 invalid: purpose "marketing": must be true, false or empty`, "1 invalid: has 1 cells for 2 columns")
	list.purposes = []string{"Marketing"}
	list.post(false, email).Want(http.StatusBadRequest, "is in purposes too")
	list.Admin.Post("/admin/import", st.J{"mutator": "List", "purposes_if": []string{"support", "support"}}).Want(http.StatusBadRequest, "is given twice")
	list.Admin.Post("/admin/import", st.J{"mutator": "List"}).Want(http.StatusBadRequest, "needs at least one")
}
