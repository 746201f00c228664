package runfolder

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"zklab/internal/atomicfile"
	"zklab/internal/interval"
	"zklab/internal/results/datafile"
	"zklab/internal/results/record"
	"zklab/internal/results/trialfolder"
)

// ErrTaken is why Create refuses a folder that holds a run.
var ErrTaken = errors.New("already holds a run")

// Create begins a run in dir. Source is the resolved experiment file.
func Create(dir string, summary Summary, source string) (*Run, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	// The summary is the lock: of two runs that want one folder, one gets it.
	lock, err := os.OpenFile(filepath.Join(dir, summaryFile), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return nil, fmt.Errorf("%s %w", dir, ErrTaken)
	}
	if err != nil {
		return nil, err
	}
	lock.Close()
	// A file of that name is the user's own experiment, and must survive.
	if _, err := os.Lstat(filepath.Join(dir, SourceFile)); err == nil {
		return nil, errors.Join(fmt.Errorf("%s has an %s, which a run would overwrite", dir, SourceFile),
			os.Remove(lock.Name()))
	}
	r := &Run{Summary: summary, Dir: dir, Source: source}
	r.Format, r.Status = Format, record.Interrupted
	if err := atomicfile.Write(filepath.Join(dir, SourceFile), []byte(source), 0o666); err != nil {
		return nil, err
	}
	return r, r.save()
}

// Resume marks an unfinished run as under way again, on hosts that may include new ones.
func (r *Run) Resume(at time.Time, hosts []record.Host) error {
	if err := r.checkNothingHidden(); err != nil {
		return err
	}
	r.Status, r.Error, r.Resumed = record.Interrupted, "", append(r.Resumed, at)
	for _, h := range hosts {
		same := func(known record.Host) bool { return known.Name == h.Name && known.Hardware() == h.Hardware() }
		if !slices.ContainsFunc(r.Hosts, same) {
			r.Hosts = append(r.Hosts, h)
		}
	}
	return r.save()
}

// Finish records how the run ended. Cause is nil unless it failed.
func (r *Run) Finish(status record.Status, cause error) error {
	r.Status = status
	if cause != nil {
		r.Error = cause.Error()
	}
	return r.save()
}

func (r *Run) save() error {
	r.summarize()
	if err := datafile.WriteJSON(filepath.Join(r.Dir, summaryFile), r.Summary); err != nil {
		return err
	}
	return datafile.WriteCSV(filepath.Join(r.Dir, summaryCSVFile), r.summaryRows())
}

// BeginTrial adds a trial to a run. Its end brings the run's summary up to date.
func BeginTrial(r *Run, variant string, repeat int) (*trialfolder.Writer, error) {
	return r.beginTrial(new(trialfolder.Trial), variant, repeat, interval.NewHistogram)
}

func (r *Run) beginTrial(
	t *trialfolder.Trial, variant string, repeat int, newHistogram func() *hdrhistogram.Histogram,
) (*trialfolder.Writer, error) {
	*t = r.nextTrial()
	t.Variant = variant
	t.Repeat = repeat
	return trialfolder.Begin(t, newHistogram, func(ended trialfolder.Trial) error {
		r.Trials = append(r.Trials, ended)
		return r.save()
	})
}
