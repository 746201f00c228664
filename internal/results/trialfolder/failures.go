package trialfolder

import (
	"cmp"
	"maps"
	"slices"

	"zklab/internal/metric"
	"zklab/internal/results/record"
)

// A load is failing from failingShare of failed requests on. An event may drop
// connections with all their requests, so there those count only from droppedShare on.
const failingShare, droppedShare = 0.01, 0.5

// Value returns a metric of t. A trial that lacks a kind of error had none of
// it, unless there is no such kind: a misspelt one must not pass for 0.
func Value(t Trial, m metric.Metric) (_ float64, measured bool) {
	value, ok := t.Metrics[m]
	_, counted := t.Metrics[metric.Errors]
	return value, ok || counted && record.IsErrorKind(metric.ErrorKind(m))
}

// Failing reports whether so many of t's requests failed that its throughput
// and latency are not those of the load that was asked for.
func (t Trial) Failing() bool {
	failed := t.Metrics[metric.Errors]
	// A trial that neither Open nor a TrialWriter made has no count of its successes.
	if failed == 0 || t.succeeded == 0 && t.Metrics[metric.OpsPerSecond] > 0 {
		return false
	}
	unexplained := failed
	if len(t.Events) > 0 {
		unexplained -= t.Metrics[metric.OfErrorKind("ConnectionLoss")]
	}
	requests := failed + t.succeeded
	return unexplained >= failingShare*requests || failed >= droppedShare*requests
}

// Tally is the failures among the requests of some trials.
type Tally struct {
	Failed, requests float64
	// Hit counts the trials that had any.
	Hit int
}

// TallyOf sums a count of errors over some trials.
func TallyOf(trials []Trial, m metric.Metric) (sum Tally) {
	for _, t := range trials {
		sum.Failed += t.Metrics[m]
		sum.requests += t.Metrics[metric.Errors] + t.succeeded
		if t.Metrics[m] > 0 {
			sum.Hit++
		}
	}
	return sum
}

// Share prints the failures as a share of the requests.
func (t Tally) Share() string { return metric.Number(100*t.Failed/max(t.requests, t.Failed)) + "%" }

// ErrorKinds returns the metrics of the kinds of error that some trials had, the commonest first.
func ErrorKinds(trials []Trial) []metric.Metric {
	totals := map[metric.Metric]float64{}
	for _, t := range trials {
		for m, count := range t.Metrics {
			if metric.ErrorKind(m) != "" && count > 0 {
				totals[m] += count
			}
		}
	}
	return slices.SortedFunc(maps.Keys(totals), func(a, b metric.Metric) int {
		return cmp.Or(cmp.Compare(totals[b], totals[a]), cmp.Compare(a, b))
	})
}

// FailingAmong returns the trials that are Failing.
func FailingAmong(trials []Trial) []Trial {
	return slices.DeleteFunc(slices.Clone(trials), func(t Trial) bool { return !t.Failing() })
}
