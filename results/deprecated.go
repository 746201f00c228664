package results

import (
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"zklab/internal/interval"
	"zklab/internal/metric"
	"zklab/internal/results/datafile"
	"zklab/internal/results/record"
	"zklab/internal/results/runfolder"
)

// These names were released, and so keep working. zklab itself does not use them.

// Verdict is what the data says of a claim.
//
// Deprecated: Use ClaimVerdict.
type Verdict = ClaimVerdict

// Interval is what a TrialWriter takes of one stretch of a trial.
//
// Deprecated: Runs are written by package experiments.
type Interval = runfolder.Interval

// TrialWriter writes one trial as it goes.
//
// Deprecated: Runs are written by package experiments.
type TrialWriter = runfolder.TrialWriter

// Create begins a run in dir. Source is the resolved experiment file.
//
// Deprecated: Runs are written by package experiments.
func Create(dir string, summary Summary, source string) (*Run, error) {
	return runfolder.Create(dir, summary, source)
}

// RoleOf returns the role of a host that does at least one of the two.
//
// Deprecated: It is a helper of zklab's own.
func RoleOf(serves, loads bool) Role {
	return record.RoleOf(serves, loads)
}

// Cells prints numbers to six decimals, and NaN as an empty cell.
//
// Deprecated: It is a helper of zklab's own.
func Cells(values ...float64) []string {
	return datafile.Cells(values...)
}

// TextCell keeps a spreadsheet from taking a name for a formula.
//
// Deprecated: It is a helper of zklab's own.
func TextCell(text string) string {
	return datafile.TextCell(text)
}

// FileName turns a name that a user chose into a safe part of a file's name.
//
// Deprecated: It is a helper of zklab's own.
func FileName(name string) string {
	return datafile.SafeName(name)
}

// Number prints a measurement for readers.
//
// Deprecated: It is a helper of zklab's own.
func Number(v float64) string {
	return metric.Number(v)
}

// Milliseconds converts to the unit of latencies and outages.
//
// Deprecated: It is a helper of zklab's own.
func Milliseconds(d time.Duration) float64 {
	return metric.Milliseconds(d)
}

// Percentile reads milliseconds off a histogram of nanoseconds. It is NaN for an empty one.
//
// Deprecated: It is a helper of zklab's own.
func Percentile(h *hdrhistogram.Histogram, percent float64) float64 {
	return interval.Percentile(h, percent)
}
