package generator

import (
	"context"
	"fmt"
	"slices"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/testbed"
	"zklab/internal/selfcheck"
)

// Check has each host run the self-checks on its share, and gives each check its worst outcome.
func (g *Generator) Check(ctx context.Context, replicas []string) ([]selfcheck.Result, error) {
	var checks [][]selfcheck.Result
	err := g.interruptibly(ctx, func() (err error) {
		checks, err = g.checkShares(replicas)
		return err
	})
	switch {
	case err != nil:
		return nil, err
	case len(checks) == 1:
		return checks[0], nil
	}
	return g.worst(checks), nil
}

// checkShares leaves the first host for last, since it checks the preloaded tree against what all have written.
func (g *Generator) checkShares(replicas []string) ([][]selfcheck.Result, error) {
	others := g.hosts.Clients[1:]
	checks, err := askAll(others, func(h *testbed.Host) ([]selfcheck.Result, error) {
		return h.Check(agent.Audit{Replicas: replicas})
	})
	if err != nil {
		return nil, err
	}
	tallies, err := askAll(others, (*testbed.Host).Tallies)
	if err != nil {
		return nil, err
	}
	first, err := g.first().Check(agent.Audit{Replicas: replicas, Tallies: slices.Concat(tallies...)})
	return slices.Insert(checks, 0, first), err
}

func (g *Generator) worst(checks [][]selfcheck.Result) (worst []selfcheck.Result) {
	gravity := map[selfcheck.Outcome]int{selfcheck.Skipped: 1, selfcheck.Inconclusive: 2, selfcheck.Failed: 3}
	for i, ofHost := range checks {
		for _, c := range ofHost {
			c.Detail = fmt.Sprintf("for the clients on %s, one of %d hosts: %s",
				g.hosts.Clients[i].Name, len(checks), c.Detail)
			j := slices.IndexFunc(worst, func(w selfcheck.Result) bool { return w.Name == c.Name })
			if j < 0 {
				worst = append(worst, c)
			} else if gravity[c.Outcome] > gravity[worst[j].Outcome] {
				worst[j] = c
			}
		}
	}
	return worst
}
