package loadgen

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync/atomic"
)

// fanOut is the most children of a parent in the preloaded tree.
const fanOut = 1000

// key numbers a node of the preloaded tree, or a child of a client's own node.
type key uint32

func appendTreeParent(path []byte, k key) []byte {
	return strconv.AppendUint(append(path, "/t"...), uint64(k/fanOut), 10)
}

func appendTreeNode(path []byte, k key) []byte {
	return strconv.AppendUint(append(appendTreeParent(path, k), '/'), uint64(k%fanOut), 10)
}

// watcherPrefix begins the names of the watchers' nodes. Those of the clients are bare numbers.
const watcherPrefix = "watcher"

// ownNode returns the path, below the root, of the ith session's own node.
// All but the first thousand have parents, so that the root's list stays short.
func ownNode(prefix string, i int) string {
	if i < fanOut {
		return prefix + strconv.Itoa(i)
	}
	return ownNodeParent(prefix, i) + "/" + strconv.Itoa(i)
}

func ownNodeParent(prefix string, i int) string { return prefix + "g" + strconv.Itoa(i/fanOut) }

// ownNodeParents returns the parents that the nodes of n sessions need.
func ownNodeParents(prefix string, n int) (parents []string) {
	for i := fanOut; i < n; i += fanOut {
		parents = append(parents, ownNodeParent(prefix, i))
	}
	return parents
}

// treePaths returns the parents and the nodes of a preloaded tree.
func treePaths(root string, size int) (parents, nodes []string) {
	for k := range key(size) {
		if k%fanOut == 0 {
			parents = append(parents, string(appendTreeParent([]byte(root), k)))
		}
		nodes = append(nodes, string(appendTreeNode([]byte(root), k)))
	}
	return parents, nodes
}

// keys chooses among the nodes of the preloaded tree, and counts the writes that all clients make to each.
type keys struct {
	// cumulative is nil for a uniform choice.
	cumulative []float64
	tallies    []tally
}

type tally struct{ acknowledged, doubts atomic.Int64 }

func newKeys(nodes int, skew float64) *keys {
	k := &keys{tallies: make([]tally, nodes)}
	if skew == 0 {
		return k
	}
	// A table serves any exponent. The standard library's Zipf needs one over 1.
	var sum float64
	k.cumulative = make([]float64, nodes)
	for rank := range nodes {
		sum += math.Pow(float64(rank+1), -skew)
		k.cumulative[rank] = sum
	}
	return k
}

func (k *keys) draw(random *rand.PCG) key {
	fraction := float64(random.Uint64()>>11) / (1 << 53)
	if k.cumulative == nil {
		return key(fraction * float64(len(k.tallies)))
	}
	rank, _ := slices.BinarySearch(k.cumulative, fraction*k.cumulative[len(k.cumulative)-1])
	return key(rank)
}

// ledger returns what all clients together know of a node.
func (t *tally) ledger(node string, size int) ledger {
	writes, doubts := t.acknowledged.Load(), t.doubts.Load()
	return ledger{node: node, size: size, version: int32(writes), acknowledged: writes, doubts: doubts, dataUnknown: writes+doubts > 0}
}
