package record

import (
	"fmt"

	"github.com/sluice-vault/sluice/internal/data/binenc"
)

const format = 1

// Encode returns the stored form of everything but the record's ID and Stamp.
func (r *Record) Encode() []byte {
	w := make(binenc.Writer, 0, r.Size()).
		Int(format).ID(r.Organization).Int(int64(r.Created)).Int(int64(r.Updated)).Int(r.Version).Bool(r.Gone)
	return appendWithdrawals(appendValues(appendValues(w, r.Live), r.SoftDeleted), r.Withdrawals)
}

// Size is about the length of the stored form.
func (r *Record) Size() int {
	size := 48 + 4*len(r.Withdrawals.List)
	for _, values := range [][]Value{r.Live, r.SoftDeleted} {
		for _, value := range values {
			size += 6 + len(value.Text) + 10*len(value.Consents)
		}
	}
	return size
}

func appendValues(w binenc.Writer, values []Value) binenc.Writer {
	w = w.Count(len(values))
	for _, value := range values {
		w = w.Int(int64(value.Column)).Text(value.Text).Count(len(value.Consents))
		for _, consent := range value.Consents {
			w = w.Int(int64(consent.Purpose)).Int(int64(consent.Expires))
		}
	}
	return w
}

// appendWithdrawals writes the last field, which older records lack and older readers pass over.
func appendWithdrawals(w binenc.Writer, withdrawals Withdrawals) binenc.Writer {
	if !withdrawals.Complete && len(withdrawals.List) == 0 {
		return w
	}
	w = w.Bool(withdrawals.Complete).Count(len(withdrawals.List))
	for _, withdrawal := range withdrawals.List {
		w = w.Int(int64(withdrawal.Column)).Int(int64(withdrawal.Purpose))
	}
	return w
}

func readWithdrawals(r *binenc.Reader) (withdrawals Withdrawals) {
	if !r.More() {
		return withdrawals
	}
	withdrawals.Complete = r.Bool()
	for range r.Count() {
		withdrawals.List = append(withdrawals.List, Withdrawal{Column: Slot(r.Int()), Purpose: Slot(r.Int())})
	}
	return withdrawals
}

// Decode reads what Encode wrote.
func Decode(data []byte) (*Record, error) {
	r := binenc.NewReader(data)
	if found := r.Int(); found != format {
		return nil, fmt.Errorf("unknown record format %d", found)
	}
	decoded := &Record{
		Organization: r.ID(), Created: Instant(r.Int()), Updated: Instant(r.Int()), Version: r.Int(), Gone: r.Bool(),
		Live: readValues(&r), SoftDeleted: readValues(&r), Withdrawals: readWithdrawals(&r),
	}
	return decoded, r.Err()
}

func readValues(r *binenc.Reader) []Value {
	count := r.Count()
	if count == 0 {
		return nil
	}
	values := make([]Value, count)
	consents := make([]Consent, 0, 2*count) // shared by the values, to spare allocations
	for i := range values {
		values[i].Column, values[i].Text = Slot(r.Int()), r.Text()
		first := len(consents)
		for range r.Count() {
			consents = append(consents, Consent{Purpose: Slot(r.Int()), Expires: Instant(r.Int())})
		}
		values[i].Consents = consents[first:len(consents):len(consents)]
	}
	return values
}
