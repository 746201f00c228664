package results

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"zklab/internal/metric"
)

// A load is failing from failingShare of failed requests on. An event may drop
// connections with all their requests, so there those count only from droppedShare on.
const failingShare, droppedShare = 0.01, 0.5

// value returns a metric of t. A trial that lacks a kind of error had none of
// it, unless there is no such kind: a misspelt one must not pass for 0.
func (t Trial) value(m Metric) (_ float64, measured bool) {
	value, ok := t.Metrics[m]
	_, counted := t.Metrics[Errors]
	return value, ok || counted && causes[metric.ErrorKind(m)] != ""
}

// Failing reports whether so many of t's requests failed that its throughput
// and latency are not those of the load that was asked for.
func (t Trial) Failing() bool {
	failed := t.Metrics[Errors]
	// A trial that neither Open nor a TrialWriter made has no count of its successes.
	if failed == 0 || t.succeeded == 0 && t.Metrics[OpsPerSecond] > 0 {
		return false
	}
	unexplained := failed
	if len(t.Events) > 0 {
		unexplained -= t.Metrics[metric.OfErrorKind("ConnectionLoss")]
	}
	requests := failed + t.succeeded
	return unexplained >= failingShare*requests || failed >= droppedShare*requests
}

// tally is the failures among the requests of some trials.
type tally struct {
	failed, requests float64
	// hit counts the trials that had any.
	hit int
}

func tallyOf(trials []Trial, m Metric) (sum tally) {
	for _, t := range trials {
		sum.failed += t.Metrics[m]
		sum.requests += t.Metrics[Errors] + t.succeeded
		if t.Metrics[m] > 0 {
			sum.hit++
		}
	}
	return sum
}

func (t tally) share() string { return Number(100*t.failed/max(t.requests, t.failed)) + "%" }

// errorKinds returns the metrics of the kinds of error that some trials had, the commonest first.
func errorKinds(trials []Trial) []Metric {
	totals := map[Metric]float64{}
	for _, t := range trials {
		for m, count := range t.Metrics {
			if metric.ErrorKind(m) != "" && count > 0 {
				totals[m] += count
			}
		}
	}
	return slices.SortedFunc(maps.Keys(totals), func(a, b Metric) int {
		return cmp.Or(cmp.Compare(totals[b], totals[a]), cmp.Compare(a, b))
	})
}

// errorsTable has totals, since a median of 0 would hide the trials that failed.
func (r *Run) errorsTable() Table {
	t := Table{Title: "Failed requests", TextColumns: 2}
	t.Header = []string{"variant", "kind", "in trials", "total", "of all requests"}
	for _, v := range r.Variants {
		trials := r.Counted(v.Name)
		for _, m := range errorKinds(trials) {
			sum := tallyOf(trials, m)
			hit := fmt.Sprintf("%d of %d", sum.hit, len(trials))
			row := []string{r.rowName(v.Name), metric.ErrorKind(m), hit, Number(sum.failed), sum.share()}
			t.Rows = append(t.Rows, row)
		}
	}
	return t
}

func (r *Run) causesTable() Table {
	t := Table{Title: "Why requests fail", Header: []string{"kind", "likely cause"}, TextColumns: 2}
	for _, m := range errorKinds(r.Trials) {
		t.Rows = append(t.Rows, []string{metric.ErrorKind(m), causeOf(metric.ErrorKind(m))})
	}
	return t
}

func failingAmong(trials []Trial) []Trial {
	return slices.DeleteFunc(slices.Clone(trials), func(t Trial) bool { return !t.Failing() })
}

func (r *Run) failingLoadWarnings() (warnings []string) {
	for _, v := range r.Variants {
		trials := r.Counted(v.Name)
		failing := failingAmong(trials)
		if len(failing) == 0 {
			continue
		}
		text := fmt.Sprintf("This is a failing load: %s of the requests failed", tallyOf(failing, Errors).share())
		if len(trials) > 1 {
			text += fmt.Sprintf(" in %d of %d trials", len(failing), len(trials))
		}
		if kinds := errorKinds(failing); len(kinds) > 0 {
			text += ", most with " + metric.ErrorKind(kinds[0])
		}
		text += ". Throughput and latency are of the other requests alone, so do not rely on them."
		if len(r.Variants) > 1 {
			text = v.Name + ": " + text
		}
		warnings = append(warnings, text)
	}
	return firstFew(warnings)
}

// HasFailingLoad reports whether a trial behind the figures of r, or of one of
// its parts, is Failing. The probes of a search are meant to overload, and do not count.
func (r *Run) HasFailingLoad() bool {
	failing := func(v Variant) bool { return slices.ContainsFunc(r.Counted(v.Name), Trial.Failing) }
	return r.Capacity == nil && slices.ContainsFunc(r.Variants, failing) ||
		slices.ContainsFunc(r.Parts, (*Run).HasFailingLoad)
}
