package generator

import (
	"context"
	"fmt"
	"slices"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/testbed"
	"zklab/loadgen"
)

// Check has each host run the self-checks on its share, and gives each check its worst verdict.
func (g *Generator) Check(ctx context.Context, replicas []string) ([]loadgen.Check, error) {
	var checks [][]loadgen.Check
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
func (g *Generator) checkShares(replicas []string) ([][]loadgen.Check, error) {
	others := g.hosts.Clients[1:]
	checks, err := askAll(others, func(h *testbed.Host) ([]loadgen.Check, error) {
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

func (g *Generator) worst(checks [][]loadgen.Check) (worst []loadgen.Check) {
	gravity := map[loadgen.Verdict]int{loadgen.NotRun: 1, loadgen.Inconclusive: 2, loadgen.Failed: 3}
	for i, ofHost := range checks {
		for _, c := range ofHost {
			c.Detail = fmt.Sprintf("for the clients on %s, one of %d hosts: %s",
				g.hosts.Clients[i].Name, len(checks), c.Detail)
			j := slices.IndexFunc(worst, func(w loadgen.Check) bool { return w.Name == c.Name })
			if j < 0 {
				worst = append(worst, c)
			} else if gravity[c.Verdict] > gravity[worst[j].Verdict] {
				worst[j] = c
			}
		}
	}
	return worst
}
