package console_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestAnIncidentIsPagedAndDownloaded(t *testing.T) {
	s := signedIn(t)
	s.CopyUser(s.AddUsers(J{"name": "Sample", "email": "a@example.com"})[0], 50)
	thief := s.NewClient(J{"name": markup})
	thief.ReadPage(s.Accessor("ALL", nil, J{"columns": []J{{"column": "name"}, {"column": "email", "transformer": "Redact"}}}), "limit=100").Want(http.StatusOK)

	first := s.get("/console/subjects?subject="+thief.ID).link("/console/incident?").
		want(http.StatusOK, markup+"</a> reached 51 records", `"Shown">name<`, `"Masked">email<`)
	if rows := strings.Count(first.link(`rel="next"`).want(http.StatusOK, `rel="prev"`).body, `"Shown">`); rows != 1 {
		t.Errorf("the second page has %d rows", rows)
	}
	if export := first.link("/export").want(http.StatusOK); strings.Count(export.body, "\n") != 52 || export.header.Get("Content-Disposition") == "" {
		t.Errorf("got the download %v: %s", export.header, export.body)
	}
	s.get("/console/incident?subject=x&since=yesterday").want(http.StatusBadRequest, "<b>Since</b>", `value="yesterday"`)
}

func TestAPersonIsFoundShownDownloadedAndErased(t *testing.T) {
	s := signedIn(t)
	ids := s.AddUsers(J{"name": "Twin", "email": "a@example.com", "nickname": markup}, J{"name": "Twin"})
	s.NewClient(J{"name": "Billing"}).Read(s.Accessor("{id} = ?", []string{"email"}, J{"name": "Invoice"}), ids[0]).Want(http.StatusOK)

	s.post("/console/people", "column", "name", "value", "Twin").want(http.StatusOK, "2 people", ids[0], ids[1])
	s.post("/console/people", "column", "name", "value", markup).want(http.StatusOK, "Nobody has this value")
	s.post("/console/people", "column", "nothing", "value", "x").want(http.StatusBadRequest, "<b>Column</b>")
	shown := s.post("/console/people", "column", "email", "value", "a@example.com").follow().want(http.StatusOK, markup, "operational", "Billing", "Invoice")
	if file := shown.link("/export"); !strings.Contains(file.body, `"a@example.com"`) || !strings.Contains(file.header.Get("Content-Disposition"), ids[0]) {
		t.Errorf("got the download %v: %s", file.header, file.body)
	}

	person := "/console/people/" + ids[0]
	s.post(person+"/erase").want(http.StatusBadRequest, "Nothing was erased")
	s.get(person).want(http.StatusOK, "a@example.com")
	s.post(person+"/erase", "sure", "on").follow().want(http.StatusOK, "is erased", ids[0]).lacks("0001-01-01")
	s.get(person).want(http.StatusNotFound, "erased").lacks("a@example.com")
}

func TestAPersonsWithdrawalsAreShown(t *testing.T) {
	s := signedIn(t)
	id, writer := s.AddUsers(J{"name": "Ann"})[0], s.Mutator("{id} = ?", []string{"nickname"})
	s.Admin.Write(writer, sluicetest.Row(J{"nickname": "A"}, "marketing"), id).Want(http.StatusOK)
	s.get("/console/people/" + id).want(http.StatusOK).lacks("Withdrawn consents")
	s.Admin.Write(writer, J{"nickname": J{"purpose_deletions": sluicetest.Names("marketing")}}, id).Want(http.StatusOK)
	s.get("/console/people/"+id).want(http.StatusOK, "Withdrawn consents", "marketing")
}

func TestADeletedPersonIsFoundByARetainedValue(t *testing.T) {
	s := signedIn(t)
	s.Admin.Post("/userstore/config/softdeletedretentiondurations", J{"retention_duration": J{"duration": J{"unit": "indefinite"}}}).Want(http.StatusCreated)
	id := s.AddUsers(J{"email": "a@example.com"})[0]
	s.Admin.Delete(sluicetest.DirectUsers + "/" + id).Want(http.StatusNoContent)
	s.post("/console/people", "column", "email", "value", "a@example.com").want(http.StatusOK, "soft-deleted").link(id).want(http.StatusOK, "Deleted", "a@example.com")
}

func TestTheOverviewLeadsWithTheWholeAccount(t *testing.T) {
	s := signedIn(t)
	s.Accessor("ALL", []string{"id"})
	s.get("/console").want(http.StatusOK, `in a day</dt><dd><span class="unbounded">`)
	s.NewClient(J{"name": "Importer"})
	s.AddGuard("Daily", sluicetest.CallsPer("user", 200, 86400), J{"counts": "distinct_records", "except_clients": []string{"Importer"}})
	s.get("/console").want(http.StatusOK, "in a day</dt><dd>200<", "these clients: Importer")
}
