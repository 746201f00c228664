package loadgen

import (
	hdrhistogram "github.com/HdrHistogram/hdrhistogram-go"

	"zklab/internal/interval"
)

// Interval is what was measured in one stretch of a run. A request belongs to the interval in
// which it ended. For its fields, see: go doc zklab/internal/interval Interval
type Interval = interval.Interval

// Drop counts the connections to one server that broke or fell silent in one interval.
type Drop = interval.Drop

// Gap is the time from one acknowledged write of the prober to the next.
type Gap = interval.Gap

// ErrorKind names why requests failed: one of the constants, or a server's
// error code such as "NoAuth".
type ErrorKind = interval.ErrorKind

// The failures that no server reports.
const (
	// ConnectionLoss is a request that was in flight when its connection ended.
	ConnectionLoss = interval.ConnectionLoss
	// Unanswered is a request that still had no reply when the run gave up waiting.
	Unanswered = interval.Unanswered
	// Unsent is a request of an open loop that came due and never found room to be sent.
	Unsent = interval.Unsent
)

// LatencyMax is the top of every histogram's range.
const LatencyMax = interval.LatencyMax

// NewHistogram returns an empty histogram like those of an Interval, for
// merging them. It holds nanoseconds, to three digits or half a microsecond.
func NewHistogram() *hdrhistogram.Histogram { return interval.NewHistogram() }
