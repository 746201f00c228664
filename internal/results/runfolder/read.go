package runfolder

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"zklab/internal/results/datafile"
	"zklab/internal/results/trialfolder"
)

// SourceFile is the resolved experiment in a run folder.
const SourceFile = "experiment.yaml"

// The rest of a run folder.
const (
	summaryFile    = "summary.json"
	summaryCSVFile = "summary.csv"
	trialsFolder   = "trials"
)

// nextTrial takes a number past all that exist, so that it never writes into what is left of another.
func (r *Run) nextTrial() trialfolder.Trial {
	r.lastFolder = max(r.lastFolder, len(r.Trials)) + 1
	return r.trialIn(fmt.Sprintf("%03d", r.lastFolder))
}

func (r *Run) trialIn(name string) trialfolder.Trial {
	return trialfolder.In(r.Dir, trialsFolder+"/"+name)
}

// Open reads a run folder, which may be of a run that never ended. Its figures
// and verdicts are those of the trials that it has now, and Gaps says what it lacks.
func Open(dir string) (*Run, error) {
	r, err := openOne(dir)
	if err != nil {
		return nil, err
	}
	for _, folder := range r.Experiments {
		if folder != datafile.SafeName(folder) {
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
	source, err := datafile.Read(filepath.Join(dir, SourceFile))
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

func (r *Run) readTrial(t trialfolder.Trial) error {
	err := trialfolder.Read(&t)
	if errors.As(err, new(trialfolder.LostError)) {
		r.setAside = append(r.setAside, fmt.Sprintf("%s does not count: %v.", t.Folder, err))
		return nil
	}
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
	switch err := datafile.ReadJSON(path, &version); {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s is not a run folder: it has no %s", r.Dir, summaryFile)
	case err != nil:
		return err
	case version.Format < 1:
		return fmt.Errorf("%s names no format, so zklab did not write it", path)
	case version.Format > Format:
		return fmt.Errorf("%s has format %d, and this zklab reads up to %d; use a newer zklab", path, version.Format,
			Format)
	}
	return datafile.ReadJSON(path, &r.Summary)
}
