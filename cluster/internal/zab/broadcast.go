package zab

import (
	"cmp"
	"slices"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// broadcast is a leader's pipeline.
type broadcast struct {
	// spans covers the entries that are not committed, and those to come.
	spans []span
	// batch collects the entries of one flush.
	batch history.Batch
	// told is the last commit that the learners were sent.
	told   wire.Zxid
	judged *membership.Config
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

// Open implements leadership.Leading: it proposes the first entry of a won epoch.
func (l *leader) Open() {
	l.opening = wire.MakeZxid(l.Promise.Epoch, 0)
	config := l.FirstConfig(l.opening)
	l.proposeMark(appendOpening(nil, cmp.Or(l.log.view().ensemble, l.Ensemble), config), config)
	l.spans = []span{{began: l.Now, active: l.Active(), proposed: l.Latest(), floor: l.opening}}
}

// Flush implements leadership.Leading.
func (l *leader) Flush() {
	if l.commit(); l.Ended() {
		return
	}
	if l.Established() && !l.Active().IsVoter(l.Self.ID) {
		l.handOff(l.successor(l.opening))
		return
	}
	l.proposeQueued()
	if l.told < l.log.committed {
		l.sendToLearners(history.Batch{})
	}
	l.node.Apply()
	// Applying may have made room.
	l.proposeQueued()
	l.Serve(l.opening)
	if l.exhausted() && l.log.committed == l.log.last {
		l.Look("the epoch has run out of zxids")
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
		if s.proposed == l.Pending() {
			if l.activate(s.floor); l.Ended() {
				return
			}
		}
		l.log.commit(acked)
	}
}

func (l *leader) ackedBy(config *membership.Config) wire.Zxid {
	return l.AckedBy(config, l.log.durable)
}

func (l *leader) nextZxid() wire.Zxid { return max(l.opening, l.log.last+1, l.batch.Last+1) }
func (l *leader) exhausted() bool     { return l.nextZxid().Counter() > l.Limits.Counter }

func (l *leader) mayPropose() bool {
	return l.Serving() && !l.Paused() && !l.exhausted() && l.log.unappliedBytes < l.Limits.UnappliedBytes &&
		(!l.Reconfig.Stalled || l.Pending() == nil)
}

// proposeQueued turns requests into entries, in as few batches as it can.
func (l *leader) proposeQueued() {
	for l.mayPropose() {
		request, ok := l.Queue.Peek()
		if !ok {
			break
		}
		if l.batch.Data == nil {
			// Transactions are a little larger than their requests.
			size := l.Queue.Bytes(l.Limits.BatchBytes)
			l.batch.Data = make([]byte, 0, size+size/32+64)
		}
		l.propose(request)
		l.Queue.Pop()
	}
	l.seal()
}

func (l *leader) propose(request []byte) {
	data, start := wire.BeginFrame(l.batch.Data)
	data, reconfigures := l.Env.Machine.Prepare(append(data, byte(entryPlain)), request, l.nextZxid(), l)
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
	l.addEntry(l.Env.Machine.PrepareMark(append(data, header...), config), start)
	l.seal()
}

// addEntry counts in the entry that data has gained from start on.
func (l *leader) addEntry(data []byte, start int) {
	zxid := l.nextZxid()
	if start == 0 {
		l.batch.Prev, l.batch.First = l.log.last, zxid
	}
	l.batch.Last, l.batch.Data = zxid, wire.EndFrame(data, start)
	l.ProposalBytes.Add(len(data) - start)
}

// seal hands the batch to the disk and to the learners at once.
func (l *leader) seal() {
	batch := l.batch
	if l.batch = (history.Batch{}); batch.Empty() {
		return
	}
	l.sendToLearners(batch)
	if err := l.log.append(batch); err != nil {
		l.Fail(err)
	}
}

func (l *leader) sendToLearners(batch history.Batch) {
	l.told = l.log.committed
	for _, learner := range l.Learners {
		if learner.SyncPoint != 0 {
			l.sendProposal(learner, l.told, batch)
		}
	}
}
