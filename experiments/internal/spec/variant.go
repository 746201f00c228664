package spec

import (
	"time"

	"zklab/experiments/internal/hardware"
	"zklab/experiments/internal/syntax"
	"zklab/experiments/internal/target"
	"zklab/experiments/internal/timeline"
	"zklab/loadgen"
	"zklab/results"
)

// Placement says to which servers the clients connect at the start.
type Placement string

// The placements.
const (
	OnAll       Placement = "all"
	OnLeader    Placement = "leader"
	OnFollowers Placement = "followers"
	// OnNearest gives each host for clients the servers to which it has the shortest round trip.
	OnNearest Placement = "nearest"
)

// Variant is one set-up of an experiment, with every key resolved.
type Variant struct {
	Labels []results.Label
	Target target.Target
	// Servers are the voters. Down of them, all followers, are killed before the load.
	Servers, Observers, Down int
	// Leader is the id of the voter that is to lead at the start, or 0 to leave that to an election.
	Leader int
	// Hardware is nil unless that is emulated.
	Hardware *hardware.Hardware
	// LinkMbit is the rate that each server's link really has between namespaces, or 0 for no limit.
	LinkMbit float64
	// Cluster holds zoo.cfg keys.
	Cluster map[string]string
	// Load lacks the addresses and the seed, which each trial gives it.
	Load      loadgen.Config
	Placement Placement
	Prober    bool
	// Census has the servers asked for their clients in each interval.
	Census bool
	// Settle has each event, and the end, wait until the clients have moved.
	Settle bool
	// Warmup is a whole number of the load's intervals, so that none is part warm-up.
	// If WarmupMax is longer, it goes on until the rate is level, for up to that.
	Warmup, WarmupMax, Duration time.Duration
	Timeline                    timeline.Timeline
	// Churn is how many changes of membership are asked for in a second, throughout.
	Churn float64
	// Chaos is the mean time between the events of a random timeline, which TimelineOf draws.
	Chaos time.Duration

	keys keyChoice
	// given has the value that set each slot.
	given map[string]*syntax.Node
}

const (
	// samplesUsual bounds the samples of a trial that names no interval, and samplesMax those of any.
	samplesUsual = 300
	samplesMax   = 100_000
)

// Name returns the variant's name in the results.
func (v *Variant) Name() string { return results.Name(v.Labels) }

// CheckTestbed refuses what the hosts cannot do.
func (v *Variant) CheckTestbed(kind results.Testbed) error {
	if n := v.given["link"]; n != nil && kind != results.Namespaces {
		return n.Errorf("link sets the rate between network namespaces; add --testbed netns, or remove it")
	}
	for _, e := range v.Timeline {
		switch {
		case e.Needs.Firewall && kind == results.Local:
			return e.Errorf("%s needs a host for each server; add --testbed netns, --hardware or --inventory", e)
		case e.Needs.EmulatedLink && kind != results.Namespaces:
			return e.Errorf("%s needs an emulated link; add --hardware lan or --testbed netns, and no other testbed", e)
		case e.Needs.EmulatedDisk && v.Hardware == nil:
			return e.Errorf("%s needs an emulated disk; add --hardware lan, and no other testbed", e)
		}
	}
	return nil
}

// text returns the value of a key as it is spelled in a resolved file.
func (v *Variant) text(key string) string { return v.given[key].Text }

// finish fills in what depends on several keys, and checks them against each other.
func (v *Variant) finish() error {
	v.giveTargetItsTime()
	if err := v.finishHardware(); err != nil {
		return err
	}
	if v.given["prober"] == nil {
		v.Prober = len(v.Timeline) > 0
	}
	if v.Load.Interval == 0 {
		v.Load.Interval = 100 * time.Millisecond
		if v.Duration > samplesUsual*v.Load.Interval {
			v.Load.Interval = roundUp(v.Duration/samplesUsual, 500*time.Millisecond)
		}
	} else if v.Duration/v.Load.Interval > samplesMax {
		return v.given["interval"].Errorf("interval: this makes more than the limit of %d samples; write %s or more",
			samplesMax, roundUp(v.Duration/samplesMax, time.Millisecond))
	}
	v.Warmup = roundUp(v.Warmup, v.Load.Interval)
	v.WarmupMax = roundUp(v.WarmupMax, v.Load.Interval)
	// Counted rounds begin at a time that the generator must know from the start.
	if v.WarmupMax < v.Warmup || v.Load.Rounds > 0 {
		v.WarmupMax = v.Warmup
	}
	if v.Leader > v.Servers {
		return v.given["leader"].Errorf("leader: there is no voter %d; write an id from 1 to %d", v.Leader, v.Servers)
	}
	if v.Down > 0 && 2*v.Down >= v.Servers {
		return v.given["down"].Errorf("down: with %d of %d servers down there is no quorum; lower it, or add servers", v.Down, v.Servers)
	}
	if v.Churn > 0 && (v.Servers < 2 || v.Load.Rounds > 0) {
		return v.given["churn"].Errorf("churn needs a follower to replace, and a fixed duration; add servers, or remove load.rounds")
	}
	if err := v.finishLoad(); err != nil {
		return err
	}
	if err := v.finishTimeline(); err != nil {
		return err
	}
	return v.checkCluster()
}

func roundUp(d, unit time.Duration) time.Duration { return (d + unit - 1).Truncate(unit) }
