package loadgen

import "zklab/internal/client/loadroot"

// Several processes can send one load together, a share each. The first share makes the root
// and the preloaded tree, and has the prober and the watchers. So it is prepared before the
// others, and checked and closed after them. zklab gets here through zklab/internal/loadshare.

// split divides a load among at most n processes, which together send the
// requests that one would. A recipe stays whole: its check must see every client.
func (c Config) split(n int) []Config {
	n = max(1, min(n, c.Clients))
	if c.Workload.IsRecipe() {
		n = 1
	}
	root := loadroot.New()
	shares := make([]Config, n)
	for i := range shares {
		shares[i] = c
		shares[i].Share = Share{Index: i, Of: n, Root: root}
		if i > 0 {
			shares[i].Prober = nil
			shares[i].Watchers = 0
		}
	}
	return shares
}

// clientRange returns the numbers of this share's clients among all, from first up to end.
func (c Config) clientRange() (first, end int) {
	s := c.Share
	if s.Of == 0 {
		return 0, c.Clients
	}
	return c.Clients * s.Index / s.Of, c.Clients * (s.Index + 1) / s.Of
}

// treeNodes returns how many nodes of the preloaded tree this share makes and checks.
func (c Config) treeNodes() int {
	if c.Share.Index > 0 {
		return 0
	}
	return c.Nodes
}

// written returns the tallies of the nodes that this share has written.
func (k *keys) written() (tallies []Tally) {
	for node := range k.tallies {
		counts := &k.tallies[node]
		t := Tally{Node: node, Acknowledged: counts.acknowledged.Load(), Doubts: counts.doubts.Load()}
		if t.Acknowledged+t.Doubts > 0 {
			tallies = append(tallies, t)
		}
	}
	return tallies
}

// add counts in what another share has written.
func (k *keys) add(tallies []Tally) {
	for _, t := range tallies {
		k.tallies[t.Node].acknowledged.Add(t.Acknowledged)
		k.tallies[t.Node].doubts.Add(t.Doubts)
	}
}
