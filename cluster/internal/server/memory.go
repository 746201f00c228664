package server

import (
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	// garbageBytesMin is the least that the heap grows between collections.
	garbageBytesMin = 16 << 20
	pacingInterval  = 100 * time.Millisecond
	// gcPercentMax keeps a small heap's goal from soaring if it grows before the next look.
	gcPercentMax = 400
)

// PaceGarbageCollection lets the heap grow by what a collection has to scan,
// and not by all that is live, as Go would. Most of a server's heap is nodes and
// proposals without pointers, which cost a collection next to nothing, so
// doubling them would buy no speed. GOGC overrides this.
func PaceGarbageCollection() (stop func()) {
	if os.Getenv("GOGC") != "" {
		return func() {}
	}
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		percent := 100
		defer debug.SetGCPercent(debug.SetGCPercent(percent))
		samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/total:bytes"}}
		for ticks := time.Tick(pacingInterval); ; {
			select {
			case <-stopping:
				return
			case <-ticks:
			}
			metrics.Read(samples)
			// A change stops the world, so a small one is not worth it.
			if want := gcPercent(samples[0].Value.Uint64(), samples[1].Value.Uint64()); 4*want > 5*percent || 5*want < 4*percent {
				percent = want
				debug.SetGCPercent(percent)
			}
		}
	}()
	return func() {
		close(stopping)
		<-stopped
	}
}

func gcPercent(liveBytes, scannedBytes uint64) int {
	return int(min(max(100*max(garbageBytesMin, scannedBytes)/max(liveBytes, 1), 5), gcPercentMax))
}
