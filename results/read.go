package results

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// The files of a run folder, and of each of its trials.
const (
	summaryFile    = "summary.json"
	summaryCSVFile = "summary.csv"
	sourceFile     = "experiment.yaml"
	trialFile      = "trial.json"
	samplesFile    = "samples.csv"
	eventsFile     = "events.csv"
	latencyFile    = "latency.hlog"
)

// fileBytesMax is several times the samples of the longest trial.
const fileBytesMax = 64 << 20

func trialFolder(number int) string { return fmt.Sprintf("trials/%03d", number) }

// Open reads a run folder, which may be of a run that never ended.
func Open(dir string) (*Run, error) {
	r := &Run{Dir: dir}
	if err := r.readSummary(); err != nil {
		return nil, err
	}
	source, err := readFile(filepath.Join(dir, sourceFile))
	if err != nil {
		return nil, err
	}
	r.Source = string(source)
	for {
		t := Trial{Folder: trialFolder(len(r.Trials) + 1)}
		err := readJSON(filepath.Join(dir, t.Folder, trialFile), &t)
		if errors.Is(err, fs.ErrNotExist) {
			return r, nil
		}
		if err != nil {
			return nil, err
		}
		if t.Events, err = readRows(filepath.Join(dir, t.Folder, eventsFile), eventColumns, parseEvent); err != nil {
			return nil, err
		}
		r.Trials = append(r.Trials, t)
	}
}

// readSummary checks the version first, as a newer format may give any other key a new type.
func (r *Run) readSummary() error {
	path := filepath.Join(r.Dir, summaryFile)
	var version struct{ Format int }
	switch err := readJSON(path, &version); {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s is not a run folder: it has no %s", r.Dir, summaryFile)
	case err != nil:
		return err
	case version.Format < 1:
		return fmt.Errorf("%s names no format, so zklab did not write it", path)
	case version.Format > Format:
		return fmt.Errorf("%s has format %d, and this zklab reads up to %d; use a newer zklab", path, version.Format, Format)
	}
	return readJSON(path, &r.Summary)
}

// Samples reads the intervals of one of r's trials.
func (r *Run) Samples(t Trial) ([]Sample, error) {
	return readRows(filepath.Join(r.Dir, t.Folder, samplesFile), sampleColumns, parseSample)
}

func readJSON(path string, into any) error {
	data, err := readFile(path)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, into); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func readFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, fileBytesMax+1))
	if len(data) > fileBytesMax {
		return nil, fmt.Errorf("%s is over the limit of %d MiB", path, fileBytesMax>>20)
	}
	return data, err
}
