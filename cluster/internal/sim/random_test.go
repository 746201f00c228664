package sim

import (
	"bytes"
	"flag"
	"math/rand/v2"
	"os"
	"reflect"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

var (
	soak   = flag.Duration("soak", 0, "run new seeds for this long")
	replay = flag.Uint64("seed", 0, "replay this seed, with the servers' logs")
	fixed  = flag.Uint64("seeds", 1000, "how many of the fixed seeds to run")
)

// runSeeds plays seeds from first on, on every core, until more says no or one fails.
func runSeeds(t *testing.T, first uint64, more func(played uint64) bool) (total Stats) {
	var played uint64
	defer debug.SetGCPercent(debug.SetGCPercent(1600))
	var next atomic.Uint64
	var mu sync.Mutex
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := next.Add(1) - 1; more(i) && !t.Failed(); i = next.Add(1) - 1 {
				stats, err := Run(first+i, nil)
				if err != nil {
					t.Errorf("seed %d: %v\nreplay: go test ./cluster/internal/sim -run TestReplay -seed %[1]d", first+i, err)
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

func TestFixedSeeds(t *testing.T) {
	seeds := *fixed
	if testing.Short() {
		seeds = 100
	}
	total := runSeeds(t, 1, func(played uint64) bool { return played < seeds })
	for field, count := range reflect.ValueOf(total).Fields() {
		if count.Int() == 0 && !t.Failed() {
			t.Errorf("no schedule had any %s", field.Name)
		}
	}
}

func TestSoak(t *testing.T) {
	if *soak == 0 {
		t.Skip("make soak runs this")
	}
	deadline := time.Now().Add(*soak)
	runSeeds(t, rand.Uint64N(1<<48), func(uint64) bool { return time.Now().Before(deadline) })
}

// TestReplay shows that a seed decides everything. With -seed, it prints what happens.
func TestReplay(t *testing.T) {
	if *replay != 0 {
		if _, err := Run(*replay, os.Stdout); err != nil {
			t.Fatal(err)
		}
		return
	}
	for seed := range uint64(20) {
		var first, second bytes.Buffer
		firstStats, _ := Run(seed, &first)
		secondStats, _ := Run(seed, &second)
		if first.Len() == 0 || first.String() != second.String() || firstStats != secondStats {
			t.Errorf("seed %d played differently the second time", seed)
		}
	}
}
