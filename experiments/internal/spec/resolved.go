package spec

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"zklab/experiments/internal/syntax"
)

// String returns a file that runs the same experiment, whatever the defaults are by then.
func (e *Experiment) String() string {
	order := func(s setting) int {
		if strings.HasPrefix(s.name, "cluster.") {
			s.name = "servers"
		}
		return slices.IndexFunc(keys, func(k key) bool { return k.name == s.name })
	}
	var text strings.Builder
	for _, s := range slices.SortedStableFunc(slices.Values(e.settings), func(a, b setting) int { return order(a) - order(b) }) {
		if !slices.ContainsFunc(e.axes, func(a axis) bool { return a.slot() == s.slot() }) {
			writeBlock(&text, "", s.name, s.value)
		}
	}
	if len(e.axes) > 0 {
		text.WriteString("vary:\n")
	}
	for _, a := range e.axes {
		if a.source.Kind == syntax.List {
			fmt.Fprintf(&text, "  %s: %s\n", syntax.Quote(a.source.Key), a.source)
		} else {
			writeBlock(&text, "  ", a.source.Key, a.source)
		}
	}
	return text.String()
}

// writeBlock gives each child of a value a line of its own.
func writeBlock(text *strings.Builder, indent, key string, value *syntax.Node) {
	if len(value.Children) == 0 {
		fmt.Fprintf(text, "%s%s: %s\n", indent, syntax.Quote(key), value)
		return
	}
	fmt.Fprintf(text, "%s%s:\n", indent, syntax.Quote(key))
	for _, child := range value.Children {
		if value.Kind == syntax.List {
			fmt.Fprintf(text, "%s  - %s\n", indent, child)
		} else {
			fmt.Fprintf(text, "%s  %s: %s\n", indent, syntax.Quote(child.Key), child)
		}
	}
}

// Difference names the first way in which two experiments ask for other work,
// on whichever server, or returns nothing. A variant that only one has is none.
func (e *Experiment) Difference(other *Experiment) string {
	if e.Name != other.Name {
		return fmt.Sprintf("one is %s, and the other %s", e.Name, other.Name)
	}
	for _, v := range e.Variants {
		i := slices.IndexFunc(other.Variants, func(w *Variant) bool { return w.Name() == v.Name() })
		if i < 0 {
			continue
		}
		ours, theirs := v.work(), other.Variants[i].work()
		for _, slot := range slices.Concat(slices.Sorted(maps.Keys(ours)), slices.Sorted(maps.Keys(theirs))) {
			if ours[slot] != theirs[slot] {
				return fmt.Sprintf("one has %s, and the other %s", cmp.Or(ours[slot], "no "+slot), cmp.Or(theirs[slot], "no "+slot))
			}
		}
	}
	return ""
}

// work spells out each slot that shapes a trial.
func (v *Variant) work() map[string]string {
	work := map[string]string{}
	for slot, n := range v.given {
		once := slices.ContainsFunc(keys, func(k key) bool { return k.name == slot && k.once != nil })
		section, _, _ := strings.Cut(slot, ".")
		if !once && slot != "target" && !slices.Contains(targetSections(), section) {
			work[slot] = n.Key + ": " + n.String()
		}
	}
	return work
}
