// Package selfcheck is the outcome of the checks that end a trial, on its way from the
// generator's hosts into the run folder.
package selfcheck

// Outcome is the result of a self-check.
type Outcome string

// The outcomes. Skipped is for a check that does not apply to the load, and
// Inconclusive for one that does, and lacks the evidence.
const (
	Passed       Outcome = "passed"
	Failed       Outcome = "failed"
	Skipped      Outcome = "skipped"
	Inconclusive Outcome = "inconclusive"
)

// Check is one of the self-checks that end a trial.
type Check struct {
	Name    string  `json:"name"`
	Outcome Outcome `json:"outcome"`
	Detail  string  `json:"detail,omitempty"`
}

// Result is a Check as a host reports it.
type Result struct {
	Check
	// Picture, unless nil, is a web page that shows a failure. The run folder has it in a file of its own.
	Picture []byte
}
