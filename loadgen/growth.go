package loadgen

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"zklab/internal/client/loadroot"
	"zklab/internal/wire"
)

const (
	// nodeOverheadBytes and watchOverheadBytes stand for what a server keeps beside a path and its data.
	nodeOverheadBytes, watchOverheadBytes = 512, 256
	// pathBytesMax bounds a path of the load, without its chroot, as it is encoded.
	pathBytesMax = 64

	// ephemeralBytesMax bounds the paths of one session's ephemeral nodes. Apache 3.6 and later
	// put them all in the transaction that ends the session. If that outgrows jute.maxbuffer and
	// its margin, no server can read it, from the leader or from its own log. This is half the default.
	ephemeralBytesMax = 512 << 10
	// childrenMax keeps the list of a client's children, at 15 bytes a name, within the default jute.maxbuffer.
	childrenMax = 50_000
	// membersMax does the same for a recipe's root, where a client takes up to 37 bytes.
	membersMax = 25_000

	liftAdvice = "--max-growth (load.maxGrowth)"
)

// pathBytes bounds the encoded size of a whole path.
func (c Config) pathBytes() int { return len(c.Ensemble.Chroot) + pathBytesMax }

// nodeBytes is what one node counts towards GrowthMax.
func (c Config) nodeBytes() int64 { return int64(c.Size + len(c.Ensemble.Chroot) + nodeOverheadBytes) }

// ephemeralsMax is how many ephemeral nodes one session may have.
func (c Config) ephemeralsMax() int { return ephemeralBytesMax / c.pathBytes() }

// fixedGrowth returns the nodes that the load needs however long it runs, and what they count.
func (c Config) fixedGrowth() (nodes, bytes int64) {
	full := int64(c.Clients + c.Nodes)
	// The empty ones are the root, the prober's node, and the parents.
	empty := int64(2 + len(ownNodeParents("", c.Clients)) + (c.Nodes+fanOut-1)/fanOut)
	if c.Watchers > 0 {
		full++
		empty += int64(c.Watchers + 1 + len(ownNodeParents(watcherPrefix, c.Watchers+1)))
	}
	if c.Workload.IsRecipe() {
		// A client has at most two nodes under a recipe's root.
		full += 2*int64(c.Clients) + 1
	}
	if c.Workload == barriers {
		empty += int64(max(c.Rounds, 1)) * int64(c.Clients+2)
	}
	return full + empty, full*c.nodeBytes() + empty*(c.nodeBytes()-int64(c.Size))
}

// allowance returns what one client may add as it runs. Each has an equal part of what the
// fixed nodes leave, so the shares of a load keep the bound without hearing from each other.
func (c Config) allowance() allowance {
	a := allowance{
		bytes: math.MaxInt64, children: math.MaxInt, ephemerals: c.ephemeralsMax(),
		childBytes: c.nodeBytes(), watchBytes: int64(len(c.Ensemble.Chroot) + watchOverheadBytes),
	}
	if c.GrowthMax > 0 {
		_, fixed := c.fixedGrowth()
		a.bytes = (c.GrowthMax - fixed) / int64(max(c.Clients, 1))
		a.children = childrenMax
	}
	return a
}

