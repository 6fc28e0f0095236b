// Package binenc is the compact encoding inside sealed blobs: varints, ids and
// length-prefixed text, in an order that each format fixes.
package binenc

import (
	"encoding/binary"
	"errors"

	"github.com/sluice-vault/sluice/internal/data/ident"
)

// ErrDamaged means that the bytes ended early or held an impossible length.
var ErrDamaged = errors.New("damaged encoding")

// Writer appends fields. No two sequences of the same fields encode alike.
type Writer []byte

// Int appends a number.
func (w Writer) Int(n int64) Writer { return binary.AppendVarint(w, n) }

// Count appends the length of a list.
func (w Writer) Count(n int) Writer { return w.Int(int64(n)) }

// Bool appends a flag.
func (w Writer) Bool(set bool) Writer {
	if set {
		return w.Int(1)
	}
	return w.Int(0)
}

// Text appends a string.
func (w Writer) Text(text string) Writer { return append(w.Count(len(text)), text...) }

// ID appends an id.
func (w Writer) ID(id ident.ID) Writer { return append(w, id[:]...) }

// Reader reads what a Writer wrote. After an error every field reads as zero,
// so one check of Err at the end is enough.
type Reader struct {
	data []byte
	text string // data again, so that every Text shares one allocation
	at   int
	err  error
}

// NewReader reads data.
func NewReader(data []byte) Reader { return Reader{data: data, text: string(data)} }

// Err reports whether any field could not be read.
func (r *Reader) Err() error { return r.err }

// More reports whether any bytes are left, such as those of fields that a format has gained.
func (r *Reader) More() bool { return r.at < len(r.data) }

// Int reads a number.
func (r *Reader) Int() int64 {
	if r.at < len(r.data) && r.data[r.at] < 0x80 { // Most numbers take one byte.
		zigzag := int64(r.data[r.at])
		r.at++
		return zigzag>>1 ^ -(zigzag & 1)
	}
	n, width := binary.Varint(r.data[r.at:])
	if width <= 0 {
		r.fail()
		return 0
	}
	r.at += width
	return n
}

// Count reads the length of a list, which cannot exceed the bytes left.
func (r *Reader) Count() int {
	n := r.Int()
	if n < 0 || n > int64(len(r.data)-r.at) {
		r.fail()
		return 0
	}
	return int(n)
}

// Bool reads a flag.
func (r *Reader) Bool() bool { return r.Int() != 0 }

// Text reads a string.
func (r *Reader) Text() string {
	length := r.Count()
	r.at += length
	return r.text[r.at-length : r.at]
}

// ID reads an id.
func (r *Reader) ID() (id ident.ID) {
	if copy(id[:], r.data[r.at:]) < len(id) {
		r.fail()
		return ident.Nil
	}
	r.at += len(id)
	return id
}

func (r *Reader) fail() { r.err, r.at = ErrDamaged, len(r.data) }
