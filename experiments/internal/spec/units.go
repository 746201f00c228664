package spec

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

// Each parser here returns a value and its one spelling, so that a variant has
// the same name however its value was typed.
type parseFunc[T any] func(text string) (value T, spelling string, err error)

var (
	quantityForm = regexp.MustCompile(`^([0-9.,_]*[0-9])(\pL*|%)$`)
	groupedForm  = regexp.MustCompile(`^[1-9][0-9]{0,2}([,_][0-9]{3})+$`)
	// unclearForm is 1.000, which is 1 or 1000 by country, or the 000 that [1,000] leaves.
	unclearForm = regexp.MustCompile(`^([1-9][0-9]{0,2}\.[0-9]{3}|0[0-9]+)$`)
	wordsOfTime = regexp.MustCompile(`(milliseconds?|msecs?)|(seconds?|secs?)|(minutes?|mins?)|(hours?|hrs?)`)
)

// squeeze drops letter case and every kind of space.
func squeeze(text string) string { return strings.ToLower(strings.Join(strings.Fields(text), "")) }

// quantity reads a number with one of units after it. Example says how to write one.
func quantity(text string, units map[string]float64, example string) (float64, error) {
	match := quantityForm.FindStringSubmatch(squeeze(text))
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

func decimal(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }

var multiples = map[string]float64{"": 1, "k": 1e3}

func count(least, most int) parseFunc[int] {
	return func(text string) (int, string, error) {
		example := fmt.Sprintf("a whole number from %d to %d", least, most)
		value, err := quantity(text, multiples, example)
		if err == nil && (value != math.Trunc(value) || value < float64(least) || value > float64(most)) {
			err = fmt.Errorf("%s is out of range; write %s", text, example)
		}
		return int(value), decimal(value), err
	}
}

func parseRate(text string) (float64, string, error) {
	number := strings.TrimSuffix(strings.TrimSuffix(squeeze(text), "/s"), "ops")
	value, err := quantity(number, multiples, "requests a second, such as 5000, or 0 for a closed loop")
	return value, decimal(value), err
}

const churnMin, churnMax = 0.001, 100_000

func parseChurn(text string) (float64, string, error) {
	value, err := quantity(strings.TrimSuffix(squeeze(text), "/s"), multiples, "changes a second, such as 10, or 0 for none")
	if err == nil && value != 0 && (value < churnMin || value > churnMax) {
		err = fmt.Errorf("%s is out of range; write from %g to %d changes a second, or 0", text, churnMin, churnMax)
	}
	return value, decimal(value), err
}

const linkMbitMin, linkMbitMax = 0.1, 100_000

func parseLink(text string) (float64, string, error) {
	const example = "bits a second, such as 50Mbit or 1Gbit"
	// MBps is eight times Mbps.
	if strings.Contains(text, "Bps") || strings.Contains(text, "B/s") {
		return 0, "", fmt.Errorf("%q counts bytes; write %s", text, example)
	}
	bits := strings.NewReplacer("bit/s", "bit", "bps", "bit", "b/s", "bit").Replace(squeeze(text))
	mbit, err := quantity(bits, map[string]float64{"kbit": 1e-3, "mbit": 1, "gbit": 1e3}, example)
	if err == nil && (mbit < linkMbitMin || mbit > linkMbitMax) {
		err = fmt.Errorf("%s is out of range; write a rate from 100kbit to 100Gbit", text)
	}
	return mbit, decimal(mbit) + "Mbit", err
}

// sizeUnits are all binary: whoever asks for 1KB nodes means the papers' 1024 bytes.
var sizeUnits = map[string]float64{
	"": 1, "b": 1, "byte": 1, "bytes": 1,
	"k": 1 << 10, "kb": 1 << 10, "kib": 1 << 10,
	"m": 1 << 20, "mb": 1 << 20, "mib": 1 << 20,
}

func parseSize(text string) (int, string, error) {
	value, err := quantity(text, sizeUnits, "a size such as 100B, 1KiB or 1MiB")
	size := int(min(math.Round(value), math.MaxInt32))
	if size > 0 && size%(1<<10) == 0 {
		return size, fmt.Sprintf("%dKiB", size>>10), err
	}
	return size, fmt.Sprintf("%dB", size), err
}

func parseShare(text string) (float64, string, error) {
	if bare, err := strconv.ParseFloat(text, 64); err == nil && bare > 1 && bare <= 100 {
		return 0, "", fmt.Errorf("%s has no unit; write %[1]s%%", text)
	} else if err == nil && bare > 0 && bare <= 1 {
		return 0, "", fmt.Errorf("%s is ambiguous; write %.6g%% or %[1]s%%", text, 100*bare)
	}
	percent, err := quantity(text, map[string]float64{"": 1, "%": 1}, "a share from 0% to 100%")
	if err == nil && percent > 100 {
		err = fmt.Errorf("%s is out of range; write a share from 0%% to 100%%", text)
	}
	return percent / 100, decimal(percent) + "%", err
}

const durationMax = 24 * time.Hour

func duration(least time.Duration) parseFunc[time.Duration] {
	return func(text string) (time.Duration, string, error) {
		if bare, err := strconv.ParseFloat(text, 64); err == nil && bare > 0 {
			return 0, "", fmt.Errorf("%s has no unit; write %[1]ss for seconds, %[1]sms or %[1]sm", text)
		}
		value, err := time.ParseDuration(wordsOfTime.ReplaceAllStringFunc(squeeze(text), func(word string) string {
			if strings.HasPrefix(word, "ms") || strings.HasPrefix(word, "mil") {
				return "ms"
			}
			return word[:1]
		}))
		if err != nil {
			return 0, "", fmt.Errorf("cannot read %q; write a time such as 500ms, 1.5s or 1m30s", text)
		}
		if value < least || value > durationMax {
			return 0, "", fmt.Errorf("%s is out of range; write a time from %s to %.0fh", text, least, durationMax.Hours())
		}
		return value, value.String(), nil
	}
}

func oneOf[T ~string](choices ...T) parseFunc[T] {
	return func(text string) (T, string, error) {
		names := make([]string, len(choices))
		for i, choice := range choices {
			if names[i] = string(choice); strings.EqualFold(text, names[i]) {
				return choice, names[i], nil
			}
		}
		return "", "", fmt.Errorf("%q is not a choice; %s", text, Suggest(text, names))
	}
}

// boolean reads the usual words for on and off, and spells them as given.
func boolean(on, off string) parseFunc[bool] {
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

// parseLine takes any text that is safe to print on one line.
func parseLine(text string) (string, string, error) {
	text = strings.Join(strings.Fields(text), " ")
	if strings.ContainsFunc(text, unicode.IsControl) {
		return "", "", errors.New("remove the control characters")
	}
	return text, text, nil
}

// Suggest gives the likely fix for text that is none of names.
func Suggest(text string, names []string) string { return hint.Advice(text, names) }
