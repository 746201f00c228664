// Package hint says which name was meant by one that is unknown. It answers
// only for a plausible slip of the fingers, since a wrong guess sends the
// reader to change something that they never meant.
package hint

import (
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// guessesMax is how many equally likely names still make a useful question.
const guessesMax = 3

// Meant returns the names that text is most likely a slip for, in their order.
// There are several if they are equally likely, and none if text is no slip.
func Meant(text string, names []string) []string {
	var meant []string
	best := unrelated
	for _, name := range names {
		switch kind := compare(text, name); {
		case kind < best:
			meant, best = []string{name}, kind
		case kind == best && kind != unrelated && !slices.Contains(meant, name):
			meant = append(meant, name)
		}
	}
	return meant
}

// Question asks whether one of names was meant. There must be at least one.
func Question(names ...string) string {
	last := len(names) - 1
	if last == 0 {
		return "did you mean " + names[0] + "?"
	}
	return "did you mean " + strings.Join(names[:last], ", ") + " or " + names[last] + "?"
}

// Advice gives the likely fix for text that is none of names, or else lists them.
func Advice(text string, names []string) string {
	meant := Meant(text, names)
	switch {
	case len(meant) > guessesMax:
		names = meant
	case len(meant) > 0:
		return Question(meant...)
	case len(names) == 1:
		return "write " + names[0]
	}
	return "write one of " + strings.Join(names, ", ")
}

// slip is a way to mistype a name. The likelier ones come first.
type slip int

const (
	// punctuation is letter case and separators: tick_time for tickTime.
	punctuation slip = iota
	// oneEdit is a letter lost, added, wrong, or swapped with the next.
	oneEdit
	// ending is a word cut short or drawn out: stall for stalled.
	ending
	// twoEdits is for long names only.
	twoEdits
	unrelated
)

// The least letters at which a slip leaves enough of a name to know it by.
const (
	lettersForLostOne  = 3
	lettersForWrongOne = 4
	lettersForEnding   = 4
	lettersForFirstOne = 6
	lettersForTwoEdits = 8
	// endingMax is the letters of a suffix such as "ing".
	endingMax = 3
)

func compare(text, name string) slip {
	if letters(text) == letters(name) {
		return punctuation
	}
	text, name = withoutSharedSections(text, name)
	short, long := letters(text), letters(name)
	if len(short) > len(long) {
		short, long = long, short
	}
	extra := len(long) - len(short)
	// This also bounds the work for a line of garbage.
	if short == "" || extra > endingMax || len(long) < lettersForLostOne {
		return unrelated
	}
	edits := levenshtein.ComputeDistance(short, long)
	switch {
	case isSwap(short, long):
		return oneEdit
	case len(long) < lettersForFirstOne && short[0] != long[0]:
		// Few people miss the first letter, and in a short name it makes another word.
		return unrelated
	case edits == 1 && (extra > 0 || len(long) >= lettersForWrongOne):
		return oneEdit
	case len(short) >= lettersForEnding && strings.HasPrefix(long, short):
		return ending
	case edits == 2 && extra > 0 && len(long) >= lettersForTwoEdits:
		// Two wrong letters in a name of the right length make another word: clientHost is not clientPort.
		return twoEdits
	}
	return unrelated
}

var separators = strings.NewReplacer(".", "", "_", "", "-", "", " ", "")

func letters(name string) string { return separators.Replace(strings.ToLower(name)) }

// withoutSharedSections drops the dotted parts with which both names begin, as
// those say nothing of a slip: load.time is as far from load.size as time is from size.
func withoutSharedSections(a, b string) (restA, restB string) {
	for {
		sectionA, restA, dottedA := strings.Cut(a, ".")
		sectionB, restB, dottedB := strings.Cut(b, ".")
		if !dottedA || !dottedB || !strings.EqualFold(sectionA, sectionB) {
			return a, b
		}
		a, b = restA, restB
	}
}

// isSwap reports whether exchanging two neighbouring letters of a gives b.
func isSwap(a, b string) bool {
	if len(a) != len(b) {
		return false
	}
	for i := range len(a) - 1 {
		if a[i] != b[i] {
			return a[i] == b[i+1] && a[i+1] == b[i] && a[i+2:] == b[i+2:]
		}
	}
	return false
}
