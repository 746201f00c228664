package trialfolder

import (
	"errors"
	"math"

	"zklab/internal/results/datafile"
)

// Sample is a row of samples.csv: one interval of a trial. Times are in seconds
// from the start of the measured window, and latencies in milliseconds.
type Sample struct {
	Start, Length         float64
	Reads, Writes, Errors float64
	// P50, P99 and Max are NaN when nothing completed.
	P50, P99, Max float64
	// Agreed counts the writes that a client first heard were agreed, be it speculatively.
	Agreed float64
}

var sampleColumns = []string{
	"start_s", "length_s", "reads", "writes", "errors", "latency_p50_ms", "latency_p99_ms", "latency_max_ms", "agreed",
}

func (s Sample) row() []string {
	return datafile.Cells(s.Start, s.Length, s.Reads, s.Writes, s.Errors, s.P50, s.P99, s.Max, s.Agreed)
}

func parseSample(row []string) (s Sample, err error) {
	err = datafile.ParseCells(row, &s.Start, &s.Length, &s.Reads, &s.Writes, &s.Errors,
		&s.P50, &s.P99, &s.Max, &s.Agreed)
	if err == nil && !(s.Length >= 1e-6 && s.Start >= 0 && s.Reads >= 0 && s.Writes >= 0 && s.Errors >= 0) {
		err = errors.New("an interval needs a start, a length and its counts")
	}
	return s, err
}

// Event is a row of events.csv: a step of the timeline as it really happened.
type Event struct {
	Action string
	// Target is what the timeline said, and Server and Role are whom that hit, with spaces between several.
	Target, Server, Role string
	// Planned and At are in seconds from the start of the measured window.
	Planned, At float64
	// Took and Outage are in milliseconds. Outage is NaN without a prober.
	Took, Outage float64
	// Dropped counts the client connections lost on servers that were left running.
	Dropped float64
}

var eventColumns = []string{
	"action", "target", "server", "role", "planned_s", "at_s", "took_ms", "outage_ms", "dropped_connections",
}

func (e Event) row() []string {
	text := []string{e.Action, datafile.TextCell(e.Target), e.Server, e.Role}
	return append(text, datafile.Cells(e.Planned, e.At, e.Took, e.Outage, e.Dropped)...)
}

func parseEvent(row []string) (Event, error) {
	e := Event{Action: row[0], Target: row[1], Server: row[2], Role: row[3]}
	err := datafile.ParseCells(row[4:], &e.Planned, &e.At, &e.Took, &e.Outage, &e.Dropped)
	if err == nil && math.IsNaN(e.At) {
		err = errors.New("an event needs its time")
	}
	return e, err
}
