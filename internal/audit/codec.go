package audit

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/data/binenc"
	"github.com/sluice-vault/sluice/internal/data/ident"
)

const format = 1

// Encode returns the stored form of entries. Their IDs follow from their place.
//
// Most of a batch repeats a few subjects and resources, so a text is written once,
// after a 0, and is then referred to by its number. Times are differences.
func Encode(entries []*Entry) []byte {
	size := 0
	for _, e := range entries {
		size += e.Size()
	}
	w, numbers, last := make(binenc.Writer, 0, size).Int(format).Count(len(entries)), map[string]int{}, int64(0)
	shared := func(texts ...string) {
		for _, text := range texts {
			number := numbers[text]
			if w = w.Count(number); number == 0 {
				w, numbers[text] = w.Text(text), len(numbers)+1
			}
		}
	}
	for _, e := range entries {
		w, last = w.Int(e.Time.UnixMicro()-last), e.Time.UnixMicro()
		shared(e.Subject, e.Issuer, e.Client, e.IP)
		w = w.Text(e.RequestID)
		shared(string(e.Action), e.Kind, e.Name, string(e.Outcome), e.Guard)
		w = w.ID(e.ResourceID).Count(e.Version).Count(e.Count).Count(e.Results).Count(len(e.Records))
		for _, id := range e.Records {
			w = w.ID(id)
		}
		for _, texts := range [][]string{e.Shadow, e.Notes} {
			w = w.Count(len(texts))
			shared(texts...)
		}
	}
	return appendRecordNames(appendAccesses(w, entries), entries)
}

// Decode reads what Encode wrote, and numbers the entries from firstID.
func Decode(data []byte, firstID int64) ([]*Entry, error) {
	return DecodeWhere(data, firstID, "", func(*Entry) bool { return true })
}

// DecodeWhere is Decode for the entries that pass a test, and allocates nothing for the others.
// The test sees no Accesses or RecordNames, and must not keep an entry that it refuses.
// If a subject is given, the entries of others are passed over untested, which is much quicker.
func DecodeWhere(data []byte, firstID int64, subject string, keep func(*Entry) bool) ([]*Entry, error) {
	d := &decoder{Reader: binenc.NewReader(data)}
	if found := d.Int(); found != format {
		return nil, fmt.Errorf("unknown audit format %d", found)
	}
	var (
		entries []*Entry
		e       *Entry
	)
	count, micros := int64(d.Count()), int64(0)
	for id := firstID; id < firstID+count; id++ {
		if e == nil {
			e = &Entry{Records: []ident.ID{}, Shadow: []string{}, Notes: []string{}}
		}
		micros += d.Int()
		whose := d.shared()
		if subject != "" && whose != subject {
			d.skip()
			continue
		}
		e.ID, e.Time, e.Subject = id, time.UnixMicro(micros).UTC(), whose
		if d.entry(e); keep(e) {
			entries, e = append(entries, e), nil
		}
	}
	if len(entries) > 0 && d.More() {
		d.accesses(entries, firstID, count)
	}
	if len(entries) > 0 && d.err == nil && d.More() {
		d.recordNames(entries, firstID)
	}
	return entries, cmp.Or(d.err, d.Err())
}

type decoder struct {
	binenc.Reader
	texts []string
	err   error
}

// entry reads what follows the subject. Keep skip in step with it.
func (d *decoder) entry(e *Entry) {
	e.Issuer, e.Client, e.IP, e.RequestID = d.shared(), d.shared(), d.shared(), d.Text()
	e.Action, e.Kind, e.Name, e.Outcome, e.Guard = Action(d.shared()), d.shared(), d.shared(), Outcome(d.shared()), d.shared()
	e.ResourceID, e.Version, e.Count, e.Results = d.ID(), int(d.Int()), int(d.Int()), int(d.Int())
	e.Records, e.Shadow, e.Notes = readList(d, e.Records, d.ID), readList(d, e.Shadow, d.shared), readList(d, e.Notes, d.shared)
}

// skip passes over what entry reads.
func (d *decoder) skip() {
	d.skipShared(3)
	d.Text()
	d.skipShared(5)
	d.ID()
	for range 3 {
		d.Int()
	}
	for range d.Count() {
		d.ID()
	}
	d.skipShared(d.Count())
	d.skipShared(d.Count())
}

// skipShared still learns the new texts, to which later entries refer.
func (d *decoder) skipShared(count int) {
	for range count {
		if d.Int() == 0 {
			d.texts = append(d.texts, d.Text())
		}
	}
}

func (d *decoder) shared() string {
	number := d.Int()
	if number == 0 {
		d.texts = append(d.texts, d.Text())
		return d.texts[len(d.texts)-1]
	} else if number < 0 || number > int64(len(d.texts)) {
		d.err = binenc.ErrDamaged
		return ""
	}
	return d.texts[number-1]
}

// readList reuses the room of a list.
func readList[T any](d *decoder, list []T, read func() T) []T {
	count := d.Count()
	list = slices.Grow(list[:0], count)
	for range count {
		list = append(list, read())
	}
	return list
}
