package trial

import (
	"context"
	"slices"
	"strings"

	"zklab/experiments/internal/ensemble"
	"zklab/experiments/internal/plan"
	"zklab/experiments/internal/target"
	"zklab/experiments/internal/timeline"
	"zklab/internal/membership"
	"zklab/results"
)

// start starts the servers, or finds those of a running ensemble.
func (t *trial) start(ctx context.Context) (err error) {
	t.warn("not-emulated", t.plan.Unemulated())
	if t.plan.Options.Connect != nil {
		return t.connect(ctx)
	}
	v := t.variant
	if t.plan.Testbed.Kind == results.Namespaces {
		if err := t.plan.Testbed.SetNetwork(t.plan.Network(v, t.seed())); err != nil {
			return err
		}
	}
	setup := ensemble.Setup{
		Target: v.Target, Program: t.plan.Program(v),
		IDs: v.IDs(), Voters: v.Servers, Observers: v.Observers, Down: v.Down,
		Leader: membership.ID(v.Leader), Disk: plan.Disk(v, t.seed()),
		Relay: t.plan.Testbed.Relay(), Fail: t.fail,
	}
	for _, h := range t.hosts.Servers {
		setup.Hosts = append(setup.Hosts, h)
	}
	if err := t.warnOfIgnored(setup.Program); err != nil {
		return err
	}
	t.say("starting %s servers: %d", v.Target.Name(), v.Servers)
	t.ensemble, err = ensemble.Reserve(setup)
	if err != nil {
		return err
	}
	if err := t.probeDisks(); err != nil {
		return err
	}
	return t.ensemble.Start(ctx)
}

// warnOfIgnored tells of the settings that will have no effect, now and in the results.
func (t *trial) warnOfIgnored(program target.Program) error {
	ofRelease, err := t.hosts.Servers[0].Inspect(program)
	t.warn("ignored-setting", strings.Join(append(t.variant.Ignored(), ofRelease...), " "))
	return err
}

// connect first says what the trial will do to the ensemble, and how to undo that.
func (t *trial) connect(ctx context.Context) error {
	t.say("%s", t.variant.Footprint())
	if prober := t.variant.DescribeProber(); prober != "" {
		t.say("%s", prober)
	}
	t.ensemble = ensemble.At(*t.plan.Options.Connect, t.plan.Testbed.Relay())
	if !slices.ContainsFunc(t.variant.Timeline, timeline.Event.HitsServers) {
		return nil
	}
	agent := t.hosts.Clients[0]
	guard := ensemble.Guard{RestoreAtEnd: agent.RestoreAtEnd, Host: agent.Name, Flags: t.plan.Options.ConnectFlags}
	if err := t.ensemble.Discover(ctx, guard); err != nil {
		return err
	}
	advice, err := t.ensemble.KeepRestoreScript(t.run.Dir)
	if err != nil {
		return err
	}
	t.say("%s", advice)
	return nil
}
