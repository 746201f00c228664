package trialfolder

import (
	"iter"
	"slices"

	"zklab/internal/results/record"
)

// Paired yields the complete trials of two variants that were in the same repeat.
func Paired(first, second []Trial) iter.Seq2[Trial, Trial] {
	return func(yield func(Trial, Trial) bool) {
		for _, t := range first {
			i := slices.IndexFunc(second, func(other Trial) bool { return other.Repeat == t.Repeat })
			if i >= 0 && t.Status == record.Complete && second[i].Status == record.Complete && !yield(t, second[i]) {
				return
			}
		}
	}
}

// Counted returns the trials behind a variant's metrics. A trial that was cut
// short measured other work, so it counts only where there is no complete one.
func Counted(trials []Trial, variant string) []Trial {
	var complete, partial []Trial
	for _, t := range trials {
		switch {
		case t.Variant != variant:
		case t.Status == record.Complete:
			complete = append(complete, t)
		default:
			partial = append(partial, t)
		}
	}
	if len(complete) > 0 {
		return complete
	}
	return partial
}

// Complete returns the complete trials of a variant.
func Complete(trials []Trial, variant string) []Trial {
	return slices.DeleteFunc(Counted(trials, variant), func(t Trial) bool { return t.Status != record.Complete })
}
