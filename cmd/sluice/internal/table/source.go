package table

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"regexp"

	"github.com/sluice-vault/sluice/cmd/sluice/internal/workbook"
	"github.com/sluice-vault/sluice/internal/text/textfile"
)

// What a compressed file may expand to. Real exports shrink 5 to 30 times.
const (
	freeExpansion = 64 << 20
	maxRatio      = 100
	// maxWorkbookBytes holds as well, since a workbook is read in memory.
	maxWorkbookBytes = 512 << 20
)

var (
	errExpansion     = fmt.Errorf("it expands to more than %d MiB plus %d times its size, which is the limit for a compressed file; if it is sound, unpack it or save it as CSV", freeExpansion>>20, maxRatio)
	errLargeWorkbook = fmt.Errorf("it expands to more than %d MiB, which is the limit for a workbook; save it as CSV", maxWorkbookBytes>>20)
	errEmpty         = errors.New("the file is empty")
)

func expandsTooFar(packed, expanded int64) bool { return expanded > freeExpansion+maxRatio*packed }

// source is the content of a file, which may be compressed.
type source struct {
	file    io.ReadSeeker
	charset textfile.Charset
	gzipped bool
	// start is enough of the content to tell its format.
	start []byte
	// latest is the last pass over the text.
	latest *lines
}

func openSource(file io.ReadSeeker, charset textfile.Charset) (*source, error) {
	s := &source{file: file, charset: charset}
	if err := s.readStart(); err != nil || !bytes.HasPrefix(s.start, []byte("\x1F\x8B")) {
		return s, err
	}
	s.gzipped = true
	content, err := s.rewind()
	if err == nil { // Parsing would take far longer to come to the limit.
		_, err = io.Copy(io.Discard, content)
	}
	if err != nil {
		return nil, err
	}
	return s, s.readStart()
}

func (s *source) readStart() error {
	content, err := s.rewind()
	if err == nil {
		s.start, err = io.ReadAll(io.LimitReader(content, 4<<10))
	}
	return err
}

func (s *source) rewind() (io.Reader, error) {
	if _, err := s.file.Seek(0, io.SeekStart); err != nil {
		return nil, fmt.Errorf("it is read more than once, so it cannot be a pipe: %w", err)
	}
	if !s.gzipped {
		return s.file, nil
	}
	packed := &counted{Reader: s.file}
	content, err := gzip.NewReader(bufio.NewReader(packed))
	if err != nil {
		return nil, errGzip(err)
	}
	return &expanding{packed: packed, content: counted{Reader: content}}, nil
}

func errGzip(cause error) error {
	return fmt.Errorf("the gzip file is damaged or cut short: %w", cause)
}

type counted struct {
	io.Reader
	bytes int64
}

func (c *counted) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.bytes += int64(n)
	return n, err
}

// expanding holds the limit at every point, so that it refuses without reading to the end.
type expanding struct {
	packed  *counted
	content counted
}

func (e *expanding) Read(p []byte) (int, error) {
	n, err := e.content.Read(p)
	switch {
	case expandsTooFar(e.packed.bytes, e.content.bytes):
		return 0, errExpansion
	case err != nil && !errors.Is(err, io.EOF):
		return n, errGzip(err)
	}
	return n, err
}

func (s *source) lines() (*lines, error) {
	content, err := s.rewind()
	if err != nil {
		return nil, err
	}
	s.latest = newLines(content, s.charset)
	return s.latest, nil
}

func (s *source) guessedEncoding() bool { return s.latest != nil && s.latest.reader.Guessed() }

// workbook returns nil if the content is no zip archive.
func (s *source) workbook() (*workbook.Book, error) {
	if !bytes.HasPrefix(s.start, []byte("PK\x03\x04")) {
		return nil, nil
	}
	content, err := s.rewind()
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(content, maxWorkbookBytes+1))
	if err != nil {
		return nil, err
	}
	switch size, err := workbook.ExpandedSize(data); {
	case len(data) > maxWorkbookBytes || size > maxWorkbookBytes:
		return nil, errLargeWorkbook
	case errors.Is(err, workbook.ErrOtherArchive):
		return nil, cmp.Or(otherBinary(s.start), err)
	case err != nil:
		return nil, err
	case expandsTooFar(int64(len(data)), size):
		return nil, errExpansion
	default:
		return workbook.Open(data, size)
	}
}

// firstContent returns the start of the text, from its first line that is neither blank nor a comment.
func (s *source) firstContent() (string, error) {
	text, err := s.lines()
	if err != nil {
		return "", err
	}
	start, err := io.ReadAll(io.LimitReader(text.reader, 16<<10))
	if err != nil {
		return "", err
	} else if len(start) < 16<<10 && trim(string(start)) == "" {
		return "", errEmpty
	}
	return string(start[len(leadingComments.Find(start)):]), nil
}

var leadingComments = regexp.MustCompile(`^(?:\s+|(?://|# |-- )[^\r\n]*|--[\r\n])*`)
