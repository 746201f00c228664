// Package textfile reads the files that people write, however their editor saved them.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
)

// BytesMax is the size of the largest file that is read.
const BytesMax = 1 << 20

// Read returns the text of a file as UTF-8 with LF line ends. The file may be
// UTF-8 or UTF-16, with or without a byte-order mark. Bytes of a legacy code
// page read as U+FFFD in a comment (after "#", or on a line that starts with
// "!") and are an error elsewhere. Errors name the path.
func Read(path string) (string, error) {
	_, text, err := ReadBoth(path)
	return text, err
}

// ReadBoth is Read for a caller that also needs the bytes as they were saved.
func ReadBoth(path string) (saved []byte, text string, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, "", err
	}
	defer file.Close()
	if saved, err = io.ReadAll(io.LimitReader(file, BytesMax+1)); err != nil {
		return nil, "", err
	}
	if len(saved) > BytesMax {
		return nil, "", fmt.Errorf("%s: the file is larger than the limit of %d KiB", path, BytesMax>>10)
	}
	if text, err = decode(saved); err != nil {
		return nil, "", fmt.Errorf("%s: %w", path, err)
	}
	return saved, text, nil
}

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

func decode(data []byte) (string, error) {
	if order, ok := utf16Order(data); ok {
		if len(data)%2 != 0 {
			return "", errors.New("the file is damaged UTF-16, or not text; save it as UTF-8")
		}
		var err error
		if data, err = unicode.UTF16(order, unicode.UseBOM).NewDecoder().Bytes(data); err != nil {
			return "", err
		}
	}
	if bytes.IndexByte(data, 0) >= 0 {
		return "", errors.New("the file is not text in UTF-8 or UTF-16; save it as UTF-8")
	}
	text := lineEnds.Replace(strings.TrimLeft(string(data), "\ufeff"))
	if utf8.ValidString(text) {
		return text, nil
	}
	// No file says which code page it is in, so only a comment may depend on that.
	for i, line := range strings.Split(text, "\n") {
		content, _, _ := strings.Cut(line, "#")
		if !utf8.ValidString(content) && !strings.HasPrefix(strings.TrimSpace(line), "!") {
			return "", fmt.Errorf("line %d: %q is in a legacy code page; save the file as UTF-8", i+1, line)
		}
	}
	return strings.ToValidUTF8(text, string(utf8.RuneError)), nil
}

// utf16Order tells UTF-16 by its byte-order mark, or else by the zero half of
// each ASCII character.
func utf16Order(data []byte) (order unicode.Endianness, ok bool) {
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}):
		return unicode.LittleEndian, true
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}):
		return unicode.BigEndian, true
	}
	var zeros [2]int
	for i, b := range data {
		if b == 0 {
			zeros[i%2]++
		}
	}
	// A stray zero in UTF-8 must not turn the whole file into other characters.
	ok = 8*max(zeros[0], zeros[1]) > len(data)
	if zeros[0] > zeros[1] {
		return unicode.BigEndian, ok
	}
	return unicode.LittleEndian, ok
}
