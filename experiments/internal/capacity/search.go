// Package capacity is the arithmetic of capacity planning: the search for the
// highest rate that holds, the model of other sizes, and the recommendation.
package capacity

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"zklab/results"
)

const (
	// precision is how near the search brings a rate that holds to one that does not.
	precision = 1.03
	// floorShare is the part of the needed rate below which the search gives up, and rateMax more than any generator sends.
	floorShare, rateMax = 1.0 / 32, 1e8
	// retreatFirst is the share given up after a confirmation fails. It doubles each time, up to retreatMax.
	retreatFirst, retreatMax = 0.03, 0.5
	// A running ensemble is loaded from rampFrom of the needed rate, in steps of rampStep.
	rampFrom, rampStep = 0.25, 1.2
	// A rate holds only if this share of it was answered in its time, and no more than errorsMax of it failed.
	achievedMin, errorsMax = 0.97, 0.001
	// swamped is the share below which a failure was surely no hiccup of the machine.
	swamped = 0.9
)

// Target is what an ensemble must do.
type Target struct {
	Rate, P99Ms float64
	// MaxRate is never exceeded.
	MaxRate float64
}

// Judge returns the probe of a trial that was offered a rate for some seconds.
func (t Target) Judge(rate, seconds float64, metrics map[results.Metric]results.Estimate) results.Probe {
	p := results.Probe{
		Rate: rate, Achieved: metrics[results.OpsPerSecond].Median, P99Ms: metrics[results.LatencyP99].Median,
		Errors: metrics[results.Errors].Median, Bottleneck: results.BottleneckOf(metrics),
	}
	// Requests that are in flight as the window ends are not counted, which matters in a short one.
	inFlight := min(p.P99Ms/1000/seconds, 1-swamped)/2 + 1/(rate*seconds)
	p.Held = p.P99Ms > 0 && p.P99Ms <= t.P99Ms && p.Achieved >= (achievedMin-inFlight)*rate && p.Errors <= errorsMax*rate*seconds
	// With processors to spare, a generator that sent this late has only itself to blame.
	if lag := metrics[results.GeneratorLagP99].Median; !p.Held && lag > t.P99Ms && !p.Bottleneck.Saturated() {
		p.Bottleneck = results.Bottleneck{Resource: results.Generator, Percent: 100}
	}
	return p
}

// Try runs a trial at a rate. A confirmation is a longer one.
type Try func(rate float64, confirmation bool) (results.Probe, error)

type search struct {
	Target
	try     Try
	finding results.Finding
	err     error
}

// probe does nothing once a trial has broken.
func (s *search) probe(rate float64, confirmation bool) (p results.Probe) {
	if s.err == nil {
		if p, s.err = s.try(rate, confirmation); s.err == nil {
			s.finding.Probes = append(s.finding.Probes, p)
		}
	}
	return p
}

// holds gives a near miss a second chance, since one hiccup would otherwise
// send the whole search too low. The confirmation catches a rate that was merely lucky.
func (s *search) holds(rate float64) bool {
	p := s.probe(rate, false)
	return p.Held || p.Achieved >= swamped*rate && s.probe(rate, false).Held
}

// round keeps three digits, which is all that the search can tell.
func round(rate float64) float64 {
	unit := math.Max(1, math.Pow(10, math.Floor(math.Log10(rate))-2))
	return math.Max(1, math.Round(rate/unit)*unit)
}

// Search finds the highest rate that holds, beginning at a guess, and confirms it.
func Search(target Target, guess float64, try Try) (results.Finding, error) {
	s := &search{Target: target, try: try}
	if s.MaxRate == 0 {
		s.MaxRate = rateMax
	}
	floor := min(max(1, s.Rate*floorShare), s.MaxRate)
	// The answer lies from low, which held, to high, which did not. Either is 0 until there is one.
	var low, high float64
	for rate, step := min(max(guess, floor), s.MaxRate), 1.25; s.err == nil; step = min(step*step, 2) {
		if s.holds(rate) {
			low = rate
		} else {
			high = rate
		}
		switch {
		case high == 0:
			rate = min(max(round(low*step), low+1), s.MaxRate)
		case low == 0:
			rate = min(round(high/step), high-1)
		default:
			rate = round(math.Sqrt(low * high))
		}
		if rate == low || rate == high || low == 0 && rate < floor || high > 0 && high <= low*precision {
			break
		}
	}
	for retreat := retreatFirst; low >= floor && s.err == nil; retreat = min(2*retreat, retreatMax) {
		if s.probe(low, true).Held {
			s.finding.Rate, s.finding.Confirmed = low, true
			break
		}
		low = min(round(low*(1-retreat)), low-1)
	}
	return s.conclude()
}

// Ramp raises the rate in small steps, and sends nothing more once one fails. It suits an ensemble that others rely on.
func Ramp(target Target, headroom float64, try Try) (results.Finding, error) {
	s := &search{Target: target, try: try}
	rates := []float64{s.Rate, s.Rate * (1 + headroom), s.MaxRate}
	for rate := s.Rate * rampFrom; rate < s.MaxRate; rate *= rampStep {
		if !slices.ContainsFunc(rates[:3], func(other float64) bool { return math.Abs(other/rate-1) < 0.05 }) {
			rates = append(rates, round(rate))
		}
	}
	slices.Sort(rates)
	for _, rate := range slices.Compact(rates) {
		if rate > s.MaxRate || !s.probe(rate, false).Held {
			break
		}
		s.finding.Rate = rate
	}
	if s.finding.Rate == s.MaxRate {
		// If this fails, the overload has begun, and only the step below is known to be safe.
		if s.finding.Confirmed = s.probe(s.MaxRate, true).Held; !s.finding.Confirmed {
			s.finding.Rate = 0
			for _, p := range s.finding.Probes {
				if p.Held && p.Rate < s.MaxRate {
					s.finding.Rate = p.Rate
				}
			}
		}
	}
	return s.conclude()
}

// conclude names the limit by the failures just above the rate that holds.
func (s *search) conclude() (results.Finding, error) {
	f := s.finding
	failures := slices.DeleteFunc(slices.Clone(f.Probes), func(p results.Probe) bool { return p.Held || p.Rate < f.Rate })
	slices.SortStableFunc(failures, func(a, b results.Probe) int { return cmp.Compare(a.Rate, b.Rate) })
	if f.AtLeast = f.Rate == s.MaxRate; f.AtLeast || len(failures) == 0 {
		f.Limit = "--max-rate"
		return f, s.err
	}
	first := failures[0]
	f.Bottleneck = first.Bottleneck
	switch {
	case f.Bottleneck.Saturated():
		f.Limit = f.Bottleneck.String()
	case first.P99Ms > 0 && first.P99Ms <= s.P99Ms && first.Errors > 0:
		f.Limit = fmt.Sprintf("errors (%s)", results.Number(first.Errors))
	case first.P99Ms <= s.P99Ms:
		f.Limit = fmt.Sprintf("throughput (%s of %s requests/s answered in time)", results.Number(first.Achieved), results.Number(first.Rate))
	default:
		f.Limit = fmt.Sprintf("latency (%s ms), with nothing seen saturated", results.Number(first.P99Ms))
		if f.Bottleneck.Resource != "" {
			f.Limit = fmt.Sprintf("latency (%s ms), with %s at %.0f%%", results.Number(first.P99Ms), f.Bottleneck.Resource, f.Bottleneck.Percent)
		}
	}
	return f, s.err
}
