package syntax

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"zklab/internal/hint"
)

// Parser returns a value and its one spelling, so that a variant has
// the same name however its value was typed.
type Parser[T any] func(text string) (value T, spelling string, err error)

var (
	quantityForm = regexp.MustCompile(`^([0-9.,_]*[0-9])(\pL*|%)$`)
	groupedForm  = regexp.MustCompile(`^[1-9][0-9]{0,2}([,_][0-9]{3})+$`)
	// unclearForm is 1.000, which is 1 or 1000 by country, or the 000 that [1,000] leaves.
	unclearForm = regexp.MustCompile(`^([1-9][0-9]{0,2}\.[0-9]{3}|0[0-9]+)$`)
	wordsOfTime = regexp.MustCompile(`(milliseconds?|msecs?)|(seconds?|secs?)|(minutes?|mins?)|(hours?|hrs?)`)
)

// Squeeze drops letter case and every kind of space.
func Squeeze(text string) string { return strings.ToLower(strings.Join(strings.Fields(text), "")) }

// Quantity reads a number with one of units after it. Example says how to write one.
func Quantity(text string, units map[string]float64, example string) (float64, error) {
	match := quantityForm.FindStringSubmatch(Squeeze(text))
	if match == nil || units[match[2]] == 0 {
		return 0, fmt.Errorf("cannot read %q; write %s", text, example)
	}
	digits := match[1]
	if groupedForm.MatchString(digits) {
		digits = strings.NewReplacer(",", "", "_", "").Replace(digits)
	}
	value, err := strconv.ParseFloat(digits, 64)
	if err != nil || match[2] == "" && unclearForm.MatchString(digits) {
		return 0, fmt.Errorf("%q is ambiguous; write thousands with no separator, and fractions with a point", text)
	}
	return value * units[match[2]], nil
}

// Decimal spells a number with no exponent.
func Decimal(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }

// Multiples are the units of a plain number.
var Multiples = map[string]float64{"": 1, "k": 1e3}

// Count reads a whole number within bounds.
func Count(least, most int) Parser[int] {
	return func(text string) (int, string, error) {
		example := fmt.Sprintf("a whole number from %d to %d", least, most)
		value, err := Quantity(text, Multiples, example)
		if err == nil && (value != math.Trunc(value) || value < float64(least) || value > float64(most)) {
			err = fmt.Errorf("%s is out of range; write %s", text, example)
		}
		return int(value), Decimal(value), err
	}
}

// Rate reads requests a second.
func Rate(text string) (float64, string, error) {
	number := strings.TrimSuffix(strings.TrimSuffix(Squeeze(text), "/s"), "ops")
	value, err := Quantity(number, Multiples, "requests a second, such as 5000, or 0 for a closed loop")
	return value, Decimal(value), err
}

const churnMin, churnMax = 0.001, 100_000

// Churn reads changes of membership a second.
func Churn(text string) (float64, string, error) {
	value, err := Quantity(strings.TrimSuffix(Squeeze(text), "/s"), Multiples,
		"changes a second, such as 10, or 0 for none")
	if err == nil && value != 0 && (value < churnMin || value > churnMax) {
		err = fmt.Errorf("%s is out of range; write from %g to %d changes a second, or 0", text, churnMin, churnMax)
	}
	return value, Decimal(value), err
}

const linkMbitMin, linkMbitMax = 0.1, 100_000

// Link reads the rate of a link, in Mbit/s.
func Link(text string) (float64, string, error) {
	const example = "bits a second, such as 50Mbit or 1Gbit"
	// MBps is eight times Mbps.
	if strings.Contains(text, "Bps") || strings.Contains(text, "B/s") {
		return 0, "", fmt.Errorf("%q counts bytes; write %s", text, example)
	}
	bits := strings.NewReplacer("bit/s", "bit", "bps", "bit", "b/s", "bit").Replace(Squeeze(text))
	mbit, err := Quantity(bits, map[string]float64{"kbit": 1e-3, "mbit": 1, "gbit": 1e3}, example)
	if err == nil && (mbit < linkMbitMin || mbit > linkMbitMax) {
		err = fmt.Errorf("%s is out of range; write a rate from 100kbit to 100Gbit", text)
	}
	return mbit, Decimal(mbit) + "Mbit", err
}

