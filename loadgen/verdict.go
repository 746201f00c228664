package loadgen

// Verdict is the outcome of a self-check.
type Verdict string

// The verdicts. Only the first is a pass. NotRun is for a check that does not apply to
// the load, and Inconclusive for one that does, and lacks the evidence.
const (
	Passed       Verdict = "passed"
	Failed       Verdict = "failed"
	NotRun       Verdict = "not run"
	Inconclusive Verdict = "inconclusive"
)

// Check is the result of one self-check.
type Check struct {
	Name    string
	Verdict Verdict
	// Detail says what was compared, what was wrong, or why the check could not run.
	Detail string
	// Picture, unless nil, is a web page that shows a failure.
	Picture []byte
}
