package results

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
	"unicode"

	"zklab/internal/atomicfile"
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
		return nil, errors.Join(fmt.Errorf("%s has an %s, which a run would overwrite", dir, SourceFile), os.Remove(lock.Name()))
	}
	r := &Run{Summary: summary, Dir: dir, Source: source}
	r.Format, r.Status = Format, Interrupted
	if err := atomicfile.Write(filepath.Join(dir, SourceFile), []byte(source), 0o666); err != nil {
		return nil, err
	}
	return r, r.save()
}

// Resume marks an unfinished run as under way again, on hosts that may include new ones.
func (r *Run) Resume(at time.Time, hosts []Host) error {
	if err := r.checkNothingHidden(); err != nil {
		return err
	}
	r.Status, r.Error, r.Resumed = Interrupted, "", append(r.Resumed, at)
	for _, h := range hosts {
		if !slices.ContainsFunc(r.Hosts, func(known Host) bool { return known.Name == h.Name && known.Hardware() == h.Hardware() }) {
			r.Hosts = append(r.Hosts, h)
		}
	}
	return r.save()
}

// Finish records how the run ended. Cause is nil unless it failed.
func (r *Run) Finish(status Status, cause error) error {
	r.Status = status
	if cause != nil {
		r.Error = cause.Error()
	}
	return r.save()
}

func (r *Run) save() error {
	r.summarize()
	if err := writeJSON(filepath.Join(r.Dir, summaryFile), r.Summary); err != nil {
		return err
	}
	return writeCSV(filepath.Join(r.Dir, summaryCSVFile), r.summaryRows())
}

func writeJSON(path string, value any) error {
	var data bytes.Buffer
	encoder := json.NewEncoder(&data)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false) // Claims are inequalities.
	if err := encoder.Encode(value); err != nil {
		return err
	}
	return atomicfile.Write(path, data.Bytes(), 0o666)
}

func writeCSV(path string, rows [][]string) error {
	var data bytes.Buffer
	if err := csv.NewWriter(&data).WriteAll(rows); err != nil {
		return err
	}
	return atomicfile.Write(path, data.Bytes(), 0o666)
}

const fileNameMax = 60

// FileName turns a name that a user chose into a safe part of a file's name.
func FileName(name string) string {
	words := strings.FieldsFunc(name, func(r rune) bool {
		return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r)
	})
	if len(words) == 0 {
		return "unnamed"
	}
	joined := strings.Join(words, "-")
	return joined[:min(len(joined), fileNameMax)]
}
