package capacity

import (
	"maps"
	"slices"
	"strings"

	"zklab/results"
)

// A rate holds only if this share of it was answered in its time, and no more than errorsMax of it failed.
const achievedMin, errorsMax = 0.97, 0.001

// overloads are the kinds of error that too high a rate can cause.
var overloads = []string{
	"ConnectionLoss", "Unanswered", "Unsent", "OperationTimeout", "SessionExpired", "SessionMoved", "ThrottledOp",
}

// Judge returns the probe of a trial that was offered a rate for some seconds.
func (t Target) Judge(rate, seconds float64, metrics map[results.Metric]results.Estimate) results.Probe {
	p := results.Probe{
		Rate: rate, Achieved: metrics[results.OpsPerSecond].Median, P99Ms: metrics[results.LatencyP99].Median,
		Errors: metrics[results.Errors].Median, Bottleneck: results.BottleneckOf(metrics),
	}
	// Requests that are in flight as the window ends are not counted, which matters in a short one.
	// A backlog that grows all along has a median of half its p99, and gets little grace.
	// A stall that happens to come at the end leaves the median low, and gets all of its length.
	backlog := min(p.P99Ms/1000/seconds, 1-swamped) / 2
	stall := 0.0
	if median, known := metrics[results.LatencyP50]; known {
		stall = (p.P99Ms - 2*median.Median) / 1000 / seconds
	}
	inFlight := max(backlog, stall) + 1/(rate*seconds)
	keptUp, failing := p.Achieved >= (achievedMin-inFlight)*rate, p.Errors > errorsMax*rate*seconds
	p.Held = p.P99Ms > 0 && p.P99Ms <= t.P99Ms && keptUp && !failing
	if failing {
		p.Refusal = refusal(metrics)
	}
	// With processors to spare, a generator that sent this late has only itself to
	// blame, unless the servers were too slow even without its lag.
	lag := metrics[results.GeneratorLagP99].Median
	lateAlone := lag > t.P99Ms && p.P99Ms > 0 && p.P99Ms-lag <= t.P99Ms
	if !p.Held && lateAlone && !p.Bottleneck.Saturated() {
		p.Bottleneck = results.Bottleneck{Resource: results.Generator, Percent: 100}
	}
	return p
}

// refusal returns the commonest kind of error that a lower rate would not mend. A lost request
// can make others fail, as a delete does with NoNode, so it takes more of them than of overloads.
func refusal(metrics map[results.Metric]results.Estimate) (commonest string) {
	var most, overloaded float64
	for _, metric := range slices.Sorted(maps.Keys(metrics)) {
		kind, isKind := strings.CutPrefix(string(metric), string(results.Errors)+"_")
		switch count := metrics[metric].Median; {
		case isKind && slices.Contains(overloads, kind):
			overloaded += count
		case isKind && count > most:
			commonest, most = kind, count
		}
	}
	if most <= overloaded {
		return ""
	}
	return commonest
}
