package timeline

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"zklab/experiments/internal/ensemble"
	"zklab/experiments/internal/faketarget"
	"zklab/experiments/internal/syntax"
	"zklab/internal/membership"
	"zklab/internal/wire"
	"zklab/loadgen"
)

const window = 10 * time.Second

var steadyLoad = loadgen.Config{Clients: 1, Outstanding: 1, Rate: 100, Interval: 100 * time.Millisecond}

// fakeLoad has a prober that is always served, and clients that have moved by settleAt.
type fakeLoad struct {
	prober   string
	probes   int64
	settleAt time.Time
	changes  []loadgen.Change
}

func (*fakeLoad) LeadTime() time.Duration          { return 0 }
func (*fakeLoad) SetServers([]string) error        { return nil }
func (l *fakeLoad) Settled([]string) (bool, error) { return !time.Now().Before(l.settleAt), nil }

func (l *fakeLoad) ChangeAt(at time.Time, change loadgen.Change) (time.Time, error) {
	l.changes = append(l.changes, change)
	return at, nil
}

func (l *fakeLoad) PinProber(server string) error {
	l.prober = server
	return nil
}

func (l *fakeLoad) Probes() (int64, error) {
	l.probes += 2
	return l.probes, nil
}

func (*fakeLoad) Reconfigure(wire.Reconfig) (loadgen.BatchLatencies, error) {
	return loadgen.BatchLatencies{}, nil
}

// rig plays timelines on fake servers, of which 1 leads at first.
type rig struct {
	*testing.T
	ensemble *ensemble.Ensemble
	cluster  *faketarget.Cluster
	load     fakeLoad
	log      Log
	options  Options
}

func withServers(t *testing.T, voters int, test func(*rig), joiners ...membership.ID) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, options: Options{Config: steadyLoad, Window: window, Prober: true, Say: func(string) {}}}
		r.ensemble, r.cluster = faketarget.Start(t, voters, joiners...)
		test(r)
	})
}

func read(events ...string) (Timeline, error) {
	place := func(line int) string { return fmt.Sprint("line ", line) }
	n, err := syntax.Parse("- {"+strings.Join(events, "}\n- {")+"}", place)
	if err != nil {
		return nil, err
	}
	t, err := Read(n)
	if err != nil {
		return nil, err
	}
	return t, t.Fit(window, steadyLoad)
}

func (r *rig) try(t Timeline) (time.Duration, error) {
	p := NewPlayer(t, r.ensemble, &r.load, &r.log, r.options)
	found, _ := r.ensemble.Ask(r.Context(), r.ensemble.Serving())
	r.load.prober = p.PlaceProber(found)[0].Address
	return p.Play(r.Context(), time.Now())
}

// play returns the length of the window.
func (r *rig) play(events ...string) time.Duration {
	r.Helper()
	t, err := read(events...)
	if err != nil {
		r.Fatal(err)
	}
	length, err := r.try(t)
	if err != nil {
		r.Fatal(err)
	}
	return length
}

func (r *rig) undo() {
	r.Helper()
	if err := Undo(r.Context(), r.ensemble); err != nil {
		r.Fatal(err)
	}
}

func (r *rig) wantHistory(want ...string) {
	r.Helper()
	if got := r.cluster.History(); !slices.Equal(got, want) {
		r.Errorf("the servers saw\n  %s\nwant\n  %s", strings.Join(got, "\n  "), strings.Join(want, "\n  "))
	}
}

func (r *rig) wantTimes(want ...time.Duration) {
	r.Helper()
	var got []time.Duration
	for _, e := range r.log.Entries() {
		got = append(got, e.At)
	}
	if !slices.Equal(got, want) {
		r.Errorf("the events were logged at %v, want %v", got, want)
	}
}

func TestRolesAreFoundAtTheTimeOfTheEvent(t *testing.T) {
	withServers(t, 5, func(r *rig) {
		length := r.play("at: 1s, remove: leader, as: first", "at: 3s, kill: leader", "at: 50%, add: first")
		r.wantHistory("1s: voters [2 3 4 5]", "3s: KILL 2", "5s: voters [1 2 3 4 5]")
		if e := r.log.Entries()[1]; e.Servers != "2" || e.Roles != "leader" || length != window {
			r.Errorf("got %+v, in a window of %s", e, length)
		}
	})
}

func TestAnEventWaitsForTheServerThatItsQuorumNeeds(t *testing.T) {
	for event, effect := range map[string]string{"remove: leader": "voters [2 3]", "kill: leader": "KILL 1"} {
		withServers(t, 3, func(r *rig) {
			r.cluster.SetLoadTime(20 * time.Second)
			length := r.play("at: 1s, kill: 3", "at: 2s, restart: 3", "at: 4s, "+event, "at: 5s, load: {rate: 5}")
			r.wantHistory("1s: KILL 3", "2s: start 3", "22s: "+effect)
			// The event after keeps its second, and the window its end.
			r.wantTimes(time.Second, 2*time.Second, 22*time.Second, 23*time.Second)
			if length != window+18*time.Second {
				r.Errorf("the window lasted %s", length)
			}
		})
	}
}