// SizeUnits are all binary: whoever asks for 1KB nodes means the papers' 1024 bytes.
var SizeUnits = map[string]float64{
	"": 1, "b": 1, "byte": 1, "bytes": 1,
	"k": 1 << 10, "kb": 1 << 10, "kib": 1 << 10,
	"m": 1 << 20, "mb": 1 << 20, "mib": 1 << 20,
}

// Size reads a number of bytes.
func Size(text string) (int, string, error) {
	value, err := Quantity(text, SizeUnits, "a size such as 100B, 1KiB or 1MiB")
	size := int(min(math.Round(value), math.MaxInt32))
	if size > 0 && size%(1<<10) == 0 {
		return size, fmt.Sprintf("%dKiB", size>>10), err
	}
	return size, fmt.Sprintf("%dB", size), err
}

// Share reads a percentage, as a fraction of 1.
func Share(text string) (float64, string, error) {
	if bare, err := strconv.ParseFloat(text, 64); err == nil && bare > 1 && bare <= 100 {
		return 0, "", fmt.Errorf("%s has no unit; write %[1]s%%", text)
	} else if err == nil && bare > 0 && bare <= 1 {
		return 0, "", fmt.Errorf("%s is ambiguous; write %.6g%% or %[1]s%%", text, 100*bare)
	}
	percent, err := Quantity(text, map[string]float64{"": 1, "%": 1}, "a share from 0% to 100%")
	if err == nil && percent > 100 {
		err = fmt.Errorf("%s is out of range; write a share from 0%% to 100%%", text)
	}
	return percent / 100, Decimal(percent) + "%", err
}

const durationMax = 24 * time.Hour

// Duration reads a time from least up to a day.
func Duration(least time.Duration) Parser[time.Duration] {
	return func(text string) (time.Duration, string, error) {
		if bare, err := strconv.ParseFloat(text, 64); err == nil && bare > 0 {
			return 0, "", fmt.Errorf("%s has no unit; write %[1]ss for seconds, %[1]sms or %[1]sm", text)
		}
		value, err := time.ParseDuration(wordsOfTime.ReplaceAllStringFunc(Squeeze(text), func(word string) string {
			if strings.HasPrefix(word, "ms") || strings.HasPrefix(word, "mil") {
				return "ms"
			}
			return word[:1]
		}))
		if err != nil {
			return 0, "", fmt.Errorf("cannot read %q; write a time such as 500ms, 1.5s or 1m30s", text)
		}
		if value < least || value > durationMax {
			return 0, "", fmt.Errorf("%s is out of range; write a time from %s to %.0fh", text, least,
				durationMax.Hours())
		}
		return value, value.String(), nil
	}
}

// OneOf reads one of some words, in any letter case.
func OneOf[T ~string](choices ...T) Parser[T] {
	return func(text string) (T, string, error) {
		names := make([]string, len(choices))
		for i, choice := range choices {
			names[i] = string(choice)
			if strings.EqualFold(text, names[i]) {
				return choice, names[i], nil
			}
		}
		return "", "", fmt.Errorf("%q is not a choice; %s", text, hint.Advice(text, names))
	}
}

// Boolean reads the usual words for on and off, and spells them as given.
func Boolean(on, off string) Parser[bool] {
	return func(text string) (bool, string, error) {
		switch strings.ToLower(text) {
		case "true", "yes", "on":
			return true, on, nil
		case "false", "no", "off":
			return false, off, nil
		}
		return false, "", fmt.Errorf("%q is not a choice; write %s or %s", text, on, off)
	}
}

// Line takes any text that is safe to print on one line.
func Line(text string) (string, string, error) {
	text = strings.Join(strings.Fields(text), " ")
	if strings.ContainsFunc(text, unicode.IsControl) {
		return "", "", errors.New("remove the control characters")
	}
	return text, text, nil
}
