package audit_test

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/ident"
)

func FuzzEntriesRoundTrip(f *testing.F) {
	f.Add("agent-1", "agent-1", int64(-5), []byte{2, 2, 0, 9})
	f.Add("", "note", int64(1<<40), []byte{})
	f.Fuzz(func(t *testing.T, subject, note string, micros int64, junk []byte) {
		want := []*audit.Entry{
			{ID: 7, Time: time.UnixMicro(1e15), Actor: audit.Actor{Subject: subject, Issuer: "i", Client: "c", IP: "::1", RequestID: "r"}, Count: 1},
			{
				ID: 8, Time: time.UnixMicro(1e15 + micros%1e14), Actor: audit.Actor{Subject: subject}, Action: audit.Page, Outcome: audit.Denied,
				Resource: audit.Resource{Kind: "k", Name: "n", ResourceID: ident.New(), Version: 3}, Count: 2, Results: 4, Guard: "g",
				Records: []ident.ID{ident.New()}, Shadow: []string{"g"}, Notes: []string{note, note},
			},
		}
		want[1].Records = append(want[1].Records, ident.New())
		want[1].RecordNames = []string{"shop:" + note, "shop:2"}
		want[1].Accesses.Set(want[1].Records[0], audit.Access{Target: audit.User, Shown: audit.Columns(note)})
		want[1].Accesses.Set(want[1].Records[1], audit.Access{Target: audit.Token, Masked: "a b", Changed: "c"})
		got, err := audit.Decode(audit.Encode(want), 7)
		if diff := cmp.Diff(want, got, cmpopts.IgnoreUnexported(audit.Entry{}), cmpopts.EquateEmpty()); diff != "" || err != nil {
			t.Error(diff, err)
		}
		want[0].Subject, want[0].Records, want[0].Shadow, want[0].Notes = subject+"'s neighbour", want[1].Records, []string{"g"}, []string{note}
		want[0].RecordNames = []string{"crm:1", "crm:" + subject}
		got, err = audit.DecodeWhere(audit.Encode(want), 7, subject, func(e *audit.Entry) bool { return e.Subject == subject })
		if diff := cmp.Diff(want[1:], got, cmpopts.IgnoreUnexported(audit.Entry{}), cmpopts.EquateEmpty()); diff != "" || err != nil {
			t.Error("past another subject's entry:", diff, err)
		}
		_, _ = audit.Decode(junk, 0) // It may fail, but must not panic.
	})
}
