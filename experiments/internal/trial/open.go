package trial

import (
	"context"
	"errors"
	"time"

	"zklab/experiments/internal/ensemble"
	"zklab/experiments/internal/plan"
	"zklab/results"
)

// Open readies a plan for its trials. It starts an agent on every host, names each that is not fit,
// and checks the timelines against a running ensemble. Call Close even if it fails.
func Open(ctx context.Context, p *plan.Plan) error {
	for _, testbed := range p.Testbeds() {
		if err := testbed.Open(ctx, testbed.Hosts(), p.Needs()); err != nil {
			return ensemble.Unreachable(err)
		}
	}
	for _, part := range p.Experiments() {
		if err := checkRunningEnsemble(ctx, part); err != nil {
			return err
		}
	}
	return nil
}

// Close returns once the agents of a plan have gone, and all that they started.
func Close(p *plan.Plan) (err error) {
	for _, testbed := range p.Testbeds() {
		err = errors.Join(err, testbed.Close())
	}
	return err
}

func checkRunningEnsemble(ctx context.Context, p *plan.Plan) error {
	if p.Options.Connect == nil || !p.HitsServers() {
		return nil
	}
	admin := p.Options.Connect.Through(p.Testbed.Relay())
	config, err := ensemble.ReadConfig(ctx, admin)
	if err != nil {
		return err
	}
	if err := p.Rehearse(config); err != nil {
		return err
	}
	return ensemble.CheckMembers(ctx, admin, config)
}

// Summary describes the run of an open plan that starts now.
func Summary(p *plan.Plan) results.Summary {
	e := p.Experiment
	return results.Summary{
		Experiment:  e.Name,
		Description: e.Description,
		Started:     time.Now().Truncate(time.Second),
		Seed:        e.Seed,
		Build:       p.Options.Build,
		Testbed:     p.Testbed.Kind,
		Emulated:    p.Emulates(),
		Hosts:       p.Testbed.Facts(),
		Variants:    p.Variants(),
		Scale:       string(e.Scale),
		Analysis:    e.Analysis,
	}
}

// Finish records that the trials of a run ended with err, and returns that.
func Finish(run *results.Run, err error) error {
	if status := StatusOf(err); status != results.Failed {
		return errors.Join(err, run.Finish(status, nil))
	}
	return errors.Join(err, run.Finish(results.Failed, err))
}
