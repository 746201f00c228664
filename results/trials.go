package results

import (
	"zklab/internal/results/trialfolder"
	"zklab/internal/selfcheck"
)

// HostUsage is a row of hosts.csv: what one host used since the row before, At seconds into the window.
type HostUsage = trialfolder.HostUsage

// Sample is a row of samples.csv: one interval of a trial. Times are in seconds
// from the start of the measured window, and latencies in milliseconds.
type Sample = trialfolder.Sample

// Event is a row of events.csv: a step of the timeline as it really happened.
type Event = trialfolder.Event

// Usage is a row of servers.csv: what one server was using, At seconds into the window.
type Usage = trialfolder.Usage

// Census is a row of clients.csv: the clients on the members, At seconds into the window.
type Census = trialfolder.Census

// Trial is one repeat of one variant, on servers of its own.
type Trial = trialfolder.Trial

// Outcome is the result of a self-check.
type Outcome = selfcheck.Outcome

// The outcomes.
const (
	CheckPassed       = selfcheck.Passed
	CheckFailed       = selfcheck.Failed
	CheckSkipped      = selfcheck.Skipped
	CheckInconclusive = selfcheck.Inconclusive
)

// Check is one of the self-checks that end a trial.
type Check = selfcheck.Check
