package results

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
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

const trialsFolder = "trials"

// nextTrial takes a number past all that exist, so that it never writes into what is left of another.
func (r *Run) nextTrial() Trial {
	r.lastFolder = max(r.lastFolder, len(r.Trials)) + 1
	return r.trialIn(fmt.Sprintf("%03d", r.lastFolder))
}

func (r *Run) trialIn(name string) Trial {
	folder := trialsFolder + "/" + name
	return Trial{Folder: folder, dir: filepath.Join(r.Dir, folder)}
}

// Open reads a run folder, which may be of a run that never ended. Its figures
// and verdicts are those of the trials that it has now, and Gaps says what it lacks.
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
			const advice = "restore it, or name the folders of the other parts one by one"
			return nil, fmt.Errorf("the suite's part %s is missing or damaged: %w; %s", folder, err, advice)
		}
		part.reconcile()
		r.Parts = append(r.Parts, part)
	}
	r.reconcile()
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
	return r, r.readTrials()
}

// readTrials reads every folder that has a number for its name, in their order.
func (r *Run) readTrials() error {
	entries, err := os.ReadDir(filepath.Join(r.Dir, trialsFolder))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	slices.SortStableFunc(entries, func(a, b fs.DirEntry) int { return len(a.Name()) - len(b.Name()) })
	for _, entry := range entries {
		number, err := strconv.ParseUint(entry.Name(), 10, 30)
		if err != nil {
			continue
		}
		r.lastFolder = max(r.lastFolder, int(number))
		t := r.trialIn(entry.Name())
		if err := r.readTrial(t); err != nil {
			return fmt.Errorf("%w; restore %s, or remove it to open the rest of the run", err, t.Folder)
		}
	}
	return nil
}

func (r *Run) readTrial(t Trial) error {
	err := readJSON(filepath.Join(t.dir, trialFile), &t)
	if errors.Is(err, fs.ErrNotExist) {
		r.setAside = append(r.setAside, fmt.Sprintf("%s does not count: it has no %s.", t.Folder, trialFile))
		return nil
	}
	if err != nil {
		return err
	}
	t.Events, err = readRows(filepath.Join(t.dir, eventsFile), eventColumns, parseEvent)
	if err != nil {
		return err
	}
	r.admit(t)
	return nil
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
