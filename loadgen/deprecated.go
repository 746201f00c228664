package loadgen

// These names were released, and so keep working. Only zklab's agents have a use for them.

// Share is one process's part in a load that several send together. The zero Share is the whole.
// Prepare the first share before the others, and check and close it after them.
//
// Deprecated: To send a load from several hosts, use package experiments.
type Share struct {
	Index, Of int
	// Root is the node that all shares work under.
	Root string
}

// Split divides a load among at most n processes. A recipe stays whole.
//
// Deprecated: To send a load from several hosts, use package experiments.
func (c Config) Split(n int) []Config { return c.split(n) }

// Tally counts one share's writes to one node of the preloaded tree.
//
// Deprecated: To send a load from several hosts, use package experiments.
type Tally struct {
	Node                 int
	Acknowledged, Doubts int64
}

// Tallies returns, after Run, what this share wrote to the preloaded tree.
//
// Deprecated: To send a load from several hosts, use package experiments.
func (l *Load) Tallies() (tallies []Tally) { return l.keys.written() }

// AddTallies tells the first share, before its Check, what another wrote to the preloaded tree.
//
// Deprecated: To send a load from several hosts, use package experiments.
func (l *Load) AddTallies(tallies []Tally) { l.keys.add(tallies) }
