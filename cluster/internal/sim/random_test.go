package sim

import (
	"bytes"
	"flag"
	"math/rand/v2"
	"os"
	"reflect"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

var (
	soak   = flag.Duration("soak", 0, "run new seeds for this long")
	replay = flag.Uint64("seed", 0, "replay this seed, with the servers' logs")
	only   = flag.String("engine", "", "run this engine alone: zab, alpha or frappe")
	fixed  = flag.Uint64("seeds", 0, "run this many fixed seeds on each engine, in place of the usual number")
)

var engines = []Engine{zabEngine, alphaEngine, frappeEngine}

func forEachEngine(t *testing.T, test func(*testing.T, Engine)) {
	for _, e := range engines {
		if *only == "" || *only == string(e) {
			t.Run(string(e), func(t *testing.T) { test(t, e) })
		}
	}
}

// runSeeds plays seeds from first on, on every core, until more says no or one fails.
func runSeeds(t *testing.T, e Engine, first uint64, more func(played uint64) bool) (total Stats) {
	var played uint64
	var next atomic.Uint64
	var mu sync.Mutex
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := next.Add(1) - 1; more(i) && !t.Failed(); i = next.Add(1) - 1 {
				stats, err := Run(e, first+i, nil)
				if err != nil {
					t.Errorf("seed %d: %v\nreplay: go test ./cluster/internal/sim -run TestReplay -seed %[1]d -engine %[3]s", first+i, err, e)
				}
				mu.Lock()
				played++
				for field, count := range reflect.ValueOf(&total).Elem().Fields() {
					count.SetInt(count.Int() + reflect.ValueOf(stats).FieldByIndex(field.Index).Int())
				}
				mu.Unlock()
			}
		})
	}
	workers.Wait()
	t.Logf("%d seeds from %d: %+v", played, first, total)
	return total
}

// lacking has the counts that an engine has no cause for.
var lacking = map[Engine]string{
	zabEngine:    "IdleTransfers Recruits Branches Nested Competing Discarded Speculated Invalidated",
	alphaEngine:  "Cascades Truncations Branches Nested Competing Discarded Speculated Invalidated",
	frappeEngine: "Cascades Truncations",
}

func TestFixedSeeds(t *testing.T) {
	forEachEngine(t, func(t *testing.T, e Engine) {
		total := runSeeds(t, e, 1, func(played uint64) bool { return played < effort.seeds })
		for field, count := range reflect.ValueOf(total).Fields() {
			// Few schedules keep a client connected until its branch is discarded. A script does that.
			if field.Name == "Invalidated" && e == frappeEngine && effort.seeds < 10_000 {
				continue
			}
			if count.Int() == 0 != strings.Contains(lacking[e], field.Name) && !t.Failed() {
				t.Errorf("the schedules had %d %s", count.Int(), field.Name)
			}
		}
	})
}

func TestSoak(t *testing.T) {
	if *soak == 0 {
		t.Skip("make soak runs this")
	}
	forEachEngine(t, func(t *testing.T, e Engine) {
		deadline := time.Now().Add(*soak)
		runSeeds(t, e, rand.Uint64N(1<<48), func(uint64) bool { return time.Now().Before(deadline) })
	})
}

// TestReplay shows that a seed decides everything. With -seed, it prints what happens.
func TestReplay(t *testing.T) {
	forEachEngine(t, func(t *testing.T, e Engine) {
		if *replay != 0 {
			if _, err := Run(e, *replay, os.Stdout); err != nil {
				t.Fatal(err)
			}
			return
		}
		for seed := range effort.replays {
			var first, second bytes.Buffer
			firstStats, _ := Run(e, seed, &first)
			secondStats, _ := Run(e, seed, &second)
			if first.Len() == 0 || first.String() != second.String() || firstStats != secondStats {
				t.Errorf("seed %d played differently the second time", seed)
			}
		}
	})
}
