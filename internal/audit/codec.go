package audit

import (
	"cmp"
	"fmt"
	"time"

	"github.com/sluice-vault/sluice/internal/data/binenc"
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
	return w
}

// Decode reads what Encode wrote, and numbers the entries from firstID.
func Decode(data []byte, firstID int64) (entries []*Entry, err error) {
	r := binenc.NewReader(data)
	if found := r.Int(); found != format {
		return nil, fmt.Errorf("unknown audit format %d", found)
	}
	var texts []string
	shared := func() string {
		number := r.Int()
		if number == 0 {
			texts = append(texts, r.Text())
			return texts[len(texts)-1]
		} else if number < 0 || number > int64(len(texts)) {
			err = binenc.ErrDamaged
			return ""
		}
		return texts[number-1]
	}
	entries, micros := make([]*Entry, r.Count()), int64(0)
	for i := range entries {
		micros += r.Int()
		e := &Entry{ID: firstID + int64(i), Time: time.UnixMicro(micros).UTC()}
		e.Actor = Actor{Subject: shared(), Issuer: shared(), Client: shared(), IP: shared(), RequestID: r.Text()}
		e.Action, e.Kind, e.Name, e.Outcome, e.Guard = Action(shared()), shared(), shared(), Outcome(shared()), shared()
		e.ResourceID, e.Version, e.Count, e.Results = r.ID(), int(r.Int()), int(r.Int()), int(r.Int())
		e.Records, e.Shadow, e.Notes = readList(&r, r.ID), readList(&r, shared), readList(&r, shared)
		entries[i] = e
	}
	return entries, cmp.Or(err, r.Err())
}

func readList[T any](r *binenc.Reader, read func() T) []T {
	list := make([]T, r.Count())
	for i := range list {
		list[i] = read()
	}
	return list
}
