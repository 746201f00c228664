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
	// Partitions says that the hosts can drop packets.
	Partitions bool
	// Place is where the file asks for it, for errors.
	Place string
}

// faultAndRemedy is an event that chaos may draw, and the one that undoes it.
type faultAndRemedy struct{ fault, remedy Action }

// faults lists each fault as often as it is to be drawn.
func (c Chaos) faults() []faultAndRemedy {
	faults := []faultAndRemedy{
		{kill, restart}, {kill, restart}, {stop, restart},
		{pause, resume}, {pause, resume},
		{remove, add}, {remove, add}, {demote, promote},
	}
	if c.Partitions {
		faults = append(faults, slices.Repeat([]faultAndRemedy{{partition, heal}}, 4)...)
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
	// allDown says that the one open fault is the death of every server.
	allDown bool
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
	case open >= (d.Voters-1)/2 || d.allDown:
		return false
	case open == 0:
		return true
	}
	return d.random.IntN(2) == 0
}

func (d *drawing) fault() string {
	if len(d.remedies) == 0 && d.random.IntN(12) == 0 {
		ids := strings.ReplaceAll(fmt.Sprint(d.Members), " ", ", ")
		d.allDown = true
		d.remedies = append(d.remedies, fmt.Sprintf("%s: %s", restart, ids))
		return fmt.Sprintf("%s: %s", kill, ids)
	}
	faults := d.faults()
	drawn := faults[d.random.IntN(len(faults))]
	who := []Who{leader, follower}[d.random.IntN(2)]
	name := fmt.Sprint("victim ", len(d.lines)+1)
	d.remedies = append(d.remedies, fmt.Sprintf("%s: %s", drawn.remedy, name))
	event := fmt.Sprintf("%s: %s, as: %s", drawn.fault, who, name)
	if drawn.fault == partition {
		event += []string{"", ", only: incoming", ", only: outgoing"}[d.random.IntN(3)]
	}
	return event
}

func (d *drawing) remedy() string {
	i := d.random.IntN(len(d.remedies))
	remedy := d.remedies[i]
	d.remedies = slices.Delete(d.remedies, i, i+1)
	d.allDown = false
	return remedy
}
