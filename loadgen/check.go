package loadgen

import "context"

// Verdict is the outcome of a self-check.
type Verdict string

// The verdicts. NotRun is no pass.
const (
	Passed Verdict = "passed"
	Failed Verdict = "failed"
	NotRun Verdict = "not run"
)

// Check is the result of one self-check.
type Check struct {
	Name    string
	Verdict Verdict
	// Detail says what was compared, what was wrong, or why the check could not run.
	Detail string
}

// Check runs the self-checks, after Run and before Close: no acknowledged
// write lost or applied twice, replies in order, and replicas equal. The
// replicas are the client addresses of the servers that should be up.
func (l *Load) Check(ctx context.Context, replicas []string) []Check { return nil }
