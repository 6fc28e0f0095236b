package storage

import (
	"database/sql"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/binenc"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/keyring"
)

const (
	selectBlocksFrom = `SELECT first_entry, entries, oldest, newest, sealed FROM `
	selectBlocks     = selectBlocksFrom + `audit_blocks `
)

// chainPoint is a place between two blocks: the next entry's id, and the link
// of the block before, which is a keyed hash of that block and of its own link.
type chainPoint struct {
	id   int64
	link string
}

// chainHead pins both ends of the chain, so that blocks cannot be cut off either.
type chainHead struct {
	start, end chainPoint
	// trimmed is the time of the newest entry that retention has removed, or 0.
	trimmed record.Instant
}

// brokenLink is chained to after a head that was tampered with. No block hashes
// to it, so new entries are kept and the damage stays visible.
const brokenLink = "broken"

var errHeadDamaged = errors.New("the record of where the audit log starts and ends is missing or was changed")

func (s *Store) readHead(db session) (head chainHead, err error) {
	var sealed []byte
	if err := db.get(`SELECT sealed FROM audit_head`).scan(&sealed); errors.Is(err, sql.ErrNoRows) {
		return head, errHeadDamaged
	} else if err != nil {
		return head, err
	}
	plain, err := s.keys.Open(sealed, []byte("audit head"))
	if err != nil {
		return head, errHeadDamaged
	}
	r := binenc.NewReader(plain)
	if head = (chainHead{start: chainPoint{r.Int(), r.Text()}, end: chainPoint{r.Int(), r.Text()}}); r.More() {
		head.trimmed = record.Instant(r.Int())
	}
	return head, r.Err()
}

func (s *Store) writeHead(tx session, head chainHead) error {
	plain := binenc.Writer(nil).Int(head.start.id).Text(head.start.link).Int(head.end.id).Text(head.end.link).Int(int64(head.trimmed))
	return tx.exec(`INSERT INTO audit_head (id, sealed) VALUES (1, ?) ON CONFLICT (id) DO UPDATE SET sealed = excluded.sealed`,
		s.keys.Seal(plain, []byte("audit head")))
}

// block is a batch of entries.
type block struct {
	// count is how many ids it takes up. Only the block that skips some has fewer entries.
	first, count   int64
	oldest, newest record.Instant
	// plain is the link of the block before, and then the entries. It is nil if the block was changed.
	plain []byte
}

// place binds the columns that searches and retention trust.
func (b *block) place() []byte {
	return binenc.Writer("audit").Int(b.first).Int(b.count).Int(int64(b.oldest)).Int(int64(b.newest))
}

func (s *Store) pointAfter(b *block) chainPoint {
	return chainPoint{b.first + b.count, string(s.keys.Digest(append(b.place(), b.plain...)))}
}

// split returns the link of the block before, and the entries. It copies neither, since searches open many blocks.
func (b *block) split() (link, encoded []byte) {
	text := func(data []byte) (text, rest []byte) {
		length, width := binary.Varint(data)
		if width <= 0 || length < 0 || length > int64(len(data)-width) {
			return nil, nil
		}
		return data[width:][:length], data[width:][length:]
	}
	link, rest := text(b.plain)
	encoded, _ = text(rest)
	return link, encoded
}

func (b *block) decode() (before chainPoint, entries []*audit.Entry, err error) {
	link, encoded := b.split()
	entries, err = audit.Decode(encoded, b.first)
	return chainPoint{b.first, string(link)}, entries, err
}

// entriesWhere returns the entries that pass a test. No test may hide that a block cannot be read.
func (b *block) entriesWhere(keep func(*audit.Entry) bool) ([]*audit.Entry, error) {
	if b.plain == nil {
		return []*audit.Entry{audit.InPlaceOfDamaged(b.first, b.oldest.Time(), int(b.count))}, nil
	}
	_, encoded := b.split()
	return audit.DecodeWhere(encoded, b.first, "", keep)
}

func (s *Store) readBlock(rows scanner) (b *block, err error) {
	b = new(block)
	var sealed sql.RawBytes
	if err := rows.Scan(&b.first, &b.count, &b.oldest, &b.newest, &sealed); err != nil {
		return nil, err
	}
	if b.plain, err = s.keys.Open(sealed, b.place()); errors.Is(err, keyring.ErrUnreadable) {
		return b, nil
	}
	return b, err
}

func blockOf(entries []*audit.Entry) *block {
	b := &block{count: int64(len(entries)), oldest: record.At(entries[0].Time)}
	for _, entry := range entries {
		b.oldest, b.newest = min(b.oldest, record.At(entry.Time)), max(b.newest, record.At(entry.Time))
	}
	return b
}

// appendBlock adds a block of entries at the end of the chain, and returns its new end.
func (s *Store) appendBlock(tx session, end chainPoint, b *block, entries []*audit.Entry) (chainPoint, error) {
	b.first = end.id
	b.plain = binenc.Writer(nil).Text(end.link).Text(string(audit.Encode(entries)))
	if err := tx.exec(`INSERT INTO audit_blocks (first_entry, entries, oldest, newest, sealed) VALUES (?, ?, ?, ?, ?)`,
		b.first, b.count, b.oldest, b.newest, s.keys.Seal(b.plain, b.place())); err != nil {
		return end, err
	}
	for _, digest := range s.subjectDigests(entries) {
		if err := tx.exec(`INSERT INTO audit_subjects (digest, block) VALUES (?, ?) ON CONFLICT DO NOTHING`, digest, b.first); err != nil {
			return end, err
		}
	}
	return s.pointAfter(b), nil
}

func (s *Store) subjectDigest(subject string) []byte {
	return s.keys.Digest([]byte("subject" + subject))
}

func (s *Store) subjectDigests(entries []*audit.Entry) (digests [][]byte) {
	subjects := make([]string, len(entries))
	for i, entry := range entries {
		subjects[i] = entry.Subject
	}
	slices.Sort(subjects)
	for _, subject := range slices.Compact(subjects) {
		if subject != "" {
			digests = append(digests, s.subjectDigest(subject))
		}
	}
	return digests
}
