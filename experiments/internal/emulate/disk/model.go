package disk

import (
	"fmt"
	"math"
	"time"
)

// Model describes the disk of one server.
type Model struct {
	// Sync is how long a flush takes, besides the time for its bytes.
	Sync time.Duration
	// Jitter spreads that time evenly from Sync-Jitter to Sync+Jitter, so the median stays Sync.
	Jitter time.Duration
	// BytesPerSecond is the bandwidth. With 0, bytes take no time.
	BytesPerSecond float64
	// DedicatedLog gives the log's folder one such device, and all other files a second.
	DedicatedLog bool
	// Seed decides the jitter.
	Seed uint64
	// CapacityBytes bounds the data. With 0, it is half of the memory that is available when the disk opens.
	CapacityBytes uint64
}

// Check says what is wrong with a model, if anything.
func (m Model) Check() error {
	if err := checkSpeed(m.Sync, m.BytesPerSecond); err != nil {
		return err
	}
	if m.Jitter < 0 || m.Jitter > m.Sync {
		return fmt.Errorf("a disk's jitter must be from 0 to its sync time of %s, not %s", m.Sync, m.Jitter)
	}
	return nil
}

// Fault overrides the model of all of a server's devices. The zero Fault is a healthy disk.
type Fault struct {
	// Sync and BytesPerSecond replace the model's, unless they are 0. Jitter keeps its share of the sync time.
	Sync           time.Duration
	BytesPerSecond float64
	// Hung holds every sync until the fault is replaced.
	Hung bool
}

// Check says what is wrong with a fault, if anything.
func (f Fault) Check() error { return checkSpeed(f.Sync, f.BytesPerSecond) }

// flushMax outlasts any trial, and keeps sums of times from overflowing.
const flushMax = 365 * 24 * time.Hour

func checkSpeed(sync time.Duration, bytesPerSecond float64) error {
	if sync < 0 {
		return fmt.Errorf("a disk's sync time cannot be negative, as %s is", sync)
	}
	if bytesPerSecond < 0 || math.IsNaN(bytesPerSecond) {
		return fmt.Errorf("a disk's bandwidth cannot be %v bytes a second", bytesPerSecond)
	}
	return nil
}

// flushTime returns how long a flush takes. Draw, from -1 to 1, says where in the jitter's range it falls.
func (m Model) flushTime(fault Fault, bytes int64, draw float64) time.Duration {
	fixed, bandwidth := float64(m.Sync), m.BytesPerSecond
	if fault.Sync > 0 {
		fixed = float64(fault.Sync)
	}
	if fault.BytesPerSecond > 0 {
		bandwidth = fault.BytesPerSecond
	}
	total := fixed
	if m.Jitter > 0 {
		total += fixed * draw * float64(m.Jitter) / float64(m.Sync)
	}
	if bandwidth > 0 {
		total += float64(bytes) * float64(time.Second) / bandwidth
	}
	return time.Duration(min(total, float64(flushMax)))
}
