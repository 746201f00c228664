package loadgen

import "zklab/internal/client/loadroot"

// Share is one process's part in a load that several send together. The zero Share is the whole load.
//
// The first share makes the root and the preloaded tree, and has the prober and
// the watchers. So prepare it before the others, and check and close it after them.
type Share struct {
	Index, Of int
	// Root is the node that all shares work under.
	Root string
}

// Split divides a load among at most n processes, which together send the
// requests that one would. A recipe stays whole: its check must see every client.
func (c Config) Split(n int) []Config {
	if n = max(1, min(n, c.Clients)); c.Workload.IsRecipe() {
		n = 1
	}
	shares, root := make([]Config, n), loadroot.New()
	for i := range shares {
		shares[i] = c
		if shares[i].Share = (Share{Index: i, Of: n, Root: root}); i > 0 {
			shares[i].Prober, shares[i].Watchers = nil, 0
		}
	}
	return shares
}

// clients returns the numbers of a share's clients among all, from first up to end.
func (s Share) clients(all int) (first, end int) {
	if s.Of == 0 {
		return 0, all
	}
	return all * s.Index / s.Of, all * (s.Index + 1) / s.Of
}

// Tally counts one share's writes to one node of the preloaded tree.
type Tally struct {
	Node                 int
	Acknowledged, Doubts int64
}

// Tallies returns, after Run, what this share wrote to the preloaded tree.
func (l *Load) Tallies() (tallies []Tally) {
	for i := range l.keys.tallies {
		if t := (Tally{i, l.keys.tallies[i].acknowledged.Load(), l.keys.tallies[i].doubts.Load()}); t.Acknowledged+t.Doubts > 0 {
			tallies = append(tallies, t)
		}
	}
	return tallies
}

// AddTallies tells the first share, before its Check, what another wrote to the preloaded tree.
func (l *Load) AddTallies(tallies []Tally) {
	for _, t := range tallies {
		l.keys.tallies[t.Node].acknowledged.Add(t.Acknowledged)
		l.keys.tallies[t.Node].doubts.Add(t.Doubts)
	}
}

// treeNodes returns how many nodes of the preloaded tree this share makes and checks.
func (c Config) treeNodes() int {
	if c.Share.Index > 0 {
		return 0
	}
	return c.Nodes
}
