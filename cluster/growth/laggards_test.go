package growth

import (
	"slices"
	"strings"
	"testing"
	"time"

	rig "zklab/internal/testensemble"
	"zklab/internal/wire"
)

const (
	laggardRounds = 3
	laggardWrites = 0.3
	warmUp        = 300 * time.Millisecond

	// A slow follower is stopped and runs by turns, for these times.
	slowStopped, slowRunning = 90 * time.Millisecond, 10 * time.Millisecond
	// A deaf client asks for a node of deafBytes, deafReads times.
	deafBytes, deafReads = 512 << 10, 1000
)

// BenchmarkLaggards measures clients of the leader and of one follower while
// the other follower, or another client, does not keep up. Each ratio is the
// median over the rounds, against the healthy case of the same round. A stopped
// follower uses no processor, so on a shared machine a ratio can be over 1.
func BenchmarkLaggards(b *testing.B) {
	e := startEnsemble(b)
	leader, followers := e.Roles()
	used, laggard := []*rig.Server{leader, followers[0]}, followers[1]
	big := named("/big")
	bulk(b, used, 1, create(big, deafBytes))

	drops := func() float64 { return float64(strings.Count(leader.Log(), "dropping a learner")) }
	cases := []struct {
		name string
		run  func()
	}{
		{"healthy", func() { time.Sleep(*window) }},
		{"slow", func() {
			for start := time.Now(); time.Since(start) < *window; time.Sleep(slowRunning) {
				laggard.Pause()
				time.Sleep(slowStopped)
				laggard.Resume()
			}
		}},
		{"stopped", func() {
			laggard.Pause()
			time.Sleep(*window)
			// To the leader, it is stopped for good once it has been given up.
			awaitGauge(b, used[:1], "learners", 1)
			time.Sleep(warmUp)
			laggard.Resume()
		}},
		{"deaf", func() { stayDeaf(b, getData(big), used) }},
	}
	f, rates, ratios := figures{}, map[string][]float64{}, map[string][]float64{}
	for round := range laggardRounds {
		for _, c := range cases {
			dropsBefore := drops()
			l := startLoad(b, laggardWrites, used...)
			time.Sleep(warmUp)
			from := l.elapsed()
			c.run()
			to := l.elapsed()
			l.finish(b)
			goal := status(b, leader)
			rig.Eventually(b, "the follower has caught up", func() bool { return hasReached(b, laggard, goal) })

			rate := l.rate(from, to)
			rates[c.name] = append(rates[c.name], rate)
			ratios[c.name] = append(ratios[c.name], rate/rates["healthy"][round])
			f["errors"] += l.failures
			f[c.name+"-follower-drops"] += drops() - dropsBefore
		}
	}
	f["healthy-ops/s"], f["peak-MiB"] = median(rates["healthy"]), residentPeak.largestMiB(b, used...)
	for _, c := range cases[1:] {
		f[c.name+"/healthy"] = median(ratios[c.name])
	}
	f.report(b)
}

// stayDeaf has a client on each server send many reads, and take no reply for a window.
func stayDeaf(b *testing.B, read request, servers []*rig.Server) {
	deaf := connect(b, len(servers), servers...)
	defer deaf.hangUp()
	deaf.do(b, len(deaf), read, wire.OK) // This shows that the rest will have replies too.
	for _, s := range deaf {
		for i := range deafReads {
			s.queue(read, i)
		}
		must(b, s.flush())
	}
	time.Sleep(*window)
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }
