package textfile_test

import (
	"io"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/text/textfile"
)

func TestKeptLineEndsAreAsInTheFileAndCountedOnce(t *testing.T) {
	const text = "a\r\nb\rc\n\r\nd"
	got, err := io.ReadAll(textfile.NewReader(strings.NewReader(text + "\x00")).KeepLineEnds())
	if string(got) != text || err == nil || !strings.Contains(err.Error(), "line 5:") {
		t.Errorf("got %q and %v, want %q and a fault on line 5", got, err, text)
	}
}
