package textfile

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"
)

func inUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func save(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "a file.cfg")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestEveryEncodingGivesTheSameText(t *testing.T) {
	for _, clean := range []string{"", "1", "# Zürich 一 🦓\ndataDir=/données\n\ntickTime=2000\n"} {
		for _, lineEnd := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
			for _, mark := range []string{"", "\ufeff"} {
				text := mark + strings.ReplaceAll(clean, "\n", lineEnd)
				for _, saved := range []string{text, inUTF16(binary.LittleEndian, text), inUTF16(binary.BigEndian, text)} {
					if got, err := Read(save(t, saved)); got != clean || err != nil {
						t.Errorf("%q reads as %q, %v; want %q", saved, got, err, clean)
					}
				}
			}
		}
	}
}

func TestLegacyCodePageInComments(t *testing.T) {
	got, err := Read(save(t, "# Z\xfcrich\n ! caf\xe9\nrate: 1 # \xb5s\n"))
	if want := "# Z\ufffdrich\n ! caf\ufffd\nrate: 1 # \ufffds\n"; got != want || err != nil {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestRefusals(t *testing.T) {
	for content, want := range map[string]string{
		"a=1\ndataDir=/donn\xe9es\n":       `line 2: "dataDir=/donn\xe9es" is in a legacy code page`,
		"tickTime=2000\n\x00initLimit=5\n": "not text",
		"\xff\xfe\x00\x001\x00\x00\x00":    "not text",
		"\xff\xfe1\x00\n":                  "damaged UTF-16",
		strings.Repeat("#", BytesMax+1):    "limit of 1024 KiB",
	} {
		path := save(t, content)
		if _, err := Read(path); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("%.40q: got %v, want the path and %q", content, err, want)
		}
	}
	if _, err := Read(filepath.Join(t.TempDir(), "absent")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file gives %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("\xef\xbb\xbfa=1\r\n# \xe9\r"))
	f.Add([]byte(inUTF16(binary.BigEndian, "a=1\r\n")))
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := decode(data)
		if err == nil && (!utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00")) {
			t.Errorf("%q is not clean", text)
		}
	})
}
