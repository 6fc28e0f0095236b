package audit

import "github.com/sluice-vault/sluice/internal/data/binenc"

// appendAccesses writes what follows the last entry, where the first release stops reading:
// each distinct Access, and then for each entry a list of their numbers. The list is empty,
// or has one for all the entry's records, or one for each.
func appendAccesses(w binenc.Writer, entries []*Entry) binenc.Writer {
	var table, lists binenc.Writer
	numbers := map[Access]int{}
	list := func(a Access) {
		number, known := numbers[a]
		if !known {
			number = len(numbers)
			numbers[a] = number
			table = table.Int(int64(a.Target)).Text(string(a.Shown)).Text(string(a.Masked)).Text(string(a.Changed))
		}
		lists = lists.Count(number)
	}
	for _, e := range entries {
		switch {
		case len(e.Records) == 0 || e.Accesses.Usual.Target == Unrecorded:
			lists = lists.Count(0)
		case len(e.Accesses.Apart) == 0:
			lists = lists.Count(1)
			list(e.Accesses.Usual)
		default:
			lists = lists.Count(len(e.Records))
			for _, id := range e.Records {
				list(e.Accesses.Of(id))
			}
		}
	}
	return append(append(w.Count(len(numbers)), table...), lists...)
}

// accesses reads them into the entries that were kept, and passes over those of the others.
func (d *decoder) accesses(kept []*Entry, firstID, count int64) {
	table := make([]Access, d.Count())
	for i := range table {
		table[i] = Access{Target(d.Int()), Columns(d.Text()), Columns(d.Text()), Columns(d.Text())}
	}
	for id := firstID; id < firstID+count && d.Err() == nil; id++ {
		var e *Entry
		if len(kept) > 0 && kept[0].ID == id {
			e, kept = kept[0], kept[1:]
		}
		for i := range d.Count() {
			number := d.Int()
			if e == nil {
				continue
			}
			if number < 0 || number >= int64(len(table)) || i >= len(e.Records) {
				d.err = binenc.ErrDamaged
				return
			}
			e.Accesses.Set(e.Records[i], table[number])
		}
	}
}