func TestAnEventDoesNotWaitForAServerThatItCanDoWithout(t *testing.T) {
	withServers(t, 5, func(r *rig) {
		r.cluster.SetLoadTime(20 * time.Second)
		r.play("at: 1s, restart: 5", "at: 4s, remove: leader")
		r.wantHistory("1s: TERM 5", "1s: start 5", "4s: voters [2 3 4 5]")
	})
}

func TestARollingRestartKeepsItsQuorum(t *testing.T) {
	withServers(t, 3, func(r *rig) {
		r.cluster.SetLoadTime(5 * time.Second)
		r.play("at: 0, restart: 3", "at: 1s, restart: 2", "at: 2s, restart: 1")
		r.wantTimes(0, 5*time.Second, 10*time.Second)
	})
}

func TestAJoinerIsAddedOnceItHasLoaded(t *testing.T) {
	withServers(t, 3, func(r *rig) {
		r.cluster.SetLoadTime(5 * time.Second)
		r.play("at: 0, restart: 4", "at: 1s, add: 4")
		r.wantHistory("0s: TERM 4", "0s: start 4", "5s: voters [1 2 3 4]")
	}, 4)
}

func TestARefusedChangeIsLoggedWhenItIsTaken(t *testing.T) {
	withServers(t, 3, func(r *rig) {
		r.cluster.Refuse(wire.NewConfigNoQuorum, wire.NewConfigNoQuorum)
		r.play("at: 1s, remove: 3")
		r.wantHistory("1s: refused", "1.1s: refused", "1.2s: voters [1 2]")
		r.wantTimes(1200 * time.Millisecond)
	})
}

func TestAChangeThatIsRefusedForGoodFails(t *testing.T) {
	for _, refusals := range [][]error{{wire.NoAuth}, slices.Repeat([]error{wire.NewConfigNoQuorum}, 1000)} {
		withServers(t, 3, func(r *rig) {
			r.cluster.Refuse(refusals...)
			events, _ := read("at: 1s, remove: 3")
			_, err := r.try(events)
			if want := "line 1: event 1, remove 3: " + refusals[0].Error(); fmt.Sprint(err) != want {
				r.Errorf("got %v, want %s", err, want)
			}
		})
	}
}

func TestTheProberIsKeptClearOfEvents(t *testing.T) {
	withServers(t, 3, func(r *rig) {
		// It starts on 3, since the timeline names 2. When both are hit, only the leader is left.
		r.play("at: 1s, restart: 2")
		if r.load.prober != faketarget.Address(3) {
			r.Errorf("the prober is on %s", r.load.prober)
		}
		r.play("at: 1s, demote: [2, 3]")
		if r.load.prober != faketarget.Address(1) {
			r.Errorf("the prober is on %s", r.load.prober)
		}
	})
}

func TestRemovedServersStopOnceAWriteHasCommittedAndTheirClientsHaveMoved(t *testing.T) {
	withServers(t, 3, func(r *rig) {
		r.load.settleAt = time.Now().Add(3 * time.Second)
		r.play("at: 1s, replace: 3, with: 4, then: stop")
		r.wantHistory("1s: voters [1 2 4]", "1s: commit", "3s: TERM 3")
		if got := r.log.Entries()[0].Interrupted; !slices.Equal(got, []string{faketarget.Address(3)}) {
			r.Errorf("the connections to %q do not count", got)
		}
	}, 4)
}

func TestAFreezeSurroundsItsChange(t *testing.T) {
	withServers(t, 5, func(r *rig) {
		r.play("at: 1s, remove: 5, freeze: 2s")
		r.wantHistory("1s: STOP 5", "1s: voters [1 2 3 4]", "3s: CONT 5")
		if e := r.log.Entries()[0]; e.FrozenFrom != time.Second || e.FrozenTo != 3*time.Second {
			r.Errorf("got %+v", e.Outcome)
		}
	})
}

func TestSettlingPutsOffTheNextEvent(t *testing.T) {
	withServers(t, 5, func(r *rig) {
		r.options.Settle = true
		r.load.settleAt = time.Now().Add(5 * time.Second)
		r.play("at: 1s, remove: 5", "at: 3s, remove: 4")
		// The second is prepared a second ahead, and that is what waits.
		r.wantTimes(time.Second, 6*time.Second)
	})
}

func TestUndoingRestartsTheDeadOnlyForAQuorum(t *testing.T) {
	withServers(t, 3, func(r *rig) {
		r.play("at: 1s, kill: 3", "at: 2s, pause: 2")
		r.undo()
		r.wantHistory("1s: KILL 3", "2s: STOP 2", "6s: CONT 2")
	})
	withServers(t, 3, func(r *rig) {
		r.play("at: 1s, pause: 2", "at: 2s, stop: [2, 3]")
		r.undo()
		r.wantHistory("1s: STOP 2", "2s: TERM 2", "2s: CONT 2", "2s: TERM 3", "6s: start 2", "6s: start 3")
	})
}

