package sim

import (
	"flag"
	"runtime/debug"
	"testing"
	"time"
)

// effort is how many cases of each kind the tests play. The full run is held to about a minute of
// processor time, and -short to about ten seconds. Neither leaves out a kind, except that -short
// builds no deliberate bugs.
var effort = struct {
	// seeds are the random schedules on each engine, and replays those that are played twice.
	seeds, replays uint64
	// damagedSeeds are the schedules in which messages are damaged.
	damagedSeeds uint64
	// scriptSeeds are the timings that each script is played with.
	scriptSeeds uint64
	// stride is the number of steps between the faults of a sweep.
	stride int
}{seeds: 300, replays: 10, damagedSeeds: 100, scriptSeeds: 5, stride: 1}

// strideOf is the stride of a sweep through time. Those have few steps, so -short skips fewer.
func strideOf(step time.Duration) time.Duration {
	return step * time.Duration(min(effort.stride, 5))
}

func TestMain(m *testing.M) {
	flag.Parse()
	if testing.Short() {
		effort.seeds, effort.replays, effort.damagedSeeds = 50, 2, kindsMax
		effort.scriptSeeds, effort.stride = 1, 17
	}
	if *fixed != 0 {
		effort.seeds = *fixed
	}
	// A simulation makes much garbage and keeps little.
	debug.SetGCPercent(800)
	m.Run()
}
