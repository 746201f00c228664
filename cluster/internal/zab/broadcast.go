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

// open proposes the first entry of a won epoch. That also recovers a change that is pending.
//
// Invariant: a new leader cannot tell whether a change in its log was activated elsewhere. So it
// needs a quorum of both configurations, first for promises and then for its opening entry.
//
// Example: leader A proposes to change {A, B, C} to {B, D, E}, and dies when only B has that.
//
//	B  finds the change in its log, so C's promise is not enough
//	B  wins epoch 2 with promises from {B, C} and from {B, D}
//	B  sends C and D its history, with the change, and then the opening
//	B  commits all of that when both quorums hold the opening, and activates the change
//
// For all B knows, A did activate the change, and {D, E} have since elected a leader and
// committed writes. Any quorum of {B, D, E} includes one of them, whose longer history then keeps
// B from winning. testdata/recovery.txt plays this.
func (l *leader) open() {
	l.opening = wire.MakeZxid(l.Promise.Epoch, 0)
	config := l.FirstConfig(l.opening)
	l.proposeMark(appendOpening(nil, cmp.Or(l.log.view().ensemble, l.Ensemble), config), config)
	l.spans = []span{{began: l.Now, active: l.Active(), proposed: l.Latest(), floor: l.opening}}
}

// commit moves the commit point as far as the acks allow.
//
// Invariant: entries commit in order, and each only once it is on the disks of a quorum of the
// configuration that was active when it was proposed, and of the one that was pending, if any.
//
// Example: the leader changes {A, B, C} to {A, D, E}.
//
//	entry        needs a quorum of
//	1  write     {A, B, C}
//	2  change    {A, B, C} and {A, D, E}
//	3  write     {A, B, C} and {A, D, E}
//	4  ACTIVATE  {A, D, E}
//	5  write     {A, D, E}
//
// With acks from A and B alone, only 1 commits. If the change did, an operator might stop B and C,
// which would leave A with the only copy. With acks from A and D alone nothing commits, since
// B and C could elect a leader that lacks these entries. testdata/commit_rule.txt plays both.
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
			l.activate(s.floor)
			if l.Ended() {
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
