package replica

import (
	"slices"
	"time"

	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/tree"
	"zklab/internal/wire"
)

// primary is what only the leader does: it prepares transactions, expires
// sessions, and sweeps container and TTL nodes.
type primary struct {
	replica  *Replica
	preparer *tree.Preparer
	leases   map[wire.SessionID]lease
	sweepAt  ordering.Instant
}

type lease struct {
	renewed ordering.Instant
	timeout time.Duration
}

// newPrimary grants every session a full timeout, as it cannot know what its predecessor heard.
func newPrimary(r *Replica) *primary {
	p := &primary{
		replica: r, preparer: r.tree.NewPreparer(), leases: map[wire.SessionID]lease{},
		sweepAt: r.now + ordering.Instant(r.options.SweepInterval),
	}
	for session := range r.tree.Sessions() {
		p.grant(session)
	}
	return p
}

func (p *primary) grant(session tree.Session) {
	p.leases[session.ID] = lease{p.replica.now, session.Timeout}
}

func (p *primary) renew(session wire.SessionID) {
	if l, ok := p.leases[session]; ok {
		p.leases[session] = lease{p.replica.now, l.timeout}
	}
}

// admit keeps the leases in step with the order of requests, and reports whether
// one should go ahead. A client takes a resume that succeeds for a full timeout,
// so that renews the lease as it is ordered, and calls off an expiry queued behind it.
func (p *primary) admit(request tree.Request) bool {
	if session, ok := p.replica.tree.Resumes(request); ok {
		p.grant(session)
	}
	if !request.IsExpiry() {
		return true
	}
	_, renewed := p.leases[request.Session]
	return !renewed
}

func (p *primary) review() {
	r := p.replica
	r.takeActivity(p.renew)
	var expired []wire.SessionID
	for session, l := range p.leases {
		// The extra heartbeat is for activity that a follower has yet to report.
		if r.now.Since(l.renewed) > l.timeout+r.options.Heartbeat {
			expired = append(expired, session)
		}
	}
	slices.Sort(expired)
	for _, session := range expired {
		r.options.Logger.Debug("expiring a session", "session", session.String())
		delete(p.leases, session)
		p.submit(tree.ExpireRequest(session))
	}
	if r.now >= p.sweepAt {
		p.sweepAt = r.now + ordering.Instant(r.options.SweepInterval)
		for _, request := range r.tree.Sweep(r.wall, r.options.SweepMax) {
			p.submit(request)
		}
	}
}

func (p *primary) submit(request tree.Request) {
	p.replica.engine.Submit(request.Append(origin{}.append(nil)))
}
