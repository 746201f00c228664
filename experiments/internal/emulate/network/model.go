package network

import (
	"container/heap"
	"math"
	"math/rand/v2"
	"slices"
	"time"
)

const never = time.Duration(math.MaxInt64)

// model says when packets arrive. Each waits for its sender's link, travels for
// the delay between the two hosts, and waits for its destination's link. Times
// are from any fixed origin, and are the caller's to give.
type model struct {
	network Network
	hosts   []hostState
	random  *rand.Rand
	// shortestDelay is the least time that any packet travels.
	shortestDelay time.Duration

	flight flight
	pool   pool
	sent   uint64
	drops  Drops
}

type hostState struct {
	Link
	fault  Fault
	blocks []Block
	// The link is busy until these times.
	sending, receiving time.Duration
	// lastDue has that of the latest packet to each host, which the next may not overtake.
	lastDue []time.Duration
}

// reset loses what is in flight, and clears all faults and blocks.
func (m *model) reset(n Network) {
	for _, p := range m.flight {
		m.pool.release(p)
	}
	m.flight = m.flight[:0]
	m.network, m.random = n, rand.New(rand.NewPCG(n.Seed, 0))
	m.hosts, m.shortestDelay = make([]hostState, len(n.Rates)), never
	for from := range m.hosts {
		m.hosts[from] = hostState{Link: n.Link(from, Fault{}), lastDue: make([]time.Duration, len(m.hosts))}
		for to := range m.hosts {
			if to != from {
				m.shortestDelay = min(m.shortestDelay, max(0, n.delay(from, to)-n.Jitter))
			}
		}
	}
}

// setFault also brings forward what an earlier fault has held back. Otherwise
// a link that was healed of a minute's delay would stay silent for that minute,
// since no packet overtakes another. One bound for all keeps their order.
func (m *model) setFault(host int, fault Fault, now time.Duration) {
	h := &m.hosts[host]
	h.fault, h.Link = fault, m.network.Link(host, fault)
	var longest time.Duration
	for other := range m.hosts {
		longest = max(longest, m.delay(host, other), m.delay(other, host))
	}
	bound := now + h.Queue + longest
	h.sending, h.receiving = min(h.sending, bound), min(h.receiving, bound)
	for other := range m.hosts {
		h.lastDue[other] = min(h.lastDue[other], bound)
		m.hosts[other].lastDue[host] = min(m.hosts[other].lastDue[host], bound)
	}
	for _, p := range m.flight {
		if p.from == host || p.to == host {
			p.due = min(p.due, bound)
		}
	}
	heap.Init(&m.flight)
}

func (m *model) delay(from, to int) time.Duration {
	return m.network.delay(from, to) + m.hosts[from].fault.Delay + m.hosts[to].fault.Delay
}

func (m *model) jitter() time.Duration {
	most := m.network.Jitter
	return time.Duration(m.random.Int64N(int64(2*most+1))) - most
}

// send takes a copy of a packet that left its host at some time.
func (m *model) send(h header, data []byte, at time.Duration) {
	from, to := &m.hosts[h.from], &m.hosts[h.to]
	start := max(at, from.sending)
	if m.dropsOn(from, start-at) {
		return
	}
	p := m.pool.copyOf(data)
	if p == nil {
		m.drops.Overrun++
		return
	}
	from.sending = start + from.Rate.timeOf(h.wireBytes)
	// A switch passes each frame on once it has all of it. So a packet of many frames
	// takes the slower link's time for all, and the faster link's time for one.
	frame := min(h.wireBytes, frameBytes+framingBytes)
	arrived := max(from.sending+to.Rate.timeOf(frame), start+from.Rate.timeOf(frame)+to.Rate.timeOf(h.wireBytes))
	travel := max(0, m.delay(h.from, h.to)+m.jitter())
	from.lastDue[h.to] = max(from.lastDue[h.to], arrived+travel)
	m.sent++
	p.header, p.due, p.number = h, from.lastDue[h.to], m.sent
	heap.Push(&m.flight, p)
}

// dropsOn decides on a packet that would wait so long for a host's link, and counts it if it is dropped.
func (m *model) dropsOn(h *hostState, wait time.Duration) bool {
	switch {
	case h.fault.Hung:
		m.drops.Hung++
	case h.fault.Loss > 0 && m.random.Float64() < h.fault.Loss:
		m.drops.Loss++
	case wait > h.Queue:
		m.drops.Queue++
	default:
		return false
	}
	return true
}

// nextDue returns the time before which receive has nothing.
func (m *model) nextDue() time.Duration {
	if len(m.flight) == 0 {
		return never
	}
	return m.flight[0].due
}

// receive returns the next packet that has arrived by now, or nil. Release it to the pool.
func (m *model) receive(now time.Duration) *packet {
	for m.nextDue() <= now {
		p := heap.Pop(&m.flight).(*packet)
		if p.queued {
			return p
		}
		to := &m.hosts[p.to]
		due := max(p.due, to.receiving+to.Rate.timeOf(p.wireBytes))
		if to.isBlocked(p.header) {
			m.drops.Partition++
			m.pool.release(p)
			continue
		}
		if m.dropsOn(to, to.receiving-p.due) {
			m.pool.release(p)
			continue
		}
		to.receiving = due
		if due == p.due {
			return p
		}
		p.due, p.queued = due, true
		heap.Push(&m.flight, p)
	}
	return nil
}

func (h *hostState) isBlocked(p header) bool {
	for _, b := range h.blocks {
		hasPort := slices.Contains(b.FromPorts, p.fromPort) || slices.Contains(b.ToPorts, p.toPort)
		if hasPort && b.From == Address(p.from) {
			return true
		}
	}
	return false
}
