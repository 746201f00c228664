package spec

import (
	"time"

	"zklab/experiments/internal/syntax"
	"zklab/experiments/internal/timeline"
	"zklab/internal/membership"
)

const (
	// sparesMax is how many servers churn swaps with followers, and so how many changes may overlap.
	sparesMax = 2
	// chaosServersMin leaves a quorum beside one fault.
	chaosServersMin = 3
)

func setTimeline(v *Variant, n *syntax.Node) (err error) {
	v.Timeline, err = timeline.Read(n)
	return err
}

// finishTimeline gives each event its time, and checks the three ways to change an ensemble against each other.
func (v *Variant) finishTimeline() error {
	if err := v.Timeline.Fit(v.Duration, v.Load); err != nil {
		return err
	}
	if v.Churn > 0 && len(v.Timeline) > 0 {
		return v.Timeline[0].Errorf("churn keeps changing who is a member, so there can be no timeline; " +
			"remove one of the two")
	}
	n := v.given["chaos"]
	switch {
	case v.Chaos == 0:
	case len(v.Timeline) > 0 || v.Churn > 0 || v.Load.Rounds > 0:
		return n.Errorf("chaos makes its own timeline; remove timeline, churn and load.rounds")
	case v.Servers < chaosServersMin || v.Down > 0:
		return n.Errorf("chaos needs %d servers or more, with none down", chaosServersMin)
	case v.Duration/v.Chaos > timeline.EventsMax/2:
		return n.Errorf("chaos: this makes more than the limit of %d events; write %s or more, or use repeats",
			timeline.EventsMax, roundUp(2*v.Duration/timeline.EventsMax, time.Millisecond))
	case v.Duration < 4*v.Chaos:
		return n.Errorf("chaos: a duration of %s leaves no time for faults this far apart; lower it, or raise duration",
			v.Duration)
	}
	return nil
}

// TimelineOf returns the variant's timeline, which under chaos is drawn from a seed.
// Partitions says that the hosts can drop packets.
func (v *Variant) TimelineOf(seed uint64, partitions bool) (timeline.Timeline, error) {
	if v.Chaos == 0 {
		return v.Timeline, nil
	}
	return timeline.Chaos{
		Period: v.Chaos, Window: v.Duration, Members: v.Founders(), Voters: v.Servers,
		Partitions: partitions, Hardware: v.Hardware != nil, Place: v.given["chaos"].Place,
	}.Draw(seed)
}

// Founders returns the ids of the servers that form the ensemble at the start: the voters, and then the observers.
func (v *Variant) Founders() []membership.ID {
	ids := make([]membership.ID, v.Servers+v.Observers)
	for i := range ids {
		ids[i] = membership.ID(i + 1)
	}
	return ids
}

// IDs returns those of the founders, and then of the servers that churn or the timeline brings in.
func (v *Variant) IDs() []membership.ID {
	ids := v.Founders()
	// With a churn of 0 the spares idle, so that it compares fairly with other rates.
	if v.given["churn"] != nil && len(v.Timeline) == 0 {
		for range min(sparesMax, v.Servers-v.Down-1) {
			ids = append(ids, membership.ID(len(ids)+1))
		}
	}
	return append(ids, v.Timeline.Joiners(ids)...)
}
