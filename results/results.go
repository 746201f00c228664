// Package results opens a run folder, and gives its summary, trials, samples, metrics and claims.
// docs/run-folder.md describes the format.
//
// Its types are aliases. For the fields and methods of one, ask for what it stands for, as in
//
//	go doc zklab/internal/results/runfolder Run
package results

import (
	"zklab/internal/results/runfolder"
	"zklab/internal/results/texttable"
)

// Open reads a run folder, which may be of a run that never ended. Its figures
// and verdicts are those of the trials that it has now, and Gaps says what it lacks.
func Open(dir string) (*Run, error) {
	return runfolder.Open(dir)
}

// Overlay merges runs, or suites, into one whose report belongs in dir. It writes nothing.
func Overlay(dir string, runs []*Run) (*Run, error) {
	return runfolder.Overlay(dir, runs)
}

// SourceFile is the resolved experiment in a run folder.
const SourceFile = runfolder.SourceFile

// Format is the version of the run folder that this build writes, and the newest that it reads.
const Format = runfolder.Format

// Summary is summary.json.
type Summary = runfolder.Summary

// Run is a run folder in memory, but for the samples, which each Trial reads.
type Run = runfolder.Run

// NamedRun is a run with its name in an overlay.
type NamedRun = runfolder.NamedRun

// Table is text that the terminal and the report both show.
type Table = texttable.Table

// ErrTaken is why Create refuses a folder that holds a run.
var ErrTaken = runfolder.ErrTaken
