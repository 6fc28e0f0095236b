package mutator

import (
	"testing"

	"github.com/sluice-vault/sluice/internal/data/record"
)

func TestAnOlderRecordIsTakenToHaveWithdrawnWhatItLacks(t *testing.T) {
	t.Parallel()
	const held, lacked record.Slot = 10, 11
	values := []record.Value{{Column: 1000, Consents: []record.Consent{{Purpose: held}}}}
	for name, c := range map[string]struct {
		user    record.Record
		column  []record.Value
		purpose record.Slot
		want    bool
	}{
		"a value lacks it":       {record.Record{Version: 1, Live: values}, values, lacked, true},
		"its value may be gone":  {record.Record{Version: 1, Live: values}, nil, lacked, true},
		"another column has it":  {record.Record{Version: 1, Live: values}, nil, held, false},
		"it was never changed":   {record.Record{Live: values}, values, lacked, false},
		"its withdrawals are in": {record.Record{Version: 1, Live: values, Withdrawals: record.Withdrawals{Complete: true}}, values, lacked, false},
	} {
		if got := mayHaveWithdrawn(&c.user, &holding{old: c.column}, c.purpose); got != c.want {
			t.Errorf("%s: got %t", name, got)
		}
	}
}
