package zab

import (
	"slices"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// broadcast is a leader's pipeline.
type broadcast struct {
	// queue holds requests that are not yet proposed. Each server's limit on
	// requests in process bounds it.
	queue []queued
	// spans covers the entries that are not committed, and those to come.
	spans []span
	// batch collects the entries of one flush.
	batch history.Batch
	// told is the last commit that the learners were sent.
	told          wire.Zxid
	judged        *membership.Config
	proposalBytes ordering.Sizes
}

// queued is a run of requests, one frame each. from is nil for the leader's own.
type queued struct {
	from     *learner
	requests []byte
}

// span is a run of entries that need the same quorums: of the configuration
// that was active when they were proposed, and of the last one proposed.
// Needing both is the paper's Activation Property.
type span struct {
	first            wire.Zxid
	began            ordering.Instant
	active, proposed *membership.Config
	// floor commits before or with any other entry of the span. It is an
	// epoch's opening, or a change that may have overtaken others.
	floor wire.Zxid
}

// open proposes the first entry of a won epoch.
func (l *leader) open() {
	l.opening = wire.MakeZxid(l.epoch, 0)
	ensemble, config := l.log.view().ensemble, ""
	if ensemble == 0 {
		ensemble = l.Ensemble
	}
	if l.seedIsUnlogged() && l.Reconfig.Enabled && !l.Standalone {
		config = l.firstConfig().String()
	}
	l.proposeMark(appendOpening(nil, ensemble, config), config)
	l.spans = []span{{began: l.now, active: l.active(), proposed: l.latest(), floor: l.opening}}
}

// firstConfig returns the seed as it is established. A server may list itself
// as 0.0.0.0, which is of no use to others, so it takes the name that they dial.
func (l *leader) firstConfig() membership.Config {
	first := l.Seed
	first.Version, first.Members = l.opening, slices.Clone(first.Members)
	for i := range first.Members {
		if m := &first.Members[i]; m.ID == l.Self.ID && m.Quorum.IsWildcard() && len(l.learners) > 0 {
			m.Quorum.Host, m.Election.Host = l.learners[0].leaderHost, l.learners[0].leaderHost
		}
	}
	return first
}

func (l *leader) flush() {
	if !l.won() {
		if l.discover(); !l.won() {
			return
		}
	}
	l.takeSubmitted(func(requests []byte) { l.queue = append(l.queue, queued{nil, requests}) })
	if l.commit(); l.role != l {
		return
	}
	if l.established() && !l.active().IsVoter(l.Self.ID) {
		l.handOff(l.successor(l.opening))
		return
	}
	l.proposeQueued()
	if l.told < l.log.committed {
		l.sendToLearners(history.Batch{})
	}
	l.apply()
	// Applying may have made room.
	l.proposeQueued()
	if !l.serving && l.established() {
		l.contact = max(l.contact, l.backedAt(l.active()))
	}
	l.serveFrom(l.opening, l.Self.ID)
	if l.exhausted() && l.log.committed == l.log.last {
		l.look("the epoch has run out of zxids")
	}
}

// commit moves the commit point as far as the acks allow.
func (l *leader) commit() {
	for l.log.committed < l.log.last {
		for len(l.spans) > 1 && l.spans[1].first <= l.log.committed+1 {
			l.spans = l.spans[1:]
		}
		s := l.spans[0]
		acked := l.ackedBy(s.active)
		if s.proposed != s.active {
			acked = min(acked, l.ackedBy(s.proposed))
		}
		if len(l.spans) > 1 {
			acked = min(acked, l.spans[1].first-1)
		}
		if acked < s.floor || acked <= l.log.committed {
			return
		}
		if s.proposed == l.pending() {
			if l.activate(s.floor); l.role != l {
				return
			}
		}
		l.log.commit(acked)
	}
}

func (l *leader) ackedBy(config *membership.Config) wire.Zxid {
	return agreed(l, config, l.log.durable, func(learner *learner) wire.Zxid { return learner.acked })
}

func (l *leader) nextZxid() wire.Zxid { return max(l.opening, l.log.last+1, l.batch.Last+1) }
func (l *leader) exhausted() bool     { return l.nextZxid().Counter() > l.Limits.Counter }

func (l *leader) mayPropose() bool {
	return l.serving && !l.exhausted() && l.log.unappliedBytes < l.Limits.UnappliedBytes &&
		(!l.Reconfig.Stalled || l.pending() == nil)
}

// proposeQueued turns requests into entries, in as few batches as it can.
func (l *leader) proposeQueued() {
	done := 0
	for done < len(l.queue) && l.mayPropose() {
		if l.batch.Data == nil {
			l.batch.Data = make([]byte, 0, l.batchCapacity(l.queue[done:]))
		}
		d := wire.NewDecoder(l.queue[done].requests)
		if request := d.Buffer(); d.Err() == nil {
			l.propose(request)
		}
		if l.queue[done].requests = d.Rest(); len(d.Rest()) == 0 {
			done++
		}
	}
	l.queue = slices.Delete(l.queue, 0, done)
	l.seal()
}

// batchCapacity guesses that transactions are a little larger than their requests.
func (l *leader) batchCapacity(queue []queued) (size int) {
	for _, q := range queue {
		if size += len(q.requests); size >= l.Limits.BatchBytes {
			size = l.Limits.BatchBytes
			break
		}
	}
	return size + size/32 + 64
}

func (l *leader) propose(request []byte) {
	data, start := wire.BeginFrame(l.batch.Data)
	data, reconfigures := l.env.Machine.Prepare(append(data, byte(entryPlain)), request, l.nextZxid(), l)
	if reconfigures {
		kind := start + wire.LengthBytes
		l.addEntry(slices.Replace(data, kind, kind+1, appendChange(nil, l.judged.String())...), start)
		l.seal()
		l.proposedChange()
		return
	}
	if l.addEntry(data, start); len(data) >= l.Limits.BatchBytes {
		l.seal()
	}
}

// proposeMark proposes an entry of the engine's own, in a batch of its own.
func (l *leader) proposeMark(header []byte, config string) {
	data, start := wire.BeginFrame(nil)
	l.addEntry(l.env.Machine.PrepareMark(append(data, header...), config), start)
	l.seal()
}

// addEntry counts in the entry that data has gained from start on.
func (l *leader) addEntry(data []byte, start int) {
	zxid := l.nextZxid()
	if start == 0 {
		l.batch.Prev, l.batch.First = l.log.last, zxid
	}
	l.batch.Last, l.batch.Data = zxid, wire.EndFrame(data, start)
	l.proposalBytes.Add(len(data) - start)
}

// seal hands the batch to the disk and to the learners at once.
func (l *leader) seal() {
	batch := l.batch
	if l.batch = (history.Batch{}); batch.Empty() {
		return
	}
	l.sendToLearners(batch)
	if err := l.log.append(batch); err != nil {
		l.fail(err)
	}
}

func (l *leader) sendToLearners(batch history.Batch) {
	l.told = l.log.committed
	for _, learner := range l.learners {
		if learner.syncPoint != 0 {
			l.send(learner.link, message{kind: kindPropose, zxid: l.told, batch: batch})
		}
	}
}
