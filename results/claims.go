package results

import (
	"zklab/internal/results/claims"
)

// Analysis is what an experiment's file asks of its results.
type Analysis = claims.Analysis

// Statement is a claim before it is tested. It holds if all its tests do.
type Statement = claims.Statement

// Published is a number from a paper, to show beside the one measured.
type Published = claims.Published

// ClaimVerdict is what the data says of a claim.
type ClaimVerdict = claims.Verdict

// The verdicts.
const (
	Holds        = claims.Holds
	Fails        = claims.Fails
	Inconclusive = claims.Inconclusive
)

// Claim is a Statement that was tested against the data.
type Claim = claims.Claim

// Figure is a figure that an experiment's file asks for. It shows either a
// Signal over time, or metrics for each variant.
type Figure = claims.Figure

// NamedMetric is a metric with what a figure calls it.
type NamedMetric = claims.NamedMetric

// Signal is something that a trial samples over time.
type Signal = claims.Signal

// The signals.
const (
	SignalThroughput   = claims.SignalThroughput
	SignalLatency      = claims.SignalLatency
	SignalAgreed       = claims.SignalAgreed
	SignalClients      = claims.SignalClients
	SignalMoved        = claims.SignalMoved
	SignalCPU          = claims.SignalCPU
	SignalMemory       = claims.SignalMemory
	SignalDisk         = claims.SignalDisk
	SignalHostCPU      = claims.SignalHostCPU
	SignalHostSent     = claims.SignalHostSent
	SignalHostReceived = claims.SignalHostReceived
)

// Test is an inequality, written as A > B, A < 1.2 * B or A <= 5. It may
// end in "in every variant" or "in every trial".
type Test = claims.Test

// Tolerance is how much worse a gate lets a metric get, as a share of the baseline's.
type Tolerance = claims.Tolerance

// Limit is a bound on a metric, as one variant met it or not.
type Limit = claims.Limit

// Quantity is a metric in some of the variants, written METRIC or METRIC[KEY=VALUE, ...].
type Quantity = claims.Quantity

// Signals returns every Signal.
func Signals() []Signal {
	return claims.Signals()
}
