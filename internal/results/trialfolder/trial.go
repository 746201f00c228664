// Package trialfolder writes the folder of one trial as it goes, and reads it back.
package trialfolder

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"zklab/internal/metric"
	"zklab/internal/results/datafile"
	"zklab/internal/results/record"
	"zklab/internal/selfcheck"
)

// Samples reads the intervals of a trial.
func (t Trial) Samples() ([]Sample, error) {
	return datafile.ReadRows(filepath.Join(t.dir, samplesFile), sampleColumns, parseSample)
}

// Trial is one repeat of one variant, on servers of its own.
type Trial struct {
	Variant string `json:"variant"`
	// Repeat counts from 1.
	Repeat  int                       `json:"repeat"`
	Status  record.Status             `json:"status"`
	Metrics map[metric.Metric]float64 `json:"metrics"`
	Checks  []selfcheck.Check         `json:"checks,omitempty"`
	Notes   []record.Note             `json:"notes,omitempty"`
	Clocks  []record.Clock            `json:"clocks,omitempty"`

	// Folder is relative to the run folder.
	Folder string  `json:"-"`
	Events []Event `json:"-"`
	dir    string
	// succeeded counts the successful requests of the window.
	succeeded float64
	// inapplicable names the self-checks that do not apply to it. It is nil if its folder does not say.
	inapplicable []string
}

// The files of a trial's folder.
const (
	trialFile   = "trial.json"
	samplesFile = "samples.csv"
	eventsFile  = "events.csv"
	latencyFile = "latency.hlog"
	usageFile   = "servers.csv"
	hostsFile   = "hosts.csv"
	censusFile  = "clients.csv"
)

// stored is trial.json.
type stored struct {
	*Trial
	Inapplicable []string `json:"inapplicable_checks"`
}

// In returns the empty trial of a folder, which is relative to the run's.
func In(runDir, folder string) Trial {
	return Trial{Folder: folder, dir: filepath.Join(runDir, folder)}
}

// LostError says what a trial's folder has lost, so that the trial does not count.
type LostError struct{ error }

// Read fills in a trial from its folder. After a LostError, the rest of the run can still be read.
func Read(t *Trial) error {
	file := stored{Trial: t}
	err := datafile.ReadJSON(filepath.Join(t.dir, trialFile), &file)
	if errors.Is(err, fs.ErrNotExist) {
		return LostError{fmt.Errorf("it has no %s", trialFile)}
	}
	if err != nil {
		return err
	}
	t.inapplicable = file.Inapplicable
	t.Events, err = datafile.ReadRows(filepath.Join(t.dir, eventsFile), eventColumns, parseEvent)
	if err != nil || t.Status != record.Complete {
		return err
	}
	samples, err := t.Samples()
	if err != nil {
		return LostError{err}
	}
	t.succeeded = operations(samples)
	if err := t.checkWhole(samples); err != nil {
		return LostError{err}
	}
	return nil
}

func (t *Trial) save() error {
	t.inapplicable = []string{}
	for _, c := range t.Checks {
		if c.Outcome == selfcheck.Skipped {
			t.inapplicable = append(t.inapplicable, c.Name)
		}
	}
	return datafile.WriteJSON(filepath.Join(t.dir, trialFile), stored{t, t.inapplicable})
}
