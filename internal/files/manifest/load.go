package manifest

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/text/textfile"
)

const (
	// maxBytes bounds all the files together, as one request must carry them.
	maxBytes = 4 << 20
	// maxFolderDepth ends a loop of links.
	maxFolderDepth = 16
)

// File is one file of definitions. Its name is only for messages.
type File struct {
	Name string `json:"name"`
	Text string `json:"text"`
	// Guessed is set if the file is not Unicode, and was taken for Windows-1252.
	Guessed bool `json:"-"`
}

// Load reads a file, or the YAML and JSON files at any depth in a folder, in the
// order of their names. If one is not text, the error is [Problems].
func Load(path string) ([]File, error) {
	loader := loader{left: maxBytes}
	info, err := os.Stat(path)
	switch {
	case err != nil:
	case info.IsDir():
		err = loader.folder(path, 0)
	default:
		err = loader.file(path)
	}
	if err == nil && len(loader.files) == 0 {
		err = fmt.Errorf("%s holds no .yaml, .yml or .json file", path)
	}
	return loader.files, err
}

type loader struct {
	files []File
	left  int // bytes
}

// folder follows links, since pruning would delete what a skipped file declares.
func (l *loader) folder(folder string, depth int) error {
	if depth > maxFolderDepth {
		return fmt.Errorf("%s: folders nest more than %d deep", folder, maxFolderDepth)
	}
	entries, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		name, path := strings.ToLower(entry.Name()), filepath.Join(folder, entry.Name())
		if strings.HasPrefix(name, ".") || strings.HasSuffix(name, ".schema.json") {
			continue
		}
		info, err := os.Stat(path)
		switch {
		case err != nil:
		case info.IsDir():
			err = l.folder(path, depth+1)
		case slices.Contains([]string{".yaml", ".yml", ".json"}, filepath.Ext(name)):
			err = l.file(path)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (l *loader) file(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, int64(l.left)+1))
	if err != nil {
		return err
	}
	if l.left -= len(data); l.left < 0 {
		return Problems{{File: path, Message: fmt.Sprintf("the files are larger than the limit of %d MiB in all", maxBytes>>20)}}
	}
	text, guessed, err := textfile.DecodeOrGuess(data)
	if err != nil {
		return Problems{unreadable(path, err)}
	}
	l.files = append(l.files, File{Name: path, Text: text, Guessed: guessed})
	return nil
}
