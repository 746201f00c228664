package meter

import (
	"slices"
	"time"

	"zklab/experiments/internal/timeline"
	"zklab/internal/metric"
	"zklab/internal/results/trialfolder"
	"zklab/loadgen"
	"zklab/results"
)

// lateMax is how late an event may be without a note.
const lateMax = 250 * time.Millisecond

// graceLeast is how soon after an event is done a gap must begin to be its outage, if writes are never further apart.
const graceLeast = 20 * time.Millisecond

// Log has the events of a timeline so far.
type Log interface {
	Entries() []timeline.Entry
}

// Events charges each event with the outage that it caused, and with the connections lost until the next event.
type Events struct {
	log    Log
	warmup *Warmup
	writer *trialfolder.Writer

	// entries is the log as it was last read, and costs has the cost of each.
	entries []timeline.Entry
	costs   []cost
	// quiet is the longest gap before the first event, and open the gap that the end of the run cut short.
	quiet, open time.Duration
	dropped     int64
}

type cost struct {
	// outage is the longest gap that the event caused, and longestGap that of any until the next event.
	outage, longestGap time.Duration
	dropped            int64
	// frozenWrites were acknowledged during the event's freeze, in so many intervals.
	frozenWrites, frozenIntervals int64
}

// NewEvents returns the meter of a window that begins after warmup.
func NewEvents(log Log, warmup *Warmup, writer *trialfolder.Writer) *Events {
	return &Events{log: log, warmup: warmup, writer: writer}
}

func (m *Events) readLog() {
	m.entries = m.log.Entries()
	m.costs = append(m.costs, make([]cost, len(m.entries)-len(m.costs))...)
}

// Observe takes in an interval of the window. It must come
// before Load's, since the writer divides the samples by the events.
func (m *Events) Observe(in *loadgen.Interval) error {
	m.readLog()
	for _, gap := range in.Gaps {
		m.chargeGap(gap)
	}
	for _, drop := range in.Drops {
		m.chargeDrop(drop)
	}
	if !in.Tail {
		m.chargeFrozenWrites(in)
	}
	if len(m.entries) == len(m.writer.Events) {
		return nil
	}
	return m.Write()
}

// chargeGap cuts a gap off at each event that it outlasts, or every event would be blamed for the one after it.
// With events at 2 s and 5 s, a gap from 1.9 s to 7 s counts as 3.1 s for the first, and 5.1 s for the second.
func (m *Events) chargeGap(gap loadgen.Gap) {
	from := max(gap.From-m.warmup.Length(), 0)
	to := gap.To - m.warmup.Length()
	if gap.Open {
		m.open = to - from
	}
	for i, e := range slices.Backward(m.entries) {
		if to > from && to > e.At {
			m.costs[i].longestGap = max(m.costs[i].longestGap, to-from)
			if m.mayHaveCaused(e, from) {
				m.costs[i].outage = max(m.costs[i].outage, to-from)
			}
			to = e.At
		}
	}
	m.quiet = max(m.quiet, to-from)
}

// mayHaveCaused reports whether a gap began before an event was done, or right after. Writes that had
// committed are still acknowledged for a moment, which is no longer than writes were apart before any event.
// A stall that begins later, such as a snapshot's, is not the event's.
func (m *Events) mayHaveCaused(e timeline.Entry, gapFrom time.Duration) bool {
	return !e.Done || gapFrom <= e.At+e.Took+max(graceLeast, m.quiet)
}

func (m *Events) chargeDrop(drop loadgen.Drop) {
	for i, e := range slices.Backward(m.entries) {
		if e.At > drop.At-m.warmup.Length() {
			continue
		}
		if slices.Contains(e.Interrupted, drop.Server) {
			return
		}
		m.costs[i].dropped += drop.Count
		break
	}
	m.dropped += drop.Count
}

// chargeFrozenWrites skips the first interval of a freeze, which may have replies to writes that committed before it.
func (m *Events) chargeFrozenWrites(in *loadgen.Interval) {
	start, end := in.Start-m.warmup.Length(), in.End-m.warmup.Length()
	for i, e := range m.entries {
		if start-e.FrozenFrom >= end-start && end <= e.FrozenTo {
			m.costs[i].frozenWrites += in.Writes + in.ProbeWrites
			m.costs[i].frozenIntervals++
		}
	}
}

// Write brings the trial's events up to date. Call it once more when the trial is over.
func (m *Events) Write() error {
	m.readLog()
	rows := make([]results.Event, len(m.entries))
	for i, e := range m.entries {
		rows[i] = results.Event{
			Action: string(e.Event.Action), Target: e.Event.Object, Server: e.Servers, Role: e.Roles,
			Planned: e.Event.At.Seconds(), At: e.At.Seconds(), Took: measured(e.Took),
			Outage: measured(m.costs[i].outage), Dropped: float64(m.costs[i].dropped),
		}
	}
	return m.writer.SetEvents(rows)
}

// outage returns the longest outage at an event or, if there were none, the longest gap.
func (m *Events) outage() (longest time.Duration) {
	if len(m.costs) == 0 {
		return m.quiet
	}
	for _, c := range m.costs {
		longest = max(longest, c.outage)
	}
	return longest
}

// Summarize adds the outage, the lost connections, and what each event found out.
func (m *Events) Summarize(t *results.Trial) {
	m.readLog()
	t.Metrics[results.Outage] = measured(m.outage())
	t.Metrics[results.Dropped] = float64(m.dropped)
	if len(m.entries) > 0 {
		t.Metrics[results.QuietGap] = measured(m.quiet)
	}
	for i, e := range m.entries {
		for metric, value := range e.Metrics {
			t.Metrics[metric.OfEvent(i+1)] = value
		}
		t.Metrics[metric.LongestGap.OfEvent(i+1)] = measured(m.costs[i].longestGap)
		if c := m.costs[i]; c.frozenIntervals > 0 {
			t.Metrics[results.FrozenWrites.OfEvent(i+1)] = float64(c.frozenWrites)
		}
	}

	if m.open > 0 && m.open >= m.outage() {
		note(t, "open-outage", "The window ended during the longest outage, so its length is a lower bound. "+
			"Raise duration.")
	}
	for i, e := range m.entries {
		if late := e.At - e.Event.At; late > lateMax {
			note(t, "late", "Event %d waited %.1f s for the ensemble or the clients, "+
				"and all after it were put off as long.", i+1, late.Seconds())
			break
		}
	}
}
