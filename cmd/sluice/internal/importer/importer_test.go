package importer_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-vault/sluice/client"
	"github.com/sluice-vault/sluice/cmd/sluice/internal/importer"
	"github.com/sluice-vault/sluice/cmd/sluice/internal/table"
	"github.com/sluice-vault/sluice/internal/data/batch"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

const fiveUsers = "email\n1@example.com\n2@example.com\n3@example.com\n4@example.com\n5@example.com\n"

// check opens a file, with defaults for the options that a test leaves out, and checks it.
func check(t testing.TB, s *st.Server, file string, options importer.Options) (*importer.Job, importer.Report) {
	t.Helper()
	admin := s.Admin.Post("/admin/clients", st.J{"name": fmt.Sprintf("importer_%d", options.FromLine), "scopes": []string{"admin"}}).Want(http.StatusCreated)
	server, err := client.New(client.Config{URL: s.URL, ClientID: admin.Text("client_id"), ClientSecret: admin.Text("client_secret"), HTTPClient: s.HTTP})
	if err != nil {
		t.Fatal(err)
	}
	if options.Purposes = []string{"operational"}; options.Progress == nil {
		options.Progress = func(int) {}
	}
	job, err := importer.Open(t.Context(), server, strings.NewReader(file), options)
	if err != nil {
		t.Fatal(err)
	}
	report, err := job.Check(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return job, report
}

func TestDuplicatesAreFoundAcrossBatchesOnceNormalized(t *testing.T) {
	s := st.Start(t)
	lower := s.Transformer("transform", "return data.toLowerCase()")
	mutator := s.Mutator("{id} = ?", nil, st.J{"columns": []st.J{{"column": st.Name("email"), "normalizer": st.ID(lower)}}})
	file := "email\na@example.com\nA@example.com\nb@example.com\na@EXAMPLE.com\n"
	job, checked := check(t, s, file, importer.Options{Mutator: mutator, File: table.Options{Key: "Email"}, BatchRows: 2, SkipBadRows: true})
	written, stopped := job.Write(t.Context(), checked)

	const message = "email: an earlier row has the same value, on line 2"
	want := importer.Report{Counts: batch.Counts{Created: 2}, BadRows: []importer.BadRow{
		{Line: 3, Cause: batch.Duplicate, Message: message}, {Line: 5, Cause: batch.Duplicate, Message: message},
	}}
	if diff := cmp.Diff([]importer.Report{want, want}, []importer.Report{checked, written}); diff != "" || stopped != nil {
		t.Error(diff, stopped)
	}
}

func TestBatchesFitTheLimits(t *testing.T) {
	st.Run(t, func(t *testing.T, s *st.Server) {
		policy := s.Policy(st.J{"thresholds": st.J{"max_executions": 1, "max_execution_duration_seconds": 60, "max_results_per_execution": 2}})
		mutator, waits := s.Mutator("{id} = ?", []string{"email"}, st.J{"access_policy": st.ID(policy)}), 0
		job, checked := check(t, s, fiveUsers, importer.Options{Mutator: mutator, BatchRows: 100, Waiting: func(error) { waits++ }})
		if written, stopped := job.Write(t.Context(), checked); written.Created != 5 || stopped != nil || waits != 2 {
			t.Errorf("got %+v and %+v after %d waits, want 5 users after 2", written, stopped, waits)
		}
	})
}

func TestAnInterruptedImportCanGoOn(t *testing.T) {
	s := st.Start(t)
	ctx, interrupt := context.WithCancel(t.Context())
	writing := false
	options := importer.Options{Mutator: s.Mutator("{id} = ?", []string{"email"}), BatchRows: 2, Progress: func(int) {
		if writing {
			interrupt()
		}
	}}
	defer interrupt()
	job, checked := check(t, s, fiveUsers, options)
	writing = true
	written, stopped := job.Write(ctx, checked)
	if written.Created != 2 || stopped == nil || stopped.NextLine != 4 || stopped.InDoubtToLine != 0 || !errors.Is(stopped.Cause, context.Canceled) {
		t.Fatalf("got %+v and %+v, want 2 users and a stop at line 4", written, stopped)
	}

	options.FromLine = stopped.NextLine
	job, checked = check(t, s, fiveUsers, options)
	job.Write(t.Context(), checked)
	if stored := s.Admin.Read(s.Accessor("{email} LIKE ?", []string{"email"}), "%").Values("email"); len(stored) != 5 {
		t.Errorf("got %v, want each of the five once", stored)
	}
}

func TestARowThatTurnsBadStopsTheImport(t *testing.T) {
	s := st.Start(t)
	job, checked := check(t, s, "external_alias\na\nb\nc\nd\n", importer.Options{Mutator: s.Mutator("{id} = ?", []string{"external_alias"}), BatchRows: 2})
	s.AddUsers(st.J{"external_alias": "d"})
	written, stopped := job.Write(t.Context(), checked)
	if written.Created != 2 || len(written.BadRows) != 1 || written.BadRows[0].Line != 5 || stopped.NextLine != 4 || !errors.Is(stopped.Cause, importer.ErrTurnedBad) {
		t.Errorf("got %+v and %+v, want 2 users, line 5 bad, and a stop at line 4", written, stopped)
	}
}

func TestBatchesWithTooManyIndexEntriesAreSplit(t *testing.T) {
	var file strings.Builder
	file.WriteString("tags\n")
	for range 21 {
		file.WriteString(`"[""0""`)
		for i := 1; i < 10_000; i++ {
			fmt.Fprintf(&file, `,""%d""`, i)
		}
		file.WriteString("]\"\n")
	}
	for name, indexedAtCheck := range map[string]bool{"by the check": true, "by the write": false} {
		t.Run(name, func(t *testing.T) {
			s := st.Start(t)
			column, indexed := s.Column("tags", "string", st.J{"is_array": true}), st.J{"index_type": "indexed"}
			wantExecutions := 3
			if indexedAtCheck {
				s.Edit(st.Columns, column, indexed).Want(http.StatusOK)
				wantExecutions = 2
			}
			job, checked := check(t, s, file.String(), importer.Options{Mutator: s.Mutator("ALL", []string{"tags"}, st.Name("Load")), BatchRows: 100})
			s.Edit(st.Columns, column, indexed).Want(http.StatusOK)
			written, stopped := job.Write(t.Context(), checked)
			executions := 0
			for _, entry := range s.AuditEntries("resource=Load") {
				if entry.Action == "execute" {
					executions++
				}
			}
			if checked.Created != 21 || written.Created != 21 || stopped != nil || executions != wantExecutions {
				t.Errorf("checked %+v, wrote %+v in %d executions, and stopped at %+v", checked, written, executions, stopped)
			}
		})
	}
}
