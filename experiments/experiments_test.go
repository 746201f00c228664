package experiments

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/spec"
	"zklab/internal/wire"
	"zklab/loadgen"
)

const ms = time.Millisecond

func TestBuiltinsHaveSoundTimelines(t *testing.T) {
	all, err := Builtins()
	if err != nil || len(all) == 0 {
		t.Fatal(all, err)
	}
	for _, b := range all {
		options := Options{Overrides: []Override{{Key: "target", Value: "reference"}}}
		if _, err := Prepare(t.Context(), b.Name, options); err != nil {
			t.Error(err)
		}
		if options.Scale = "paper"; strings.HasPrefix(b.Name, "atc") {
			if _, err := Prepare(t.Context(), b.Name, options); err != nil {
				t.Error(err)
			}
		}
	}
}

func TestEachEventIsChargedWithItsOwnOutage(t *testing.T) {
	const warmup = 1000 * ms
	log := eventLog{events: []loggedEvent{{at: 100 * ms, silent: []string{"killed"}}, {at: 200 * ms}, {at: 500 * ms}}}
	gap := func(from, to time.Duration) loadgen.Gap { return loadgen.Gap{From: warmup + from, To: warmup + to} }
	log.observe(&loadgen.Interval{
		Gaps: []loadgen.Gap{
			gap(-900*ms, 3*ms),  // mostly warm-up
			gap(101*ms, 111*ms), // the first event's
			gap(199*ms, 700*ms), // begins just before the second, and outlasts the third
		},
		Drops: []loadgen.Drop{
			{Server: "other", At: warmup + 50*ms, Count: 1},
			{Server: "killed", At: warmup + 110*ms, Count: 20},
			{Server: "other", At: warmup + 110*ms, Count: 4},
		},
	}, warmup)

	var outages, dropped []float64
	for _, row := range log.rows() {
		outages, dropped = append(outages, row.Outage), append(dropped, row.Dropped)
	}
	if !slices.Equal(outages, []float64{10, 301, 501}) || log.quiet != 3*ms || log.outage() != 501*ms {
		t.Errorf("outages %v, quiet gap %s, longest %s", outages, log.quiet, log.outage())
	}
	if !slices.Equal(dropped, []float64{4, 0, 0}) || log.dropped != 5 {
		t.Errorf("dropped %v, %d in all", dropped, log.dropped)
	}
}

func TestTheLimitIsNamed(t *testing.T) {
	for _, c := range []struct {
		shares
		ownServers bool
		want       string
	}{
		{shares{0.1, 0.4, 0.02}, true, ""},
		{shares{0.1, 0.8, 0.02}, true, "machine"},
		{shares{0.05, 0.1, 0.3}, true, "disturbed"},
		{shares{0.95, 0, 0}, false, "generator"},
		{shares{0.2, 0, 0.75}, false, "machine"},
		{shares{0.2, 0, 0.3}, false, ""},
	} {
		var kinds []string
		for _, note := range (machine{shares: c.shares, generatorUse: c.generator}).limits(c.ownServers) {
			kinds = append(kinds, note.Kind)
		}
		if got := strings.Join(kinds, " "); got != c.want {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}

type recorded []agent.Interval

func (r *recorded) Next() (all []agent.Interval, _ error) {
	all, *r = *r, nil
	return all, nil
}

func TestHostsThatEndApartMakeNoDip(t *testing.T) {
	host := func(ends ...time.Duration) stream {
		var intervals recorded
		for i, end := range ends {
			intervals = append(intervals, agent.Interval{End: end, Reads: 10, Tail: i == len(ends)-1, Histograms: make([][]agent.Bucket, len(new(loadgen.Interval).Histograms()))})
		}
		return stream{host: &intervals}
	}
	var got []string
	err := merge([]stream{host(1, 2, 3, 4, 9), host(1, 2, 8)}, func(in *loadgen.Interval) error {
		got = append(got, fmt.Sprint(in.Reads, in.Tail))
		return nil
	})
	if want := []string{"20 false", "20 false", "40 true"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q and %v", got, err)
	}
}

func TestPartitionsDropOnlyTheirDirection(t *testing.T) {
	rest, both, deaf, mute := side{}, side{1, ""}, side{2, spec.Incoming}, side{3, spec.Outgoing}
	var got []bool
	for _, pair := range [][2]side{{rest, both}, {both, rest}, {both, both}, {rest, deaf}, {deaf, rest}, {rest, mute}, {mute, rest}, {deaf, mute}, {mute, deaf}} {
		got = append(got, pair[0].reaches(pair[1]))
	}
	if want := []bool{false, false, true, false, true, true, false, true, false}; !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestAClientInMidMoveIsCountedOnce(t *testing.T) {
	r := register{servers: map[int]string{}}
	r.count([]int64{7, 8}, map[string][]wire.SessionID{"a": {7, 8, 99}, "b": nil})
	if got := r.count([]int64{7, 8}, map[string][]wire.SessionID{"a": {7, 8}, "b": {8}}); got["a"] != 1 || got["b"] != 1 || r.moved != 1 {
		t.Errorf("got %v with %d moves", got, r.moved)
	}
}

func TestOnlyWritesWellInsideAFreezeCount(t *testing.T) {
	log := eventLog{events: []loggedEvent{{at: 90 * ms, outcome: outcome{frozenFrom: 95 * ms, frozenTo: 450 * ms}}}}
	for i := range time.Duration(6) {
		log.observe(&loadgen.Interval{Start: i * 100 * ms, End: (i + 1) * 100 * ms, Writes: 1 << i}, 0)
	}
	if e := log.events[0]; !e.frozenSeen || e.frozenWrites != 4+8 {
		t.Errorf("got %+v", e)
	}
}
