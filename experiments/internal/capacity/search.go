// Package capacity is the arithmetic of capacity planning: the search for the
// highest rate that holds, the model of other sizes, and the recommendation.
package capacity

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"zklab/internal/metric"
	"zklab/internal/results/sizing"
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
	// swamped is the share below which a failure was surely no hiccup of the machine.
	swamped = 0.9
)

// Target is what an ensemble must do.
type Target struct {
	Rate, P99Ms float64
	// MaxRate is never exceeded.
	MaxRate float64
	// Headroom is the share of Rate to have in hand.
	Headroom float64
}

func (t Target) needed() float64 {
	return sizing.Needed(&results.Capacity{Rate: t.Rate, Headroom: t.Headroom})
}

// Try runs a trial at a rate. A confirmation is a longer one.
type Try func(rate float64, confirmation bool) (results.Probe, error)

type search struct {
	Target
	try     Try
	finding results.Finding
	err     error
	// refusal is set once the servers have turned down the load itself, which ends the search.
	refusal string
}

func (s *search) ended() bool { return s.err != nil || s.refusal != "" }

// probe does nothing once the search has ended.
func (s *search) probe(rate float64, confirmation bool) (p results.Probe) {
	if s.ended() {
		return p
	}
	p, s.err = s.try(rate, confirmation)
	if s.err == nil {
		s.finding.Probes, s.refusal = append(s.finding.Probes, p), p.Refusal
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
	for rate, step := min(max(guess, floor), s.MaxRate), 1.25; !s.ended(); step = min(step*step, 2) {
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
	for retreat := retreatFirst; low >= floor && !s.ended(); retreat = min(2*retreat, retreatMax) {
		if s.probe(low, true).Held {
			s.finding.Rate, s.finding.Confirmed = low, true
			break
		}
		low = min(round(low*(1-retreat)), low-1)
	}
	s.tryNeeded()
	return s.conclude()
}

// tryNeeded settles the question where the needed rate lies between one that held and those that failed.
func (s *search) tryNeeded() {
	needed := s.needed()
	failedBelow := slices.ContainsFunc(s.finding.Probes, func(p results.Probe) bool {
		return !p.Held && p.Rate > s.finding.Rate && p.Rate <= needed
	})
	if s.finding.Rate >= needed || needed > s.MaxRate || failedBelow {
		return
	}
	if s.probe(needed, true).Held {
		s.finding.Rate, s.finding.Confirmed = needed, true
	}
}

// Ramp raises the rate in small steps, and sends nothing more once one fails. It suits an ensemble that others rely on.
func Ramp(target Target, headroom float64, try Try) (results.Finding, error) {
	target.Headroom = headroom
	s := &search{Target: target, try: try}
	rates := []float64{s.Rate, s.needed(), s.MaxRate}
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
	switch {
	case s.err != nil:
		f.Rate, f.AtLeast, f.Limit = highestHeld(f.Probes), true, "the search, which did not finish"
		return f, s.err
	case s.refusal != "":
		// Slower probes may have held only because they were too short to meet the error.
		f.Rate, f.Confirmed, f.Limit = 0, false, fmt.Sprintf("a failing load (%s)", s.refusal)
		return f, nil
	}
	failures := slices.DeleteFunc(slices.Clone(f.Probes), func(p results.Probe) bool { return p.Held || p.Rate < f.Rate })
	slices.SortStableFunc(failures, func(a, b results.Probe) int { return cmp.Compare(a.Rate, b.Rate) })
	if f.Rate == s.MaxRate || len(failures) == 0 {
		f.AtLeast, f.Limit = true, "--max-rate"
		return f, nil
	}
	first := failures[0]
	f.Bottleneck = first.Bottleneck
	f.AtLeast = f.Rate > 0 && f.Bottleneck.Resource == results.Generator && f.Bottleneck.Saturated()
	switch {
	case f.Bottleneck.Saturated():
		f.Limit = f.Bottleneck.String()
	case first.P99Ms > 0 && first.P99Ms <= s.P99Ms && first.Errors > 0:
		f.Limit = fmt.Sprintf("errors (%s)", metric.Number(first.Errors))
	case first.P99Ms <= s.P99Ms:
		f.Limit = fmt.Sprintf("throughput (%s of %s requests/s answered in time)", metric.Number(first.Achieved), metric.Number(first.Rate))
	default:
		f.Limit = fmt.Sprintf("latency (%s ms), with nothing seen saturated", metric.Number(first.P99Ms))
		if f.Bottleneck.Resource != "" {
			f.Limit = fmt.Sprintf("latency (%s ms), with %s at %.0f%%", metric.Number(first.P99Ms), f.Bottleneck.Resource, f.Bottleneck.Percent)
		}
	}
	return f, nil
}

func highestHeld(probes []results.Probe) (rate float64) {
	for _, p := range probes {
		if p.Held {
			rate = max(rate, p.Rate)
		}
	}
	return rate
}
