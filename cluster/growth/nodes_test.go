package growth

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	rig "zklab/internal/testensemble"
)

const (
	nodesUsual = 100_000
	nodeBytes  = 100
	// parentsSpread is the number of parents of a tree that is not all under one.
	parentsSpread = 1000
)

// tree is nodes that are dealt out to parents in turn. Its paths are equally long at every size.
type tree struct{ nodes, parents int }

func largeTree() tree { return tree{nodesUsual / *shrink * growthFactor, parentsSpread} }

func (t tree) parent(dst []byte, i int) []byte {
	return strconv.AppendInt(append(dst, "/p"...), int64(1000+i%t.parents), 10)
}

func (t tree) node(dst []byte, i int) []byte {
	return strconv.AppendInt(append(t.parent(dst, i), "/n"...), int64(1_000_000+i), 10)
}

func (t tree) anyNode(dst []byte, _ int) []byte { return t.node(dst, rand.IntN(t.nodes)) }

func (t tree) createParents(b *testing.B, servers []*rig.Server) {
	bulk(b, servers, t.parents, create(t.parent, 0))
}

// create builds the tree, and returns the nanoseconds for each node.
func (t tree) create(b *testing.B, servers []*rig.Server) float64 {
	before := gauge(b, servers[0], "znode_count")
	t.createParents(b, servers)
	nanos := bulk(b, servers, t.nodes, create(t.node, nodeBytes))
	awaitGauge(b, servers, "znode_count", before+t.parents+t.nodes)
	return nanos
}

// BenchmarkNodes builds a tree, reads it at random, restarts a follower and deletes the tree.
func BenchmarkNodes(b *testing.B) {
	for _, parents := range []int{parentsSpread, 1} {
		atTwoSizes(b, fmt.Sprintf("parents=%d/nodes", parents), nodesUsual, func(b *testing.B, n int) figures {
			e, t := startEnsemble(b), tree{n, parents}
			f := figures{"ns/create": t.create(b, e.Servers)}
			// Reads are so quick that the usual size too needs the large number of them.
			f["ns/get"] = bulk(b, e.Servers, largeTree().nodes, getData(t.anyNode))
			time.Sleep(*rest)
			f["rest-MiB"], f["peak-MiB"] = resident.largestMiB(b, e.Servers...), residentPeak.largestMiB(b, e.Servers...)

			leader, followers := e.Roles()
			full, restarted := gauge(b, leader, "znode_count"), followers[0]
			restarted.Stop()
			start := time.Now()
			restarted.Start()
			restarted.AwaitServing()
			awaitGauge(b, followers, "znode_count", full)
			f["restart-s"] = time.Since(start).Seconds()
			f["restart-peak-MiB"] = residentPeak.largestMiB(b, restarted)

			f["ns/delete"] = bulk(b, e.Servers, n, remove(t.node))
			awaitGauge(b, e.Servers, "znode_count", full-n)
			return f
		})
	}
}
