package zoocfg

import (
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"
)

var syntaxCases = map[string][]string{
	"a=1\nb:2\nc 3\n  d \t= \f4  ": {"a", "1", "b", "2", "c", "3", "d", "4"},
	"a\nb=\nc==1\nd :=2\ne f g":    {"a", "", "b", "", "c", "=1", "d", "=2", "e", "f g"},
	"# a=1\n  ! b=2\n\nc=#3":       {"c", "#3"},
	"\\\n# a\nb=2":                 {"b", "2"},
	"# a \\\nb=2":                  {"b", "2"},
	"a=1,\\\n   2,\\\n# 3\nb=4":    {"a", "1,2,# 3", "b", "4"},
	"a=1\\\n\nb=2\\":               {"a", "1", "b", "2"},
	"a=1\\\\\nb=2":                 {"a", `1\`, "b", "2"},
	`a\:b\ c\==x\ty\qz`:            {"a:b c=", "x\tyqz"},
	`a=\u00e9\ud83e\udd93 é`:       {"a", "é🦓 é"},
	`server.1=[::1]:1:2;[::1]:3`:   {"server.1", "[::1]:1:2;[::1]:3"},
}

func pairs(entries []entry) (list []string) {
	for _, e := range entries {
		if e.key != "" {
			list = append(list, e.key, e.value)
		}
	}
	return list
}

func TestPropertiesSyntax(t *testing.T) {
	for text, want := range syntaxCases {
		if entries, err := parseProperties("f", text); err != nil || !slices.Equal(pairs(entries), want) {
			t.Errorf("%q gives %q, %v; want %q", text, pairs(entries), err, want)
		}
	}
}

func TestLineNumbersCountContinuations(t *testing.T) {
	if _, err := parseProperties("f", "a=1\\\n2\n\nb=\\u12"); err == nil || !strings.HasPrefix(err.Error(), "f:4: ") {
		t.Errorf("got %v", err)
	}
}

func TestFormattedValuesReadBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		value := strings.TrimSpace(rapid.String().Draw(t, "value"))
		entries, err := parseProperties("f", formatProperty("k", value))
		if err != nil || !slices.Equal(pairs(entries), []string{"k", value}) {
			t.Fatalf("got %q, %v", pairs(entries), err)
		}
		if err := checkNoComment(entries[0]); err != nil {
			t.Fatal(err)
		}
	})
}

// Store relies on this: entries can be written out again, with a new one after them.
func FuzzProperties(f *testing.F) {
	for text := range syntaxCases {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		entries, err := parseProperties("f", text)
		if err != nil || !utf8.ValidString(text) {
			return
		}
		var written string
		for _, e := range entries {
			written += e.text
		}
		again, err := parseProperties("f", written+"last=1")
		if want := append(pairs(entries), "last", "1"); err != nil || !slices.Equal(pairs(again), want) {
			t.Errorf("got %q, %v; want %q", pairs(again), err, want)
		}
	})
}
