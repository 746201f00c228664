package timeline

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"zklab/experiments/internal/syntax"
	"zklab/internal/membership"
)

// Chaos describes a random timeline. Each fault is undone by a later event,
// and no more are open at once than a quorum survives.
type Chaos struct {
	// Period is the mean time between events, and Window the time that they have.
	Period, Window time.Duration
	// Members has the voters first.
	Members []membership.ID
	Voters  int
	// Partitions says that the hosts can drop packets, and Hardware that their links and disks are emulated.
	Partitions, Hardware bool
	// Place is where the file asks for it, for errors.
	Place string
}

// faultAndRemedy is an event that chaos may draw, and the one that undoes it.
type faultAndRemedy struct {
	fault, remedy Action
	// modifiers has the choices of what follows the fault's servers.
	modifiers []string
}

// faults lists each fault as often as it is to be drawn.
func (c Chaos) faults() (faults []faultAndRemedy) {
	list := func(times int, fault, remedy Action, modifiers ...string) {
		faults = append(faults, slices.Repeat([]faultAndRemedy{{fault, remedy, modifiers}}, times)...)
	}
	list(2, kill, restart)
	list(1, stop, restart)
	list(2, pause, resume)
	list(2, remove, add)
	list(1, demote, promote)
	if c.Partitions {
		list(4, partition, heal, "", ", only: incoming", ", only: outgoing")
	}
	if c.Hardware {
		list(1, slowDisk, heal, ", sync: 20ms", ", sync: 200ms", ", disk: 100KB/s")
		list(2, hangDisk, heal)
		list(1, slowLink, heal, ", rtt: 20ms", ", rtt: 200ms", ", link: 1Mbit")
		list(1, lossyLink, heal, ", loss: 1%", ", loss: 20%")
		list(2, hangLink, heal)
	}
	return faults
}

// drawing is a random timeline in the making. It has the events as a file would, without their times.
type drawing struct {
	Chaos
	random *rand.Rand
	lines  []string
	// remedies has the events that will undo the open faults.
	remedies []string
	// full says that no fault may be added until all are undone: every server
	// is down, or one that still serves has a fault, and a role could pick it again.
	full bool
}

// Draw returns the timeline of a seed.
func (c Chaos) Draw(seed uint64) (Timeline, error) {
	d := drawing{Chaos: c, random: rand.New(rand.NewPCG(seed, 1))}
	last := c.Window - c.Period
	for at := d.pause(); at < last && len(d.lines) < EventsMax; at += d.pause() {
		if d.wantsFault() {
			d.add(at, d.fault())
		} else {
			d.add(at, d.remedy())
		}
	}
	for _, remedy := range d.remedies {
		d.add(last, remedy)
	}
	var t Timeline
	for _, line := range d.lines {
		n, err := syntax.Parse(line, func(int) string { return c.Place })
		if err != nil {
			return nil, err
		}
		e, err := readEvent(n)
		if err != nil {
			return nil, err
		}
		t = append(t, e)
	}
	return t, nil
}

func (d *drawing) pause() time.Duration {
	return time.Duration(d.random.Int64N(int64(2 * d.Period))).Round(time.Millisecond)
}

func (d *drawing) add(at time.Duration, event string) {
	d.lines = append(d.lines, fmt.Sprintf("{at: %s, %s}", at, event))
}

func (d *drawing) wantsFault() bool {
	switch open := len(d.remedies); {
	case open >= (d.Voters-1)/2 || d.full:
		return false
	case open == 0:
		return true
	}
	return d.random.IntN(2) == 0
}

func (d *drawing) fault() string {
	if len(d.remedies) == 0 && d.random.IntN(12) == 0 {
		ids := strings.ReplaceAll(fmt.Sprint(d.Members), " ", ", ")
		d.full = true
		d.remedies = append(d.remedies, fmt.Sprintf("%s: %s", restart, ids))
		return fmt.Sprintf("%s: %s", kill, ids)
	}
	faults := d.faults()
	drawn := faults[d.random.IntN(len(faults))]
	d.full = slices.Contains([]Action{slowDisk, slowLink, lossyLink}, drawn.fault)
	who := []Who{leader, follower}[d.random.IntN(2)]
	name := fmt.Sprint("victim ", len(d.lines)+1)
	d.remedies = append(d.remedies, fmt.Sprintf("%s: %s", drawn.remedy, name))
	event := fmt.Sprintf("%s: %s, as: %s", drawn.fault, who, name)
	if len(drawn.modifiers) > 0 {
		event += drawn.modifiers[d.random.IntN(len(drawn.modifiers))]
	}
	return event
}

func (d *drawing) remedy() string {
	i := d.random.IntN(len(d.remedies))
	remedy := d.remedies[i]
	d.remedies = slices.Delete(d.remedies, i, i+1)
	d.full = d.full && len(d.remedies) > 0
	return remedy
}
