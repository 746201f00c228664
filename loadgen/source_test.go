package loadgen

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestChangesOfRateKeepTheScheduleWhole(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rates := rapid.Float64Range(1, 5000)
		rate := rates.Draw(t, "rate")
		s, run := newSchedule(Config{Rate: rate}), span{time.Second, never}
		var at time.Duration
		var want float64
		changes := rapid.IntRange(1, 5).Draw(t, "changes")
		for range changes {
			length := time.Duration(rapid.Int64Range(0, int64(time.Second)).Draw(t, "length"))
			at, want, rate = at+length, want+rate*length.Seconds(), rates.Draw(t, "rate")
			s.change(at, Change{Rate: rate})
		}
		count := s.dueBefore(run, run.start+at)
		if math.Abs(float64(count)-want) > float64(changes) {
			t.Fatalf("%d requests are due, want %.1f", count, want)
		}
		for i := range count + 10 {
			if s.due(run, i) > s.due(run, i+1) {
				t.Fatalf("request %d is due after the next", i)
			}
		}
	})
}

func TestRequestsFollowTheMixOfTheirTime(t *testing.T) {
	const draws = 20_000
	s := source{schedule: newSchedule(Config{Mix: Mix{"exists": 3, "create": 1, "delete": 4}})}
	s.holdings.allowance = Config{}.allowance()
	s.schedule.change(time.Second, Change{Mix: Writes(1)})
	counts, live := map[Operation]float64{}, map[key]bool{}
	for range draws {
		r := s.draw(span{}, 0)
		counts[operations[r.op].name]++
		if r.op == opDelete && !live[r.key] || r.op == opCreate && live[r.key] {
			t.Fatalf("%s of child %d would be refused", operations[r.op].name, r.key)
		} else if r.op == opCreate || r.op == opDelete {
			live[r.key] = r.op == opCreate
		}
	}
	// A delete with nothing to delete creates.
	if math.Abs(counts["exists"]/draws-3.0/8) > 0.02 || math.Abs(counts["create"]/counts["delete"]-1) > 0.01 || len(counts) != 3 {
		t.Errorf("got %v", counts)
	}
	if r := s.draw(span{}, time.Second); r.op != opSetData {
		t.Errorf("after the change, got %s", operations[r.op].name)
	}
}

func TestKeysFollowZipfsLaw(t *testing.T) {
	const nodes, draws = 10, 100_000
	for _, skew := range []float64{0, 0.99, 2} {
		keys, random := newKeys(nodes, skew), rand.NewPCG(1, 2)
		var counts [nodes]float64
		for range draws {
			counts[keys.draw(random)]++
		}
		for _, rank := range []int{2, nodes} {
			if got, want := counts[0]/counts[rank-1], math.Pow(float64(rank), skew); math.Abs(got/want-1) > 0.15 {
				t.Errorf("with exponent %g, the first key is %.2f times as likely as key %d, want %.2f", skew, got, rank, want)
			}
		}
	}
}
