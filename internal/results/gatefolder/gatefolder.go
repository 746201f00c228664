// Package gatefolder names what the folder of a gate holds.
package gatefolder

import (
	"fmt"
	"os"
	"path/filepath"

	"zklab/internal/results/runfolder"
)

// The files of the verdict, one for each format, and the folders of the live runs.
const (
	Table     = "gate.txt"
	Markdown  = "gate.md"
	JUnit     = "junit.xml"
	JSON      = "gate.json"
	Benchmark = "bench.txt"
	Baseline  = "baseline"
	Candidate = "candidate"
)

// Create makes the folder, and refuses one that holds a gate or a run.
func Create(dir string) error {
	for _, name := range []string{Table, Markdown, JUnit, JSON, Benchmark, Baseline, Candidate, "summary.json"} {
		if _, err := os.Lstat(filepath.Join(dir, name)); err == nil {
			return fmt.Errorf("%s %w", dir, runfolder.ErrTaken)
		}
	}
	return os.MkdirAll(dir, 0o777)
}
