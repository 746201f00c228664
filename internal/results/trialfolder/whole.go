package trialfolder

import (
	"bytes"
	"fmt"
	"math"
	"path/filepath"

	"zklab/internal/metric"
	"zklab/internal/results/datafile"
)

func operations(samples []Sample) (sum float64) {
	for _, s := range samples {
		sum += s.Reads + s.Writes
	}
	return sum
}

// checkWhole says what a complete trial has lost since it was written.
func (t Trial) checkWhole(samples []Sample) error {
	_, hadMoreEvents := t.Metrics[metric.Dropped.OfEvent(len(t.Events)+1)]
	switch {
	case len(t.Metrics) == 0:
		return fmt.Errorf("its %s has no metrics", trialFile)
	case hadMoreEvents:
		return fmt.Errorf("its %s is missing or cut short", eventsFile)
	case len(samples) == 0 || t.outlasts(samples):
		return fmt.Errorf("its %s is missing or cut short", samplesFile)
	}
	return nil
}

// outlasts reports whether the trial's window went on after its last sample.
// Format 1 has the window's length only in the latency log. Failing that, the
// samples must at least give the trial's throughput.
func (t Trial) outlasts(samples []Sample) bool {
	// The log counts whole milliseconds, and the samples whole microseconds.
	const slackSeconds, slackShare = 0.002, 0.001
	last := samples[len(samples)-1]
	end := last.Start + last.Length
	if logged := t.loggedSeconds(); math.Abs(logged-end) < slackSeconds || logged > end {
		return logged > end+slackSeconds
	}
	return math.Abs(t.succeeded-t.Metrics[metric.OpsPerSecond]*end) > slackShare*t.succeeded+1
}

// loggedSeconds returns where the latency log ends, or 0 if it does not tell.
func (t Trial) loggedSeconds() float64 {
	data, err := datafile.Read(filepath.Join(t.dir, latencyFile))
	if err != nil {
		return 0
	}
	data = bytes.TrimSpace(data)
	_, line, _ := bytes.Cut(data[bytes.LastIndexByte(data, '\n')+1:], []byte(","))
	var start, length float64
	if _, err := fmt.Sscanf(string(line), "%f,%f,", &start, &length); err != nil {
		return 0
	}
	return start + length
}
