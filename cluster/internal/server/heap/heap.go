// Package heap paces the garbage collector for a process whose heap has few pointers.
package heap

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
	// gcPercentMax keeps a small heap's goal from soaring if it grows before the next adjustment.
	gcPercentMax = 400
	// gcPercentMin keeps a huge heap from being collected without pause.
	gcPercentMin = 5
)

// Pace lets the heap grow by what a collection has to scan,
// and not by all that is live, as Go would. Most of a server's heap is nodes and
// proposals without pointers, which cost a collection next to nothing, so
// doubling them would buy no speed. GOGC overrides this.
func Pace() (stop func()) {
	if os.Getenv("GOGC") != "" {
		return func() {}
	}
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		paceUntil(stopping)
	}()
	return func() {
		close(stopping)
		<-stopped
	}
}

func paceUntil(stopping <-chan struct{}) {
	percent := 100
	original := debug.SetGCPercent(percent)
	defer debug.SetGCPercent(original)
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/total:bytes"}}
	ticks := time.Tick(pacingInterval)
	for {
		select {
		case <-stopping:
			return
		case <-ticks:
		}
		metrics.Read(samples)
		want := gcPercent(samples[0].Value.Uint64(), samples[1].Value.Uint64())
		// A change stops the world, so a small one is not worth it.
		if 4*want > 5*percent || 5*want < 4*percent {
			percent = want
			debug.SetGCPercent(percent)
		}
	}
}

func gcPercent(liveBytes, scannedBytes uint64) int {
	garbageBytes := max(garbageBytesMin, scannedBytes)
	percent := 100 * garbageBytes / max(liveBytes, 1)
	return int(min(max(percent, gcPercentMin), gcPercentMax))
}
