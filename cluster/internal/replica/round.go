package replica

import (
	"time"

	"zklab/cluster/internal/ordering"
)

// Advance begins a round: it sets the time for the inputs that follow.
// Only transactions see the wall clock.
func (r *Replica) Advance(now ordering.Instant, wall time.Time) {
	r.now, r.wall = now, wall
	r.engine.Advance(now)
}

// Flush ends a round: it acts on the inputs, and returns the latest time for the next Advance.
// The engine's part is in zab/round.go or paxos/round.go.
func (r *Replica) Flush() (wake ordering.Instant, err error) {
	if r.now >= r.reviewAt {
		r.review()
	}
	wake, err = r.flushEngine()
	r.unlock()
	r.wakeConns()
	if r.primary != nil {
		r.primary.preparer.Applied(r.tree.Zxid())
	}
	r.snapshotIfDue()
	return min(wake, r.reviewAt), err
}

// review looks over the connections, the window and the sessions, once in each heartbeat.
func (r *Replica) review() {
	r.reviewAt = r.now + ordering.Instant(r.options.Heartbeat)
	r.closeCutOff()
	r.keepWaitingClients()
	if r.serving.Load() {
		r.window.sessions = r.tree.Stats().Sessions
		r.window.review(r.now, r.engine.Queueing(), r.options.DrainTime)
	}
	if r.primary != nil {
		r.primary.review()
	}
}

// flushEngine goes on for as long as a flush leaves the connections with something to submit:
// their unanswered writes, if there is a new leader, or writes that now fit in the window.
func (r *Replica) flushEngine() (wake ordering.Instant, err error) {
	for {
		wake, err = r.engine.Flush()
		r.contact.Store(int64(r.engine.Contact()))
		if err != nil {
			return wake, err
		}
		if r.resumed {
			r.resumeConns()
			continue
		}
		submitted := r.takeTurns()
		if !submitted {
			return wake, nil
		}
	}
}

func (r *Replica) snapshotIfDue() {
	if !r.serving.Load() || !r.snapshots.due(&r.options, r.host.LogBytes()) {
		return
	}
	r.snapshots.restart(r.options.Random, r.host.LogBytes())
	r.snapshots.saving = true
	r.host.SaveSnapshot(r.engine.Snapshot())
}
