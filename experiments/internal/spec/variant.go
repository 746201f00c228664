package spec

import (
	"fmt"
	"time"

	"zklab/loadgen"
	"zklab/results"
)

// Target is a kind of server.
type Target string

// The targets.
const (
	Reference Target = "reference"
	Apache    Target = "apache"
)

// Placement says to which servers the clients connect at the start.
type Placement string

// The placements.
const (
	OnAll       Placement = "all"
	OnLeader    Placement = "leader"
	OnFollowers Placement = "followers"
)

// Variant is one set-up of an experiment, with every key resolved.
type Variant struct {
	Labels  []results.Label
	Target  Target
	Servers int
	// Cluster holds zoo.cfg keys.
	Cluster  map[string]string
	JVMFlags string
	// Load lacks the addresses and the seed, which each trial gives it.
	Load      loadgen.Config
	Placement Placement
	Prober    bool
	// Warmup is a whole number of the load's intervals, so that none is part warm-up.
	Warmup, Duration time.Duration
	Timeline         []Event

	apacheWarmup time.Duration
	// given has the value that set each key.
	given map[string]*node
}

const (
	// samplesUsual bounds the samples of a trial that names no interval, and samplesMax those of any.
	samplesUsual = 300
	samplesMax   = 100_000
)

// Name returns the variant's name in the results.
func (v *Variant) Name() string { return results.Name(v.Labels) }

// Text returns the value of a key as it is spelled in a resolved file.
func (v *Variant) Text(key string) string { return v.given[key].text }

// finish fills in what depends on several keys, and checks them against each other.
func (v *Variant) finish() error {
	if v.given["prober"] == nil {
		v.Prober = len(v.Timeline) > 0
	}
	if v.Load.Interval == 0 {
		v.Load.Interval = 100 * time.Millisecond
		if v.Duration > samplesUsual*v.Load.Interval {
			v.Load.Interval = roundUp(v.Duration/samplesUsual, 500*time.Millisecond)
		}
	} else if v.Duration/v.Load.Interval > samplesMax {
		return v.given["interval"].errorf("interval: this makes more than the limit of %d samples; write %s or more",
			samplesMax, roundUp(v.Duration/samplesMax, time.Millisecond))
	}
	if v.Target == Apache {
		v.Warmup = max(v.Warmup, v.apacheWarmup)
	}
	v.Warmup = roundUp(v.Warmup, v.Load.Interval)
	if err := v.Load.Validate(); err != nil {
		return v.given["load.outstanding"].errorf("load: %w", err)
	}
	if v.Placement == OnFollowers && v.Servers == 1 {
		return v.given["load.servers"].errorf("load.servers: one server has no followers; write all, or add servers")
	}
	for _, e := range v.Timeline {
		if e.At >= v.Duration {
			return e.Errorf("the event at %s is past the end, as duration is %s; move it earlier or raise duration", e.At, v.Duration)
		}
	}
	return v.checkCluster()
}

func roundUp(d, unit time.Duration) time.Duration { return (d + unit - 1).Truncate(unit) }

// Describe returns the load and the times in words.
func (v *Variant) Describe() string {
	loop := "closed loop"
	if v.Load.Rate > 0 {
		loop = "open loop at " + v.Text("load.rate") + "/s"
	}
	return fmt.Sprintf("%d x %d outstanding, %s, %s writes, %s, %s after %s of warm-up",
		v.Load.Clients, v.Load.Outstanding, v.Text("load.size"), v.Text("load.writes"), loop, v.Duration, v.Warmup)
}
