package zoocfg

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"

	"zklab/internal/textfile"
)

// blanks are the white space of Java's properties syntax.
const blanks = " \t\f"

// entry is a logical line of a properties file, or one -D flag. The libraries
// for the syntax keep neither line numbers nor the text as it was written.
type entry struct {
	// key is empty for a comment or a blank line.
	key, value string
	// origin is "file:line", or the source of a flag.
	origin string
	isFlag bool
	// text is the physical lines, each with its line end.
	text string
}

// name returns the key in the form by which keys are compared.
func (e entry) name() string { return strings.TrimPrefix(strings.ToLower(e.key), apachePrefix) }

// is reports whether e sets key.
func (e entry) is(key string) bool { return e.name() == strings.ToLower(key) }

// isMembership reports whether e is a server, group or weight line.
func (e entry) isMembership() bool {
	kind, _, dotted := strings.Cut(strings.ToLower(e.key), ".")
	return dotted && (kind == "server" || kind == "group" || kind == "weight")
}

// errorf says what is wrong with e, and where it was written.
func (e entry) errorf(format string, args ...any) error {
	value := e.value
	if e.is(keySuperDigest) {
		value = "..." // The usual mistake is to write the password itself.
	}
	return fmt.Errorf("%s: %s=%s: %w", e.origin, e.key, value, fmt.Errorf(format, args...))
}

func readProperties(path string) ([]entry, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	return parseProperties(path, text)
}

// parseProperties follows java.util.Properties, and then trims each key and
// value as Apache does.
func parseProperties(path, text string) ([]entry, error) {
	if text == "" {
		return nil, nil
	}
	var entries []entry
	lines := strings.Split(strings.TrimSuffix(text, "\n"), "\n")
	for next := 0; next < len(lines); {
		first := next
		logical := strings.TrimLeft(lines[first], blanks)
		next++
		// A lone backslash continues nothing, so the next line may still be a comment.
		if strings.HasPrefix(logical, "#") || strings.HasPrefix(logical, "!") || logical == `\` {
			logical = ""
		}
		var joined strings.Builder
		for ; isContinued(logical); next++ {
			if next == len(lines) {
				lines = append(lines, "") // so that a line added later stands alone
			}
			joined.WriteString(logical[:len(logical)-1])
			logical = strings.TrimLeft(lines[next], blanks)
		}
		e := entry{origin: fmt.Sprintf("%s:%d", path, first+1), text: strings.Join(lines[first:next], "\n") + "\n"}
		key, value := cutKey(joined.String() + logical)
		var keyErr, valueErr error
		e.key, keyErr = unescape(key)
		e.value, valueErr = unescape(value)
		if keyErr != nil || valueErr != nil {
			return nil, fmt.Errorf("%s: %s: %w", e.origin, strings.TrimSpace(e.text), errBadEscape)
		}
		entries = append(entries, e)
	}
	return entries, nil
}

func isContinued(line string) bool { return (len(line)-len(strings.TrimRight(line, `\`)))%2 == 1 }

// cutKey splits a logical line at the first unescaped "=", ":" or blank.
func cutKey(line string) (key, value string) {
	for i := 0; i < len(line); i++ {
		if line[i] == '\\' {
			i++
		} else if strings.IndexByte("=:"+blanks, line[i]) >= 0 {
			value = strings.TrimLeft(line[i:], blanks)
			if value != "" && (value[0] == '=' || value[0] == ':') {
				value = value[1:]
			}
			return line[:i], value
		}
	}
	return line, ""
}

var errBadEscape = errors.New(`four hexadecimal digits must follow \u; write a backslash as \\`)

var controlEscapes = map[rune]rune{'t': '\t', 'n': '\n', 'r': '\r', 'f': '\f'}

func unescape(text string) (string, error) {
	var units []uint16 // UTF-16, since two \u escapes may make one character
	runes := []rune(text)
	for i := 0; i < len(runes); i++ {
		r := runes[i]
		if r == '\\' && i+1 < len(runes) {
			i++
			r = runes[i]
			if control, ok := controlEscapes[r]; ok {
				r = control
			} else if r == 'u' {
				digits := runes[i+1 : min(i+5, len(runes))]
				unit, err := strconv.ParseUint(string(digits), 16, 16)
				if err != nil || len(digits) < 4 {
					return "", errBadEscape
				}
				units = append(units, uint16(unit))
				i += 4
				continue
			}
		}
		units = utf16.AppendRune(units, r)
	}
	return strings.TrimSpace(string(utf16.Decode(units))), nil
}

// formatProperty returns a line in ASCII, which Apache reads as we do.
func formatProperty(key, value string) string {
	var line strings.Builder
	line.WriteString(key + "=")
	for _, unit := range utf16.Encode([]rune(value)) {
		switch {
		case unit == '\\' || unit == '#':
			line.Write([]byte{'\\', byte(unit)})
		case unit < ' ' || unit > '~':
			fmt.Fprintf(&line, `\u%04x`, unit)
		default:
			line.WriteByte(byte(unit))
		}
	}
	return line.String() + "\n"
}
