package storage

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/sluice-vault/sluice/internal/data/binenc"
	"github.com/sluice-vault/sluice/internal/keyring"
)

// A backup's first frame is its header. The others carry a stream of records,
// each after its length: a table, its rows, an empty record, the next table.

// backupHeader is what a reader needs before it can authenticate anything.
type backupHeader struct {
	schema int64
	keys   []keyring.Wrapped
}

func (h backupHeader) encode() []byte {
	w := binenc.Writer(nil).Int(h.schema).Count(len(h.keys))
	for _, key := range h.keys {
		w = w.Int(int64(key.ID)).Text(string(key.Role)).Bool(key.Pending).Text(string(key.Sealed))
	}
	return w
}

func decodeBackupHeader(payload []byte) (backupHeader, error) {
	r := binenc.NewReader(payload)
	h := backupHeader{schema: r.Int()}
	for range r.Count() {
		h.keys = append(h.keys, keyring.Wrapped{ID: uint32(r.Int()), Role: keyring.Role(r.Text()), Pending: r.Bool(), Sealed: []byte(r.Text())})
	}
	return h, brokenIf(r.Err())
}

// backupTable describes the rows that follow it, so that a later version can
// read them with no knowledge of this schema.
type backupTable struct {
	name string
	// serial is the column that the database numbers, if any, and lastSerial the last number that it gave.
	serial     string
	lastSerial int64
	columns    []string
}

func (t backupTable) encode() []byte {
	w := binenc.Writer(nil).Text(t.name).Text(t.serial).Int(t.lastSerial).Count(len(t.columns))
	for _, name := range t.columns {
		w = w.Text(name)
	}
	return w
}

func decodeBackupTable(record []byte) (backupTable, error) {
	r := binenc.NewReader(record)
	t := backupTable{name: r.Text(), serial: r.Text(), lastSerial: r.Int()}
	for range r.Count() {
		t.columns = append(t.columns, r.Text())
	}
	if len(t.columns) == 0 {
		return t, errBackupBroken
	}
	return t, brokenIf(r.Err())
}

// The types of value. A boolean is an integer, as in SQLite.
const (
	nullValue = iota
	integerValue
	textValue
	blobValue
)

func appendRow(w binenc.Writer, row []any) (binenc.Writer, error) {
	for _, value := range row {
		switch value := value.(type) {
		case nil:
			w = w.Int(nullValue)
		case bool:
			w = w.Int(integerValue).Bool(value)
		case int64:
			w = w.Int(integerValue).Int(value)
		case string:
			w = w.Int(textValue).Text(value)
		case []byte:
			w = append(w.Int(blobValue).Count(len(value)), value...)
		default:
			return nil, fmt.Errorf("a backup cannot hold a value of type %T", value)
		}
	}
	return w, nil
}

func decodeRow(record []byte, columns int) ([]any, error) {
	r, row := binenc.NewReader(record), make([]any, columns)
	for i := range row {
		switch r.Int() {
		case nullValue:
		case integerValue:
			row[i] = r.Int()
		case textValue:
			row[i] = r.Text()
		case blobValue:
			row[i] = []byte(r.Text())
		default:
			return nil, errBackupBroken
		}
	}
	return row, brokenIf(r.Err())
}

func brokenIf(err error) error {
	if err != nil {
		return errBackupBroken
	}
	return nil
}

func writeRecord(out *bufio.Writer, record []byte) error {
	_, _ = out.Write(binary.AppendUvarint(nil, uint64(len(record)))) // The next write returns its error.
	_, err := out.Write(record)
	return err
}

// backupReader reads a backup whose header has been authenticated.
type backupReader struct {
	backupHeader
	ring    keyring.Keyring
	records *bufio.Reader
	record  bytes.Buffer
}

func openBackup(in io.Reader, master keyring.MasterKey) (*backupReader, error) {
	frames, err := newFrameReader(in)
	if err != nil {
		return nil, err
	}
	payload, err := frames.next()
	if err != nil {
		return nil, unexpectedEnd(err)
	}
	b := &backupReader{records: bufio.NewReader(frames)}
	if b.backupHeader, err = decodeBackupHeader(payload); err != nil {
		return nil, err
	}
	err = b.ring.Load(master, func() ([]keyring.Wrapped, error) { return b.keys, nil })
	if errors.Is(err, keyring.ErrWrongMasterKey) {
		return nil, errBackupMasterKey
	} else if err != nil {
		return nil, errBackupBroken
	}
	return b, frames.authenticate(b.ring.BackupMAC())
}

// nextTable returns io.EOF once the backup has proved whole.
func (b *backupReader) nextTable() (backupTable, error) {
	record, err := b.nextRecord()
	if err != nil {
		return backupTable{}, err
	}
	return decodeBackupTable(record)
}

// nextRow returns nil after a table's last row.
func (b *backupReader) nextRow(table backupTable) (row []any, size int, err error) {
	record, err := b.nextRecord()
	if err != nil || len(record) == 0 {
		return nil, 0, unexpectedEnd(err)
	}
	row, err = decodeRow(record, len(table.columns))
	return row, len(record), err
}

func (b *backupReader) nextRecord() ([]byte, error) {
	length, err := binary.ReadUvarint(b.records)
	if err != nil {
		return nil, err
	}
	b.record.Reset()
	_, err = io.CopyN(&b.record, b.records, int64(min(length, math.MaxInt64)))
	return b.record.Bytes(), unexpectedEnd(err)
}

func unexpectedEnd(err error) error {
	if errors.Is(err, io.EOF) {
		return errBackupBroken
	}
	return err
}
