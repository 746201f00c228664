package leadership

import (
	"cmp"
	"slices"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// freshHeartbeats is how long a notification counts. Whoever needs one asks again every heartbeat.
const freshHeartbeats = 4

// serverState is a server's part in the election, as in ZooKeeper's ServerState.
type serverState uint8

const (
	stateLooking serverState = iota
	stateFollowing
	// stateCandidate asks for promises. It is Zab's NEWEPOCH, and begins Paxos's first phase.
	stateCandidate
	// stateLeading has won its epoch.
	stateLeading
)

// notification is what a server tells others about itself, on their election ports.
// Notifications only steer who stands and who follows whom. Safety never rests on one.
type notification struct {
	from     membership.Member
	ensemble EnsembleID
	state    serverState
	promise  history.Promise
	last     wire.Zxid
	voter    bool
	offer    support
	// leader is whom a follower follows.
	leader membership.Member
	// asks wants a notification in return.
	asks bool
	// rumours are members of the cohort and idle servers that the sender knows of, if it gossips.
	rumours []membership.Member
}

const memberBytesMin = 16

func appendMember(dst []byte, m membership.Member) []byte {
	dst = wire.AppendString(wire.AppendInt64(dst, m.ID), m.Quorum.Host)
	return wire.AppendInt32(dst, uint32(m.Quorum.Port)<<16|uint32(m.Election.Port))
}

func decodeMember(d *wire.Decoder) membership.Member {
	id, host, ports := membership.ID(d.Int64()), d.Text(), uint32(d.Int32())
	return membership.Member{
		ID:       id,
		Quorum:   membership.Address{Host: host, Port: uint16(ports >> 16)},
		Election: membership.Address{Host: host, Port: uint16(ports)},
	}
}

func (m *notification) append(dst []byte) []byte {
	dst = append(wire.AppendInt64(appendMember(dst, m.from), m.ensemble), byte(m.state))
	dst = wire.AppendInt64(history.AppendPromise(dst, m.promise), m.last)
	dst = append(wire.AppendBool(dst, m.voter), byte(m.offer))
	dst = wire.AppendInt32(wire.AppendBool(appendMember(dst, m.leader), m.asks), int32(len(m.rumours)))
	for _, member := range m.rumours {
		dst = appendMember(dst, member)
	}
	return dst
}

func decodeNotification(encoded []byte) (notification, error) {
	d := wire.NewDecoder(encoded)
	m := notification{
		from: decodeMember(&d), ensemble: EnsembleID(d.Int64()), state: serverState(d.Byte()),
		promise: history.DecodePromise(&d), last: d.Zxid(), voter: d.Bool(), offer: decodeSupport(&d),
		leader: decodeMember(&d), asks: d.Bool(),
	}
	for range d.Count(memberBytesMin) {
		m.rumours = append(m.rumours, decodeMember(&d))
	}
	if m.state > stateLeading {
		d.Fail()
	}
	return m, d.Err()
}

// peer is another server's last notification.
type peer struct {
	notification
	heard ordering.Instant
}

// peers is what notifications have taught a node.
type peers struct {
	// fresh holds the peers heard lately.
	fresh []*peer
	// epoch is the highest that any server is known to have promised.
	epoch wire.Epoch
	// foreign is the last other ensemble that was reported.
	foreign EnsembleID
}

func (p *peers) get(id membership.ID) *peer {
	for _, known := range p.fresh {
		if known.from.ID == id {
			return known
		}
	}
	return nil
}

func (n *Node) forgetStalePeers() {
	n.peers.fresh = slices.DeleteFunc(n.peers.fresh, func(p *peer) bool {
		return n.Now.Since(p.heard) > freshHeartbeats*n.Heartbeat
	})
}

// Notification implements ordering.Engine.
func (n *Node) Notification(encoded []byte, host string) {
	m, err := decodeNotification(encoded)
	if err != nil || m.from.ID == n.Self.ID || n.isForeign(m.from.ID, m.ensemble) {
		return
	}
	if m.from.Quorum.IsWildcard() {
		if listed, ok := n.Latest().Member(m.from.ID); ok && !listed.Quorum.IsWildcard() {
			host = listed.Quorum.Host
		}
		m.from.Quorum.Host, m.from.Election.Host = host, host
	}
	n.forgetStalePeers()
	sender := n.peers.get(m.from.ID)
	if sender == nil {
		if len(n.peers.fresh) >= membership.MembersMax {
			return
		}
		sender = &peer{}
		n.peers.fresh = append(n.peers.fresh, sender)
	}
	*sender = peer{m, n.Now}
	n.peers.epoch = max(n.peers.epoch, m.promise.Epoch)
	n.overhear(m)
	n.role.notified(sender)
	if m.asks {
		n.Env.Network.Notify(m.from.Election, n.encodeNotification(false))
	}
}

// isForeign reports whether a peer's history is that of another ensemble.
func (n *Node) isForeign(id membership.ID, ensemble EnsembleID) bool {
	ours := n.protocol.EnsembleID()
	if ours == 0 || ensemble == 0 || ensemble == ours {
		return false
	}
	if n.peers.foreign != ensemble {
		n.peers.foreign = ensemble
		n.Logger.Error("refusing a peer from another ensemble: check its server lines and its dataDir", "peer", id)
	}
	return true
}

func (n *Node) encodeNotification(asks bool, rumours ...membership.Member) []byte {
	m := notification{
		from: n.Self, ensemble: n.protocol.EnsembleID(), promise: n.Promise, last: n.protocol.Last(),
		voter: n.Latest().IsVoter(n.Self.ID), offer: n.offer(), asks: asks, rumours: rumours,
	}
	n.role.describe(&m)
	return m.append(make([]byte, 0, 128))
}

// askEveryone sends a notification to every address at which a server may be. Two
// servers can be on either side of a change of ports, so one id may have several.
func (n *Node) askEveryone() {
	encoded := n.encodeNotification(true)
	var asked []membership.Address
	ask := func(m membership.Member) {
		if m.ID != n.Self.ID && !m.Election.IsWildcard() && !slices.Contains(asked, m.Election) {
			asked = append(asked, m.Election)
			n.Env.Network.Notify(m.Election, encoded)
		}
	}
	for _, config := range []*membership.Config{n.Latest(), n.Active(), cmp.Or(n.announced, &n.Seed), &n.Seed} {
		for _, m := range config.Members {
			ask(m)
		}
	}
	for _, p := range n.peers.fresh {
		ask(p.from)
	}
	for _, m := range n.gossip.known {
		ask(m)
	}
}
