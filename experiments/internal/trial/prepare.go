package trial

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"zklab/experiments/internal/ensemble"
	"zklab/experiments/internal/generator"
	"zklab/experiments/internal/meter"
	"zklab/experiments/internal/spec"
	"zklab/experiments/internal/testbed"
	"zklab/experiments/internal/timeline"
	"zklab/internal/client"
	"zklab/internal/loadshare"
	"zklab/loadgen"
	"zklab/results"
)

// prepare sets up the timeline's player, makes the load's nodes and opens its sessions.
func (t *trial) prepare(ctx context.Context) error {
	config := t.variant.Load
	config.Seed = t.seed()
	t.generator = generator.New(t.hosts)
	if err := t.preparePlayer(config); err != nil {
		return err
	}
	found, _ := t.ensemble.Ask(ctx, t.ensemble.Serving()) // If none answers, preparing the load explains why.
	for _, s := range t.ensemble.InMode(found, client.Leader) {
		t.leader = s.ID
	}
	t.recordVersion(found)
	if err := t.placeClients(found, &config); err != nil {
		return err
	}
	// Servers of our own go with all their nodes, and may have no quorum to remove them.
	if err := t.generator.Prepare(ctx, t.split(config), !t.ensemble.Owned()); err != nil {
		return err
	}
	return t.hosts.ReadClocks()
}

func (t *trial) preparePlayer(config loadgen.Config) (err error) {
	v := t.variant
	// Repeats share a random timeline, since their events are compared by number.
	seed := t.plan.Experiment.Seed
	t.timeline, err = v.TimelineOf(seed, t.plan.Testbed.Kind == results.Namespaces)
	if err != nil {
		return err
	}
	if v.Chaos > 0 {
		t.say("--seed %d gives this timeline again", seed)
	}
	options := timeline.Options{
		Config: config, Window: v.Duration, Prober: v.Prober, Settle: v.Settle, Chaos: v.Chaos > 0,
		Say: t.progress.Step,
	}
	if v.Hardware != nil {
		options.Hardware = *v.Hardware
	}
	if v.Census {
		t.census = meter.NewCensus(t.ensemble, &t.log, t.generator.Sessions, t.writer)
		options.AwaitCensus = t.census.AwaitFresh
	}
	t.player = timeline.NewPlayer(t.timeline, t.ensemble, t.generator, &t.log, options)
	return nil
}

func (t *trial) recordVersion(found ensemble.Survey) {
	var versions []string
	for _, status := range found {
		versions = append(versions, status.Version)
	}
	slices.Sort(versions)
	label := results.Label{Key: "server version", Value: strings.Join(slices.Compact(versions), "; ")}
	i := slices.IndexFunc(t.run.Variants, func(v results.Variant) bool { return v.Name == t.variant.Name() })
	if v := &t.run.Variants[i]; len(versions) > 0 && !slices.Contains(v.Setup, label) {
		v.Setup = append(v.Setup, label)
	}
}

// placeClients chooses the servers of the clients and of the prober.
func (t *trial) placeClients(found ensemble.Survey, config *loadgen.Config) error {
	e := t.ensemble
	config.Ensemble = e.Clients
	if h := t.variant.Hardware; h != nil {
		config.Ensemble.SessionTimeout = h.Stretch(config.Ensemble.Timeout())
	}
	if config.Workload == loadgen.Batches {
		// Its client sends the changes.
		config.Ensemble.Auth = e.Admin.Auth
	}
	switch {
	case t.variant.Placement == spec.OnLeader:
		config.Ensemble.Servers = e.InMode(found, client.Leader, client.Standalone).Addresses()
	case t.variant.Placement == spec.OnFollowers:
		config.Ensemble.Servers = t.player.Followers(found).Addresses()
	case e.Owned():
		config.Ensemble.Servers = e.Serving().Addresses()
	}
	if len(config.Ensemble.Servers) == 0 {
		return fmt.Errorf("load.servers is %s, and no server answers as such", t.variant.Placement)
	}
	if !t.variant.Prober {
		return nil
	}
	config.Prober = t.player.PlaceProber(found).Addresses()
	if len(config.Prober) == 0 {
		config.Prober = config.Ensemble.Servers
	}
	return nil
}

// split returns the share of the load that each client host sends.
func (t *trial) split(config loadgen.Config) []loadgen.Config {
	shares := loadshare.Split(config, len(t.hosts.Clients))
	if t.variant.Placement == spec.OnNearest {
		for i, h := range t.hosts.Clients {
			shares[i].Ensemble.Servers = t.nearest(h).Addresses()
		}
	}
	return shares
}

// nearest returns the serving members to which a host has the shortest emulated round trip.
func (t *trial) nearest(from *testbed.Host) ensemble.Servers {
	distance := func(s *ensemble.Server) time.Duration {
		return t.plan.RoundTrip(t.variant, from, t.hosts.Servers[slices.Index(t.ensemble.Servers, s)])
	}
	serving := t.ensemble.Serving()
	best := slices.MinFunc(serving, func(a, b *ensemble.Server) int { return cmp.Compare(distance(a), distance(b)) })
	return serving.Where(func(s *ensemble.Server) bool { return distance(s) == distance(best) })
}