func TestPartitionsDropOnlyTheirDirection(t *testing.T) {
	withServers(t, 7, func(r *rig) {
		wantDeaf := func(want string) {
			r.Helper()
			var got []string
			for id := range membership.ID(7) {
				got = append(got, fmt.Sprint(r.cluster.DeafTo(id+1)))
			}
			if strings.Join(got, " ") != want {
				r.Errorf("the firewalls drop %s, want %s", got, want)
			}
		}
		r.play("at: 1s, partition: [6, 7]", "at: 2s, partition: 5, only: outgoing", "at: 3s, heal: 7")
		wantDeaf("[5 6] [5 6] [5 6] [5 6] [6] [1 2 3 4 5 7] [5 6]")
		r.play("at: 1s, heal: all", "at: 2s, partition: 7, only: incoming")
		wantDeaf("[] [] [] [] [] [] [1 2 3 4 5 6]")
		r.undo()
		wantDeaf("[] [] [] [] [] [] []")
	})
}

func TestFaultsOfHardwareAreSlowedDownTooAndHealed(t *testing.T) {
	withServers(t, 3, func(r *rig) {
		r.options.Hardware.Slowdown = 10
		r.play("at: 1s, slow-disk: leader, sync: 5ms, as: first", "at: 2s, slow-link: first, rtt: 2ms, link: 1Gbit",
			"at: 3s, lossy-link: first, loss: 5%", "at: 4s, heal: all", "at: 5s, hang-disk: 2")
		r.undo()
		r.wantHistory(
			"1s: disk 1 {Sync:50ms BytesPerSecond:0 Hung:false}",
			"2s: link 1 {Delay:10ms Rate:1e+08 Loss:0 Hung:false}",
			"3s: link 1 {Delay:10ms Rate:1e+08 Loss:0.05 Hung:false}",
			"4s: disk 1 {Sync:0s BytesPerSecond:0 Hung:false}",
			"4s: link 1 {Delay:0s Rate:0 Loss:0 Hung:false}",
			"5s: disk 2 {Sync:0s BytesPerSecond:0 Hung:true}",
			"7.5s: disk 2 {Sync:0s BytesPerSecond:0 Hung:false}",
		)
	})
}

func TestChaosCanBePlayedAndLeavesNoFault(t *testing.T) {
	for range 20 {
		seed := rand.Uint64()
		members := []membership.ID{1, 2, 3, 4, 5}
		chaos := Chaos{Period: 200 * time.Millisecond, Window: window, Members: members, Voters: 5}
		chaos.Partitions, chaos.Hardware = true, true
		events, err := chaos.Draw(seed)
		if err == nil {
			err = events.Rehearse(members, 5, 0)
		}
		if err != nil || len(events) < 10 {
			t.Fatalf("seed %d: %d events, and %v", seed, len(events), err)
		}
		withServers(t, 5, func(r *rig) {
			r.options.Chaos = true
			_, err := r.try(events)
			healthy := r.ensemble.Serving().Where((*ensemble.Server).Votes)
			if err != nil || len(healthy) != 5 {
				r.Errorf("seed %d: %d healthy voters at the end, and %v", seed, len(healthy), err)
			}
		})
	}
}

func TestChurnCountsTheChangesOfTheWindow(t *testing.T) {
	withServers(t, 3, func(r *rig) {
		start := time.Now()
		churn := Churn{Period: 300 * time.Millisecond, Start: start}
		churn.Window = func() (_, _ time.Time, _ bool) {
			return start.Add(time.Second), start.Add(2 * time.Second), true
		}
		r.cluster.Refuse(wire.ReconfigInProgress)
		made, err := churn.Run(r.Context(), r.ensemble)
		if err != nil || made != 3 || len(r.ensemble.Members()) != 3 {
			r.Errorf("%d changes, and %v, in %q", made, err, r.cluster.History())
		}
	}, 4)
}

func TestModifiersBelongToTheirEvents(t *testing.T) {
	for event, want := range map[string]string{
		"kill: 1, with: 4":            "replace and with go together",
		"replace: 1":                  "replace and with go together",
		"add: 4, then: stop":          "then: stop is for the servers that remove",
		"remove: leader, freeze: 1s":  "freeze is for the followers",
		"pause: 1, only: incoming":    "only is for a one-way partition",
		"load: {rate: 5}, as: x":      "this event has none",
		"load: {rate: 0}":             "cannot change to a closed one",
		"slow-disk: 1":                "say how slow a disk gets",
		"slow-link: 1, loss: 5%":      "how lossy a link gets",
		"load: {}":                    "say what changes",
		"partition: 1, only: ingoing": "is not a choice",
		"kill: all":                   `no earlier event names a server "all"`,
	} {
		if _, err := read("at: 1s, " + event); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", event, err, want)
		}
	}
}
