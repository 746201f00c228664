package leadership

import (
	"slices"

	"zklab/cluster/internal/limit"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
)

const gossipHeartbeats = 4

// gossip is whom a server has heard of. Every notification names the sender's leader,
// so an idle server that knows of anyone still running finds the cohort.
type gossip struct {
	known []membership.Member
	// turn goes round them.
	turn int
	at   ordering.Instant
}

func (n *Node) overhear(m notification) {
	if !n.Gossip {
		return
	}
	g := &n.gossip
	for i, member := range append(m.rumours, m.from) {
		// The address that a server gives for itself replaces one heard from others.
		at := slices.IndexFunc(g.known, func(known membership.Member) bool { return known.ID == member.ID })
		if at >= 0 && i == len(m.rumours) {
			g.known[at] = member
		} else if at < 0 && member.ID != n.Self.ID && !member.Election.IsWildcard() {
			g.known = append(g.known[max(0, len(g.known)+1-limit.KnownServers):], member)
		}
	}
}

// SpreadGossip tells one server at a time who leads, and of some of the cohort and the idle.
func (n *Node) SpreadGossip() {
	g := &n.gossip
	if !n.Gossip || !n.serving || n.Now < g.at {
		return
	}
	g.at, g.turn = n.Now+ordering.Instant(gossipHeartbeats*n.Heartbeat), g.turn+1
	idle := slices.DeleteFunc(slices.Clone(g.known), func(m membership.Member) bool { return n.Active().IsVoter(m.ID) })
	if len(idle) == 0 {
		return
	}
	var rumours []membership.Member
	for _, some := range [][]membership.Member{n.Active().Members, idle} {
		for i := range min(len(some), limit.GossipServers/2) {
			rumours = append(rumours, some[(g.turn+i)%len(some)])
		}
	}
	n.Env.Network.Notify(idle[g.turn%len(idle)].Election, n.encodeNotification(false, rumours...))
}
