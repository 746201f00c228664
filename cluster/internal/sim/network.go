package sim

import (
	"slices"
	"time"

	"zklab/cluster/internal/leadership"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
)

// route is one direction between two servers.
type route struct{ from, to membership.ID }

// network behaves as TCP does. A cut loses notifications, but only holds back what is on a link.
type network struct {
	world *world
	cuts  map[route]bool
	// delays are added to the usual one.
	delays map[route]time.Duration
	// bandwidth, unless 0, is the bytes a second that each server can send. Its links get shares of
	// that, except those with a rate of their own.
	bandwidth          float64
	shares, routeRates map[route]float64
	dropsNotifications bool
	lastLink           ordering.Link
	// ends holds every end of a link that is still open.
	ends []*linkEnd
}

func newNetwork(w *world) network {
	return network{
		world: w, cuts: map[route]bool{}, delays: map[route]time.Duration{},
		shares: map[route]float64{}, routeRates: map[route]float64{},
	}
}

func (n *network) delay(r route) time.Duration {
	return n.world.upTo(n.world.networkDelay) + n.delays[r]
}

func (n *network) carry(message []byte, isNotification bool) []byte {
	if garble := n.world.garble; garble != nil {
		return garble(message, isNotification)
	}
	return message
}

// cut blocks both directions between each of some servers and each of others.
func (n *network) cut(some, others []*server) {
	for _, a := range some {
		for _, b := range others {
			if a != b {
				n.cuts[route{a.id, b.id}], n.cuts[route{b.id, a.id}] = true, true
			}
		}
	}
}

func (n *network) heal() {
	n.dropsNotifications, n.bandwidth = false, 0
	clear(n.routeRates)
	clear(n.cuts)
	clear(n.delays)
	n.pumpAll()
}

func (n *network) pumpAll() {
	for _, end := range n.ends {
		end.pump()
	}
}

// reset breaks a server's links. What was in flight is lost, and the ends find out at different times.
func (n *network) reset(s *server) {
	for _, end := range n.ends {
		if end.owner.server == s {
			for _, e := range []*linkEnd{end, end.peer} {
				e.inbound, e.ended = append(e.inbound[:0], inFlight{closes: true}), true
				e.pump()
			}
		}
	}
}

// listener returns the process that has a port, or nil.
func (n *network) listener(address membership.Address, port func(membership.Member) membership.Address) (*server, *process) {
	i := slices.IndexFunc(n.world.servers, func(s *server) bool { return s.self.Quorum.Host == address.Host })
	if i < 0 {
		n.world.fail("nobody has the address %v", address)
	}
	s := n.world.servers[i]
	if s.process == nil || port(s.process.self) != address {
		return s, nil
	}
	return s, s.process
}

// linkEnd is one process's end of a link. owner is nil where a dial found nobody.
type linkEnd struct {
	network *network
	id      ordering.Link
	owner   *process
	peer    *linkEnd
	// route is that of inbound.
	route   route
	inbound []inFlight
	// ended says that inbound has, or had, the close.
	ended, pumping bool
}

type inFlight struct {
	arrives time.Duration
	message []byte
	// sent is how much of it has left the sender.
	sent   int
	closes bool
}

func (e *linkEnd) push(item inFlight) {
	if e.ended {
		return
	}
	item.arrives = e.network.world.now + e.network.delay(e.route)
	e.inbound, e.ended = append(e.inbound, item), item.closes
	e.pump()
}

// pump delivers the next message when it is due, unless the route is cut.
func (e *linkEnd) pump() {
	if e.pumping || len(e.inbound) == 0 || e.owner == nil {
		return
	}
	e.pumping = true
	w := e.network.world
	bytes, takes := e.nextPacket()
	w.after(max(e.inbound[0].arrives-w.now, takes), func() {
		if e.pumping = false; len(e.inbound) == 0 || e.network.cuts[e.route] {
			return
		}
		e.inbound[0].sent = min(e.inbound[0].sent+bytes, len(e.inbound[0].message))
		item, p := e.inbound[0], e.owner
		if item.sent < len(item.message) {
			e.pump()
			return
		}
		if p.backlogged && !leadership.IsHeartbeat(item.message) {
			return
		}
		if e.inbound = e.inbound[1:]; item.closes {
			e.close()
			p.post(func() { p.engine.LinkClosed(e.id) })
			return
		}
		p.post(func() { p.engine.Receive(e.id, item.message) })
		e.pump()
	})
}

func (e *linkEnd) close() {
	delete(e.owner.links, e.id)
	e.inbound, e.ended = nil, true
	e.network.ends = slices.DeleteFunc(e.network.ends, func(x *linkEnd) bool { return x == e })
	e.peer.push(inFlight{closes: true})
}

func (n *network) newEnd(owner *process, r route) *linkEnd {
	n.lastLink++
	end := &linkEnd{network: n, id: n.lastLink, owner: owner, route: r}
	if owner != nil {
		owner.links[end.id] = end
		n.ends = append(n.ends, end)
	}
	return end
}

// hangUp ends a dead process's links. The last of what it sent may be lost,
// and if its machine died too, nobody is told.
func (n *network) hangUp(p *process, silently bool) {
	for _, end := range slices.Clone(n.ends) {
		if end.owner == p {
			if peer := end.peer; !peer.ended {
				peer.inbound, peer.ended = peer.inbound[:n.world.random.IntN(len(peer.inbound)+1)], silently
			}
			end.close()
		}
	}
}

// Notify implements ordering.Network.
func (p *process) Notify(to membership.Address, message []byte) {
	n := &p.world.network
	election := func(m membership.Member) membership.Address { return m.Election }
	target, _ := n.listener(to, election)
	r, message := route{p.id, target.id}, n.carry(message, true)
	p.world.after(n.delay(r), func() {
		if _, receiver := n.listener(to, election); receiver != nil && !n.cuts[r] && !n.dropsNotifications {
			receiver.post(func() { receiver.engine.Notification(message, p.self.Quorum.Host) })
		}
	})
}

// Dial implements ordering.Network.
func (p *process) Dial(to membership.Address) ordering.Link {
	n := &p.world.network
	target, receiver := n.listener(to, func(m membership.Member) membership.Address { return m.Quorum })
	near, far := n.newEnd(p, route{target.id, p.id}), n.newEnd(receiver, route{p.id, target.id})
	if near.peer, far.peer = far, near; receiver == nil {
		near.push(inFlight{closes: true})
	}
	return near.id
}

// Send implements ordering.Network.
func (p *process) Send(link ordering.Link, head, body []byte) {
	if end := p.links[link]; end != nil {
		end.peer.push(inFlight{message: p.world.network.carry(slices.Concat(head, body), false)})
	}
}

// Stream implements ordering.Network.
func (p *process) Stream(link ordering.Link, snapshot ordering.Snapshot) {
	defer snapshot.Close()
	p.world.checker.stats.SnapshotSyncs++
	for more := true; more; {
		var chunk []byte
		chunk, more = snapshot.Next(nil)
		p.Send(link, chunk, nil)
	}
}

// Close implements ordering.Network.
func (p *process) Close(link ordering.Link) {
	if end := p.links[link]; end != nil {
		end.close()
	}
}
