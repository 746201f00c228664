package datafile

import (
	"strings"
	"unicode"
)

const fileNameMax = 60

// SafeName turns a name that a user chose into a safe part of a file's name.
func SafeName(name string) string {
	words := strings.FieldsFunc(name, func(r rune) bool {
		return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r)
	})
	if len(words) == 0 {
		return "unnamed"
	}
	joined := strings.Join(words, "-")
	return joined[:min(len(joined), fileNameMax)]
}
