package trial

import (
	"context"
	"errors"
	"fmt"

	"zklab/experiments/internal/timeline"
	"zklab/internal/atomicfile"
	"zklab/internal/selfcheck"
)

// violationFile is the picture of a failed self-check, in the trial's folder.
const violationFile = "violation.html"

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
func (t *trial) record(c selfcheck.Result) (err error) {
	if c.Picture != nil {
		path := t.writer.Path(violationFile)
		err = atomicfile.Write(path, c.Picture, 0o666)
		c.Detail += "; see " + path
	}
	t.writer.Checks = append(t.writer.Checks, c.Check)
	switch c.Outcome {
	case selfcheck.Failed:
		return errors.Join(err, fmt.Errorf("the self-check %q failed: %s", c.Name, c.Detail))
	case selfcheck.Inconclusive:
		return errors.Join(err, fmt.Errorf("the self-check %q is inconclusive, which is no pass: %s", c.Name, c.Detail))
	}
	return err
}