// validateGrowth refuses a load whose fixed nodes alone would pass a bound.
func (c Config) validateGrowth() error {
	nodes, bytes := c.fixedGrowth()
	// A multi names its path twice.
	sizeSafe := wire.FrameBytesDefault - frameOverheadBytes - 2*c.pathBytes()
	switch {
	case c.GrowthMax < 0:
		return fmt.Errorf("the bound on growth is %d bytes, and must be 0 or more", c.GrowthMax)
	case c.Guest && c.Workload == barriers && c.Rounds > c.ephemeralsMax():
		return fmt.Errorf("each client would hold %d ephemeral nodes at once, and Apache cannot end a session "+
			"that has too many; lower rounds to %d", c.Rounds, c.ephemeralsMax())
	case c.GrowthMax == 0:
		return nil
	case c.Size > sizeSafe:
		return fmt.Errorf("a write of %d bytes may pass a server's jute.maxbuffer, and one that cannot read a "+
			"transaction drops out; lower the size to %d, or if every server has a higher limit, set %s to unlimited",
			c.Size, sizeSafe, liftAdvice)
	case c.Workload.IsRecipe() && c.Clients > membersMax:
		return fmt.Errorf("the workload %s puts all clients under one node, whose list would pass jute.maxbuffer; "+
			"lower clients to %d, or set %s to unlimited", c.Workload, membersMax, liftAdvice)
	case bytes > c.GrowthMax:
		return fmt.Errorf("the load needs %d nodes, or about %s, and may add only %s to the ensemble; "+
			"use fewer or smaller nodes, or raise %s to %dMiB or more",
			nodes, formatBytes(bytes), formatBytes(c.GrowthMax), liftAdvice, bytes>>20+1)
	}
	return nil
}

// Footprint says in words what the load creates on an ensemble, and within which
// bounds. The changes are those that it will be given as it runs.
func (c Config) Footprint(changes ...Change) string {
	has := func(is func(operation) bool) bool {
		inMix := func(m Mix) bool {
			return slices.ContainsFunc(operations, func(o operation) bool { return m[o.name] > 0 && is(o) })
		}
		return inMix(c.Mix) || slices.ContainsFunc(changes, func(change Change) bool { return inMix(change.Mix) })
	}
	creates := has(func(o operation) bool { return o.operand != onKey && o.operand != onNothing })
	watches := c.Shared && has(func(o operation) bool { return o.watches })
	nodes, bytes := c.fixedGrowth()

	var text strings.Builder
	fmt.Fprintf(&text, "The load creates up to %d nodes (about %s) under a root of its own, /zklab-ID",
		nodes, formatBytes(bytes))
	if c.Guest {
		fmt.Fprintf(&text, ", writes that root every %s, and removes it at the end; set-up, self-checks and "+
			"clean-up send a server at most %.0f requests a second", loadroot.HeartbeatPeriod, c.adminRate())
	}
	text.WriteString(". ")
	switch a := c.allowance(); {
	case !creates && !watches && c.GrowthMax > 0:
		fmt.Fprintf(&text, "It grows no further, and its bound is %s (--max-growth)", formatBytes(c.GrowthMax))
	case !creates && !watches:
		text.WriteString("It grows no further")
	case c.GrowthMax == 0:
		text.WriteString("As it runs it adds nodes or watches with no bound")
	default:
		fmt.Fprintf(&text, "As it runs it grows to at most %s (--max-growth)", formatBytes(c.GrowthMax))
		if creates {
			fmt.Fprintf(&text, "; a client that has %d more nodes sends a delete in place of a create",
				min(a.bytes/a.childBytes, int64(a.children)))
		}
		if watches {
			fmt.Fprintf(&text, "; a client sets watches on at most %d nodes", a.watchesMax())
		}
	}
	if has(func(o operation) bool { return o.mode == wire.Ephemeral }) {
		fmt.Fprintf(&text, "; a session has at most %d ephemeral nodes, or fewer under a chroot", c.ephemeralsMax())
	}
	return text.String() + "."
}

func formatBytes(n int64) string {
	switch {
	case n >= 1<<30:
		return fmt.Sprintf("%.4g GiB", float64(n)/(1<<30))
	case n >= 1<<20:
		return fmt.Sprintf("%.4g MiB", float64(n)/(1<<20))
	}
	return fmt.Sprintf("%.0f KiB", math.Ceil(float64(n)/(1<<10)))
}

const (
	// adminRateLeast and adminRateClosed pace a guest's set-up, self-checks and
	// clean-up, in requests a second: beside a low rate, and beside a closed loop.
	adminRateLeast, adminRateClosed = 2000, 10_000
)

// adminRate returns the pace of the work around a run, or 0 for none.
func (c Config) adminRate() float64 {
	switch {
	case !c.Guest:
		return 0
	case c.Rate == 0:
		return adminRateClosed
	}
	return max(c.Rate, adminRateLeast)
}
