package disk

import (
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"
)

const (
	probeSyncsMax = 10_000
	// Writes for the bandwidth double from bulkBytesMin, until one takes bulkTime or has bulkBytesMax.
	bulkBytesMin, bulkBytesMax = 256 << 10, 64 << 20
	bulkTime                   = 100 * time.Millisecond
	// bulkTimeShortest is the least that can be told from the noise in a sync's fixed time.
	bulkTimeShortest = 2 * time.Millisecond
)

// Probe says what to measure of a disk, real or emulated.
type Probe struct {
	// Syncs is how many small syncs to time. One more goes before them, to allocate the block.
	Syncs int
	// Bandwidth asks for that as well, which takes about half a second.
	Bandwidth bool
}

// Timing is what a probe found.
type Timing struct {
	// Syncs has the time of each overwrite of one page together with its sync.
	Syncs []time.Duration
	// BytesPerSecond is 0 if it was not asked for, or if bytes take no time that can be measured.
	BytesPerSecond float64
}

// Run measures the disk under a folder, with a file that it then removes.
func (p Probe) Run(dir string) (timing Timing, err error) {
	if p.Syncs < 1 || p.Syncs > probeSyncsMax {
		return timing, fmt.Errorf("a probe times from 1 to %d syncs, not %d", probeSyncsMax, p.Syncs)
	}
	file, err := os.CreateTemp(dir, "probe-")
	if err != nil {
		return timing, err
	}
	defer func() { err = errors.Join(err, file.Close(), os.Remove(file.Name())) }()
	page := randomBytes(pageBytes)
	for i := range p.Syncs + 1 {
		page[0]++
		start := time.Now()
		if _, err := file.WriteAt(page, 0); err != nil {
			return timing, err
		}
		if err := syncData(file); err != nil {
			return timing, err
		}
		if i > 0 {
			timing.Syncs = append(timing.Syncs, time.Since(start))
		}
	}
	if p.Bandwidth {
		median := slices.Sorted(slices.Values(timing.Syncs))[p.Syncs/2]
		timing.BytesPerSecond, err = bandwidth(file, median)
	}
	return timing, err
}

// randomBytes returns what no file system can compress.
func randomBytes(count int) []byte {
	bytes := make([]byte, count)
	rand.Read(bytes)
	return bytes
}

// bandwidth divides the bytes of a large sync by how much longer it takes than a small one.
func bandwidth(file *os.File, small time.Duration) (float64, error) {
	chunk := randomBytes(bulkBytesMin)
	for bytes := int64(bulkBytesMin); ; bytes *= 2 {
		for offset := int64(0); offset < bytes; offset += bulkBytesMin {
			if _, err := file.WriteAt(chunk, offset); err != nil {
				return 0, err
			}
		}
		start := time.Now()
		if err := syncData(file); err != nil {
			return 0, err
		}
		extra := time.Since(start) - small
		switch {
		case extra < max(bulkTime, small) && bytes < bulkBytesMax:
		case extra < max(bulkTimeShortest, small/2):
			return 0, nil
		default:
			return float64(bytes) / extra.Seconds(), nil
		}
	}
}
