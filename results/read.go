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

// SourceFile is the resolved experiment in a run folder.
const SourceFile = "experiment.yaml"

// The other files of a run folder, and of each of its trials.
const (
	summaryFile    = "summary.json"
	summaryCSVFile = "summary.csv"
	trialFile      = "trial.json"
	samplesFile    = "samples.csv"
	eventsFile     = "events.csv"
	latencyFile    = "latency.hlog"
	usageFile      = "servers.csv"
	hostsFile      = "hosts.csv"
	censusFile     = "clients.csv"
)

// fileBytesMax is several times the samples of the longest trial.
const fileBytesMax = 64 << 20

func (r *Run) nextTrial() Trial {
	folder := fmt.Sprintf("trials/%03d", len(r.Trials)+1)
	return Trial{Folder: folder, dir: filepath.Join(r.Dir, folder)}
}

// Open reads a run folder, which may be of a run that never ended.
func Open(dir string) (*Run, error) {
	r, err := openOne(dir)
	if err != nil {
		return nil, err
	}
	for _, folder := range r.Experiments {
		if folder != FileName(folder) {
			return nil, fmt.Errorf("%s: %q is no folder of a suite", filepath.Join(dir, summaryFile), folder)
		}
		part, err := openOne(filepath.Join(dir, folder))
		if err != nil {
			return nil, err
		}
		r.Parts = append(r.Parts, part)
	}
	return r, nil
}

func openOne(dir string) (*Run, error) {
	r := &Run{Dir: dir}
	if err := r.readSummary(); err != nil {
		return nil, err
	}
	source, err := readFile(filepath.Join(dir, SourceFile))
	if err != nil {
		return nil, err
	}
	r.Source = string(source)
	for {
		t := r.nextTrial()
		err := readJSON(filepath.Join(t.dir, trialFile), &t)
		if errors.Is(err, fs.ErrNotExist) {
			return r, nil
		}
		if err != nil {
			return nil, err
		}
		if t.Events, err = readRows(filepath.Join(t.dir, eventsFile), eventColumns, parseEvent); err != nil {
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

// Samples reads the intervals of a trial.
func (t Trial) Samples() ([]Sample, error) {
	return readRows(filepath.Join(t.dir, samplesFile), sampleColumns, parseSample)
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
