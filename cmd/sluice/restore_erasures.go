package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"
	"unicode"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/text/textfile"
	"github.com/sluice-vault/sluice/storage"
)

// readErasures reads what `sluice users erasures` prints, with or without --json.
func readErasures(path string) ([]storage.Erasure, error) {
	file := os.Stdin
	if path != streamName {
		var err error
		if file, err = os.Open(path); err != nil {
			return nil, err
		}
		defer file.Close()
	}
	data, err := io.ReadAll(textfile.NewReader(file))
	if err != nil {
		return nil, err
	}
	if text := strings.TrimSpace(string(data)); strings.HasPrefix(text, "[") {
		return erasuresInJSON(text)
	} else if strings.HasPrefix(text, "{") {
		return nil, errors.New("is a JSON object, which may be just one page; give what `sluice users erasures` prints")
	}
	return erasuresInLines(string(data))
}

func erasuresInJSON(text string) ([]storage.Erasure, error) {
	var items []struct{ ID, Time string }
	if err := json.Unmarshal([]byte(text), &items); err != nil {
		return nil, fmt.Errorf(`is not a JSON array of {"id", "time"}: %w`, err)
	}
	erasures := make([]storage.Erasure, len(items))
	for i, item := range items {
		var err error
		if erasures[i], err = parseErasure(item.ID, item.Time); err != nil {
			return nil, fmt.Errorf("item %d: %w", i+1, err)
		}
	}
	return erasures, nil
}

// erasuresInLines also takes the list as a spreadsheet saves it, with quotes, other separators and a header.
func erasuresInLines(text string) (erasures []storage.Erasure, err error) {
	for i, line := range strings.Split(text, "\n") {
		fields := strings.FieldsFunc(line, func(c rune) bool { return unicode.IsSpace(c) || strings.ContainsRune(",;\"\ufeff", c) })
		if len(fields) == 0 || strings.HasPrefix(fields[0], "#") || strings.EqualFold(strings.Join(fields, " "), "id time") {
			continue
		}
		erasure, err := parseErasure(fields[0], strings.Join(fields[1:], " "))
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
		erasures = append(erasures, erasure)
	}
	return erasures, nil
}

// parseErasure needs the time's zone, since the time decides which user of an id is meant.
func parseErasure(idText, timeText string) (storage.Erasure, error) {
	id, isID := ident.Parse(idText)
	if !isID || id.IsNil() {
		return storage.Erasure{}, fmt.Errorf("%.40q is not a user's id; give an id and then a time, as `sluice users erasures` prints them", idText)
	}
	tidy := strings.ToUpper(strings.Replace(timeText, " ", "T", 1))
	at, err := time.Parse(time.RFC3339, tidy)
	if err != nil {
		at, err = time.Parse("2006-01-02T15:04:05Z0700", tidy)
	}
	if err != nil {
		return storage.Erasure{}, fmt.Errorf("%.80q is not a time such as 2026-01-31T09:00:00Z, which must follow the id", timeText)
	}
	if at.Unix() <= 0 { // Tools print a missing time so. Every user would seem newer than the erasure, and be kept.
		return storage.Erasure{}, fmt.Errorf("%s is before 1970, and cannot be the time of an erasure", timeText)
	}
	return storage.Erasure{ID: id, Time: at.Truncate(time.Microsecond)}, nil
}
