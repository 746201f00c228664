package trial

import (
	"context"
	"errors"
	"fmt"

	"zklab/experiments/internal/timeline"
	"zklab/internal/atomicfile"
	"zklab/loadgen"
	"zklab/results"
)

// violationFile is the picture of a failed self-check, in the trial's folder.
const violationFile = "violation.html"

var outcomes = map[loadgen.Verdict]results.Outcome{
	loadgen.Passed:       results.CheckPassed,
	loadgen.Failed:       results.CheckFailed,
	loadgen.NotRun:       results.CheckSkipped,
	loadgen.Inconclusive: results.CheckInconclusive,
}

// check brings the servers back, and tests them against what the clients were told.
func (t *trial) check(ctx context.Context) error {
	t.say("checking")
	if err := t.hosts.ReadClocks(); err != nil {
		return err
	}
	if err := timeline.Undo(ctx, t.ensemble); err != nil {
		return err
	}
	checks, err := t.generator.Check(ctx, t.ensemble.Serving().Addresses())
	if err != nil {
		return err
	}
	for _, c := range checks {
		err = errors.Join(err, t.record(c))
	}
	if err == nil && t.load.Succeeded == 0 {
		return ErrNoSuccess
	}
	return err
}

// record keeps a self-check, and returns an error unless it lets the trial pass.
func (t *trial) record(c loadgen.Check) (err error) {
	if c.Picture != nil {
		path := t.writer.Path(violationFile)
		err = atomicfile.Write(path, c.Picture, 0o666)
		c.Detail += "; see " + path
	}
	check := results.Check{Name: c.Name, Outcome: outcomes[c.Verdict], Detail: c.Detail}
	t.writer.Checks = append(t.writer.Checks, check)
	switch c.Verdict {
	case loadgen.Failed:
		return errors.Join(err, fmt.Errorf("the self-check %q failed: %s", c.Name, c.Detail))
	case loadgen.Inconclusive:
		return errors.Join(err, fmt.Errorf("the self-check %q is inconclusive, which is no pass: %s", c.Name, c.Detail))
	}
	return err
}
