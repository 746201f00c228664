package replica

import (
	"net/netip"
	"time"

	"zklab/cluster/internal/ordering"
	"zklab/internal/wire"
)

// Traffic counts packets, and the time from a request's arrival to its reply.
// The clock is read once for each batch, so a read that is answered on arrival counts as 0.
type Traffic struct {
	Received, Sent                     int64
	Answered                           int64
	LatencyMin, LatencySum, LatencyMax time.Duration
}

// LatencyMean is 0 before the first reply.
func (t Traffic) LatencyMean() time.Duration { return t.LatencySum / time.Duration(max(t.Answered, 1)) }

func (t *Traffic) add(more Traffic) {
	if more.Answered > 0 && (t.Answered == 0 || more.LatencyMin < t.LatencyMin) {
		t.LatencyMin = more.LatencyMin
	}
	t.Received += more.Received
	t.Sent += more.Sent
	t.Answered += more.Answered
	t.LatencySum += more.LatencySum
	t.LatencyMax = max(t.LatencyMax, more.LatencyMax)
}

// ConnStats describes one connection.
type ConnStats struct {
	Traffic
	Peer        netip.AddrPort
	Established time.Time
	// Session is 0 until the handshake is done.
	Session wire.SessionID
	Timeout time.Duration
	Queued  int

	LastOp      wire.Op
	LastXid     wire.Xid
	LastZxid    wire.Zxid
	LastReply   ordering.Instant
	LastLatency time.Duration
}

func (s *ConnStats) answered(request queued, zxid wire.Zxid, now ordering.Instant) {
	// The loop's reading of the clock can be older than the connection's.
	latency := max(now.Since(request.arrived), 0)
	s.add(Traffic{Sent: 1, Answered: 1, LatencyMin: latency, LatencySum: latency, LatencyMax: latency})
	s.LastOp, s.LastZxid, s.LastReply, s.LastLatency = request.Op, zxid, now, latency
	if request.Xid >= 0 {
		s.LastXid = request.Xid
	}
}

// Stats is a summary of a replica's clients.
type Stats struct {
	Traffic
	Conns       []ConnStats
	Outstanding int
}

// Stats gathers the counters, which the request path keeps apart for each connection.
func (r *Replica) Stats() Stats {
	stats := Stats{Traffic: r.retired, Outstanding: int(r.outstanding.Load())}
	for _, c := range r.conns {
		c.mu.Lock()
		conn := c.stats
		conn.Session, conn.Timeout, conn.Queued = c.session.ID, c.session.Timeout, c.queue.count
		c.mu.Unlock()
		stats.Conns = append(stats.Conns, conn)
		stats.add(conn.Traffic)
	}
	return stats
}

// ResetConnStats starts each connection's counters again from 0.
func (r *Replica) ResetConnStats() {
	for _, c := range r.conns {
		c.mu.Lock()
		r.retired.add(c.stats.Traffic)
		c.stats.Traffic = Traffic{}
		c.mu.Unlock()
	}
}

// ResetStats starts all counters again from 0.
func (r *Replica) ResetStats() {
	r.ResetConnStats()
	r.retired = Traffic{}
}
