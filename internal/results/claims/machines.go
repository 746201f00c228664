package claims

import (
	"fmt"
	"slices"

	"zklab/internal/metric"
	"zklab/internal/results/record"
	"zklab/internal/results/trialfolder"
)

// spoiledMax is the share of a claim's trials that may have missed their emulated hardware.
// A median outlasts that many.
const spoiledMax = 0.1

// whyNotApart says why the servers of a statement's trials did not behave as if each had a machine, or nothing.
func (e Evidence) whyNotApart(s Statement, variants []record.Variant) string {
	var compared []record.Variant
	byLinks := true
	isFull := func(v record.Variant) bool { return v.Metrics[metric.LinkUse].Median >= record.SaturatedPercent }
	for _, t := range s.Tests {
		pairs, _ := t.pairs(variants) // Without pairs, the test is inconclusive already.
		for _, p := range pairs {
			compared = append(compared, p.left, p.right)
			byLinks = byLinks && (isFull(p.left) || isFull(p.right))
		}
	}
	switch {
	case !slices.ContainsFunc(compared, func(v record.Variant) bool { return v.Emulated == nil && v.Skipped == "" }):
		return e.whyNotAsEmulated(compared)
	case !e.SharedMachine || byLinks:
		return ""
	}
	return "It needs a machine for each server, emulated hardware, or links that set the pace. Here they shared one."
}

func (e Evidence) whyNotAsEmulated(compared []record.Variant) string {
	spoils := func(n record.Note) bool {
		return n.Kind == record.NoteEmulationLate || n.Kind == record.NoteMachine || n.Kind == record.NoteGenerator
	}
	var trials, spoiled int
	seen := map[string]bool{}
	for _, v := range compared {
		if seen[v.Name] {
			continue
		}
		seen[v.Name] = true
		for _, t := range trialfolder.Counted(e.Trials, v.Name) {
			trials++
			if slices.ContainsFunc(t.Notes, spoils) {
				spoiled++
			}
		}
	}
	if float64(spoiled) <= spoiledMax*float64(trials) {
		return ""
	}
	return fmt.Sprintf("It needs a machine for each server, and in %d of its %d trials "+
		"the emulation was late or the processors set the pace.", spoiled, trials)
}
