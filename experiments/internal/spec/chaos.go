package spec

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"zklab/internal/membership"
)

// chaosServersMin leaves a quorum beside one fault.
const chaosServersMin = 3

func (v *Variant) checkChaos() error {
	switch n := v.given["chaos"]; {
	case v.Chaos == 0:
	case len(v.Timeline) > 0 || v.Churn > 0 || v.Load.Rounds > 0:
		return n.errorf("chaos makes its own timeline; remove timeline, churn and load.rounds")
	case v.Servers < chaosServersMin || v.Down > 0:
		return n.errorf("chaos needs %d servers or more, with none down", chaosServersMin)
	case v.Duration/v.Chaos > eventsMax/2:
		return n.errorf("chaos: this makes more than the limit of %d events; write %s or more, or use repeats", eventsMax, roundUp(2*v.Duration/eventsMax, time.Millisecond))
	case v.Duration < 4*v.Chaos:
		return n.errorf("chaos: a duration of %s leaves no time for faults this far apart; lower it, or raise duration", v.Duration)
	}
	return nil
}

// storm draws a timeline. Each fault is undone by a later event, and no more are open at once than a quorum survives.
type storm struct {
	*Variant
	random *rand.Rand
	faults []Action
	// open has the events that will undo the faults so far.
	open []Event
}

var remedies = map[Action]Action{Kill: Restart, Stop: Restart, Pause: Resume, Remove: Add, Demote: Promote, Partition: Heal}

// Drawn returns the variant with the timeline of a seed, if it asks for chaos, and otherwise as it is.
func (v *Variant) Drawn(seed uint64, partitions bool) *Variant {
	if v.Chaos == 0 {
		return v
	}
	drawn := *v
	s := storm{Variant: &drawn, random: rand.New(rand.NewPCG(seed, 1)), faults: []Action{Kill, Kill, Stop, Pause, Pause, Remove, Remove, Demote}}
	if partitions {
		s.faults = append(s.faults, Partition, Partition, Partition, Partition)
	}
	pause := func() time.Duration {
		return time.Duration(s.random.Int64N(int64(2 * v.Chaos))).Round(time.Millisecond)
	}
	last := v.Duration - v.Chaos
	for at := pause(); at < last && len(s.Timeline) < eventsMax; at += pause() {
		if len(s.open) < (v.Servers-1)/2 && (len(s.open) == 0 || s.open[0].As != "" && s.random.IntN(2) == 0) {
			s.add(at, s.fault())
			continue
		}
		i := s.random.IntN(len(s.open))
		s.add(at, s.open[i])
		s.open = slices.Delete(s.open, i, i+1)
	}
	for _, e := range s.open {
		s.add(last, e)
	}
	return &drawn
}

func (s *storm) add(at time.Duration, e Event) {
	var targets []string
	for _, step := range e.Steps {
		targets = append(targets, string(step.Who))
	}
	if e.At, e.source, e.Target = at, s.given["chaos"], strings.Join(targets, ", "); e.Only != "" {
		e.Target += ", only " + string(e.Only)
	}
	// A remedy carries the name of its fault until here.
	if remedies[e.Action] == "" {
		e.As = ""
	}
	s.Timeline = append(s.Timeline, e)
}

func (s *storm) fault() Event {
	if len(s.open) == 0 && s.random.IntN(12) == 0 {
		s.open = append(s.open, onAll(Restart, s.Founders()))
		return onAll(Kill, s.Founders())
	}
	action, name := s.faults[s.random.IntN(len(s.faults))], Who(fmt.Sprint("victim ", len(s.Timeline)+1))
	e := Event{Action: action, Steps: []Step{{action, []Who{Leader, Follower}[s.random.IntN(2)]}}, As: name}
	if action == Partition {
		e.Only = []Direction{"", Incoming, Outgoing}[s.random.IntN(3)]
	}
	s.open = append(s.open, Event{Action: remedies[action], Steps: []Step{{remedies[action], name}}, As: name})
	return e
}

func onAll(action Action, ids []membership.ID) Event {
	e := Event{Action: action}
	for _, id := range ids {
		e.Steps = append(e.Steps, Step{action, Who(fmt.Sprint(id))})
	}
	return e
}
