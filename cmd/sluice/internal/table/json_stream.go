package table

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
)

// maxValueBytes bounds what the decoder holds. It leaves room for the decoder's reading ahead.
const maxValueBytes = 4 * maxRowBytes

// stream reads a JSON document of any size a value at a time, and knows its lines.
type stream struct {
	*json.Decoder
	text io.Reader
	read int64
	// lineEnds are the offsets of those that have been read, and are not yet counted in line.
	lineEnds []int64
	line     int
}

func (s *source) stream() (*stream, error) {
	text, err := s.lines()
	if err != nil {
		return nil, err
	}
	st := &stream{text: text.reader, line: 1}
	st.Decoder = json.NewDecoder(st)
	st.UseNumber()
	return st, nil
}

func (s *stream) Read(p []byte) (int, error) {
	line := s.lineAt(s.InputOffset())
	if s.read-s.InputOffset() > maxValueBytes {
		return 0, fmt.Errorf("line %d: a value is longer than %d MiB", line, maxRowBytes>>20)
	}
	n, err := s.text.Read(p)
	for i, c := range p[:n] {
		if c == '\n' {
			s.lineEnds = append(s.lineEnds, s.read+int64(i))
		}
	}
	s.read += int64(n)
	return n, err
}

// lineAt takes offsets that never fall.
func (s *stream) lineAt(offset int64) int {
	for len(s.lineEnds) > 0 && s.lineEnds[0] < offset {
		s.line, s.lineEnds = s.line+1, s.lineEnds[1:]
	}
	return s.line
}

// value reads the next value whole, and tells where it starts.
func (s *stream) value() (value json.RawMessage, line int, err error) {
	if err := s.Decode(&value); err != nil {
		return nil, 0, err
	}
	return value, s.lineAt(s.InputOffset() - int64(len(value))), nil
}

// elements goes through the array that has just opened, and closes it.
func (s *stream) elements(visit func(value json.RawMessage, line int) error) error {
	for s.More() {
		value, line, err := s.value()
		if err == nil {
			err = visit(value, line)
		}
		if err != nil {
			return err
		}
	}
	_, err := s.Token()
	return err
}

// walk goes through the object that has just opened and those within it, and closes it.
// It tells visit of each key, as a path. Where isList is set, visit must read the elements.
func (s *stream) walk(prefix string, depth int, visit func(path string, isList bool) error) error {
	if depth > 64 {
		return fmt.Errorf("line %d: objects are nested more than 64 deep", s.lineAt(s.InputOffset()))
	}
	for s.More() {
		key, err := s.Token()
		if err != nil {
			return err
		}
		name, _ := key.(string)
		start, err := s.Token()
		if err == nil {
			err = visit(prefix+name, start == json.Delim('['))
		}
		if err == nil && start == json.Delim('{') {
			err = s.walk(prefix+name+".", depth+1, visit)
		}
		if err != nil {
			return err
		}
	}
	_, err := s.Token()
	return err
}

// explain keeps the text at fault out of a message, since it may be a value.
func (s *stream) explain(err error) error {
	ahead, _ := io.ReadAll(s.Buffered())
	line := s.lineAt(s.InputOffset() + int64(len(ahead)-len(bytes.TrimLeft(ahead, " \t\r\n"))))
	if _, isSyntax := errors.AsType[*json.SyntaxError](err); isSyntax {
		return fmt.Errorf("line %d: %w from here on; look for a missing or spare comma, quote or bracket, or a comment", line, errNotJSON)
	} else if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("line %d: %w, since the file ends before all that is open is closed", line, errNotJSON)
	}
	return err
}

var errNotJSON = errors.New("not valid JSON")
