package zoocfg

import (
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"path/filepath"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"zklab/internal/membership"
)

// setter parses a value into its field. Its error says what to write instead.
type setter func(value string) error

func number[T ~int | ~int64 | ~uint16 | ~uint32](field *T, least, most int64, unit string) setter {
	return func(value string) error {
		n, err := strconv.ParseInt(value, 10, 64)
		if err != nil || n < least || n > most {
			return fmt.Errorf("write a whole number%s from %d to %d", unit, least, most)
		}
		*field = T(n)
		return nil
	}
}

func count(field *int, least int64) setter { return number(field, least, math.MaxInt32, "") }

func port(field *uint16) setter { return number(field, 0, math.MaxUint16, "") }

// milliseconds reads a duration, where Apache's -1 stands for the default.
func milliseconds(field *time.Duration, most int64) setter {
	return func(value string) error {
		if value == "-1" {
			return nil
		}
		var n int64
		err := number(&n, 1, most, " of milliseconds")(value)
		*field = time.Duration(n) * time.Millisecond
		return err
	}
}

// kibibytes reads a size, where Apache's -1 means the same as 0.
func kibibytes(bytes *int64) setter {
	return func(value string) error {
		var n int64
		err := number(&n, -1, math.MaxInt32, " of KiB")(value)
		*bytes = max(n, 0) << 10
		return err
	}
}

func oneOf[T ~string](field *T, choices ...T) setter {
	return func(value string) error {
		names := make([]string, len(choices))
		for i, choice := range choices {
			if names[i] = string(choice); strings.EqualFold(value, names[i]) {
				*field = choice
				return nil
			}
		}
		return errors.New("write " + strings.Join(names, " or "))
	}
}

func boolean(field *bool) setter { return either(field, "true", "false") }

func either(field *bool, on, off string) setter {
	return func(value string) error {
		var choice string
		err := oneOf(&choice, on, off)(value)
		*field = choice == on
		return err
	}
}

// yesOrNo also takes true or false when it names the default. Apache takes
// either for the default, so the other would mean two things.
func yesOrNo(field *bool) setter {
	return func(value string) error {
		if strings.EqualFold(value, strconv.FormatBool(*field)) {
			return nil
		}
		return either(field, "yes", "no")(value)
	}
}

// list splits a value at commas and white space.
func list(value string) []string {
	return strings.FieldsFunc(value, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
}

// location reads a path. A relative one starts at the working directory, as in Apache.
func location(field *string) setter {
	return func(value string) (err error) {
		switch {
		case value == "":
		case strings.ContainsAny(value[:1], `"'`):
			err = errors.New("write the path without quotes, even if it has spaces")
		case strings.ContainsRune(value, utf8.RuneError):
			err = errors.New("the path is in a legacy code page; save the file as UTF-8")
		default:
			*field, err = filepath.Abs(value)
		}
		return err
	}
}

func host(field *string) setter {
	return func(value string) error {
		name := strings.TrimSuffix(strings.TrimPrefix(value, "["), "]")
		if _, err := netip.ParseAddr(name); err != nil && (name == "" || strings.ContainsAny(name, ":/,;\"'"+blanks)) {
			return errors.New("write a host name or an IP address, without a port")
		}
		*field = name
		return nil
	}
}

func hostAndPort(field *membership.Address) setter {
	return func(value string) error {
		if value == "" {
			return nil
		}
		name, digits, err := net.SplitHostPort(value)
		if err != nil || host(&field.Host)(name) != nil || number(&field.Port, 1, math.MaxUint16, "")(digits) != nil {
			return errors.New("write HOST:PORT, as in 127.0.0.1:6060")
		}
		return nil
	}
}
