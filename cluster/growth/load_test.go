package growth

import (
	"context"
	"errors"
	"testing"
	"time"

	rig "zklab/internal/testensemble"
	"zklab/loadgen"
)

const (
	loadBytes    = 1 << 10
	loadInterval = 50 * time.Millisecond
	// loadLongest only bounds a load. Its benchmark ends it.
	loadLongest = 30 * 24 * time.Hour
)

// load saturates some servers in the background.
type load struct {
	generator *loadgen.Load
	servers   []string
	start     time.Time
	cancel    context.CancelFunc
	ended     chan error

	// successes has a count for each loadInterval. It and failures may be read after finish.
	successes []int64
	failures  float64
}

func startLoad(b *testing.B, writes float64, servers ...*rig.Server) *load {
	at := rig.At(servers...)
	generator, err := loadgen.Prepare(b.Context(), loadgen.Config{
		Ensemble: at, Clients: workers, Outstanding: pipelineDepth, Size: loadBytes, Mix: loadgen.Writes(writes), Interval: loadInterval,
	})
	must(b, err)
	ctx, cancel := context.WithCancel(b.Context())
	l := &load{generator: generator, servers: at.Servers, start: time.Now(), cancel: cancel, ended: make(chan error, 1)}
	go func() { l.ended <- generator.Run(ctx, l.start, loadLongest, l.record) }()
	return l
}

func (l *load) record(iv *loadgen.Interval) error {
	if iv.End-iv.Start == loadInterval && !iv.Tail {
		l.successes = append(l.successes, iv.Reads+iv.Writes)
	}
	for _, count := range iv.Errors {
		l.failures += float64(count)
	}
	return nil
}

func (l *load) elapsed() time.Duration { return time.Since(l.start) }

// finish ends the load, and fails unless the servers hold all that they acknowledged.
func (l *load) finish(b *testing.B) {
	l.cancel()
	if err := <-l.ended; !errors.Is(err, context.Canceled) {
		b.Fatalf("the load ended early: %v", err)
	}
	for _, check := range l.generator.Check(b.Context(), l.servers) {
		if check.Verdict != loadgen.Passed {
			b.Fatalf("%+v", check)
		}
	}
	must(b, l.generator.Close())
}

// rate returns the successes a second, between two times since the start.
func (l *load) rate(from, to time.Duration) float64 {
	intervals := l.successes[from/loadInterval : to/loadInterval]
	var sum int64
	for _, count := range intervals {
		sum += count
	}
	return float64(sum) / (float64(len(intervals)) * loadInterval.Seconds())
}
