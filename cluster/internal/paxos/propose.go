package paxos

import (
	"math"

	"zklab/cluster/internal/leadership"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// commandOverheadBytes is about what a command and its stamp add to a request.
const commandOverheadBytes = 32

// draft is the run being built, in the frame that will carry it.
type draft struct {
	// data is nil, or has room for the record's header and then the values.
	data []byte
	// count is of the whole commands, and start is where the next one began.
	count wire.Zxid
	start int
}

func (l *leader) nextSlot() wire.Zxid { return l.last + l.draft.count + 1 }

// windowEnd is the last slot whose configuration is known, since no change that is yet to be executed can reach it.
func (l *leader) windowEnd() wire.Zxid {
	if alpha := l.node.view.alpha; alpha > 0 {
		return l.node.applied + wire.Zxid(alpha)
	}
	return math.MaxInt64
}

// begin returns the draft with a command of this term begun. A new draft gets room for some bytes.
func (l *leader) begin(kind commandKind, room int) []byte { return l.beginIn(l.Promise, kind, room) }

func (l *leader) beginIn(term ballot, kind commandKind, room int) (data []byte) {
	if l.draft.data == nil {
		l.draft.data = make([]byte, recordHeaderBytes, recordHeaderBytes+room+commandOverheadBytes)
	}
	data, l.draft.start = wire.BeginFrame(l.draft.data)
	return beginCommand(data, kind, term)
}

// add completes the command that data has gained.
func (l *leader) add(data []byte) {
	l.ProposalBytes.Add(len(data) - l.draft.start)
	l.draft.data, l.draft.count = wire.EndFrame(data, l.draft.start), l.draft.count+1
	// A run stays within the upper half of a zxid, as a batch does within an epoch.
	if len(data) >= l.Limits.BatchBytes || l.nextSlot().Counter() == 0 {
		l.seal()
	}
}

// fill proposes no-ops up to a slot.
func (l *leader) fill(slot wire.Zxid, term ballot) {
	for l.nextSlot() <= slot {
		l.add(l.beginIn(term, commandNoOp, 0))
	}
	l.seal()
}

func (l *leader) seal() {
	d := l.draft
	if l.draft = (draft{}); d.count > 0 {
		var r record
		r.First, r.Last, r.Data = l.last+1, l.last+d.count, d.data[recordHeaderBytes:]
		l.publish(r, d.data)
	}
}

// publish is Paxos's phase 2a: it hands a run to the disk and to the learners at once. Frame, unless nil, holds its values.
func (l *leader) publish(r record, frame []byte) {
	n := l.node
	r.ballot, r.branch, r.parent, r.chosen = l.Promise, l.tip().branch, l.tip().parent, n.chosen
	if frame == nil {
		frame = r.frame()
	}
	r.appendHeader(frame[:0])
	l.broadcast(leadership.Message{Kind: kindAccept, Zxid: n.chosen, Body: frame})
	n.record(r, frame)
	l.last, l.told, l.open, l.openBytes = r.Last, n.chosen, append(l.open, r.run), l.openBytes+memoryOf(r.run)
	l.progress.wrote(n.journal.written, l.last)
}

func (l *leader) hasRoom() bool {
	return l.nextSlot() <= l.windowEnd() && l.openBytes < l.Limits.UnappliedBytes
}

// closing reports whether a change waits for slots that nobody has proposed in.
func (l *leader) closing() bool { return l.nextSlot() < l.tip().first }

// propose turns requests into commands, in as few runs as it can.
func (l *leader) propose() {
	if l.opening == 0 {
		l.recover()
		return
	}
	if !l.Serving() || l.broken() {
		return
	}
	// Requests may use the window of a change until that is chosen. Those that follow its reply are for the new configuration.
	for l.hasRoom() && !l.retiring() && (!l.closing() || l.node.chosen < l.tip().change) && l.proposeRequest() {
		l.Queue.Pop()
	}
	if l.closing() {
		l.fill(min(l.tip().first-1, l.windowEnd()), l.Promise)
		if !l.closing() {
			l.propose()
		}
	}
	l.seal()
}

// proposeRequest reports false if there is none, or the next must wait.
func (l *leader) proposeRequest() bool {
	request, ok := l.Queue.Peek()
	if !ok || l.Paused() {
		return false
	}
	if change, allowed, is := l.Env.Machine.Reconfig(request); is {
		// The rights may come with a command that is yet to be executed.
		if l.closing() || !allowed && l.node.applied+1 < l.nextSlot() {
			return false
		}
		l.proposeReconfig(request, change, allowed)
		return true
	}
	room := 0
	if l.draft.data == nil {
		slots := min(l.windowEnd()-l.last, wire.Zxid(l.Limits.BatchBytes))
		room = l.Queue.Bytes(min(l.Limits.BatchBytes, int(slots)*(len(request)+wire.LengthBytes)))
		room += (room/(len(request)+wire.LengthBytes) + 1) * commandOverheadBytes
	}
	l.add(l.Env.Machine.Stamp(l.begin(commandRequest, room), request))
	return true
}

func (l *leader) proposeReconfig(request []byte, change wire.Reconfig, allowed bool) {
	config, code := l.weigh(change)
	if code == wire.OK && !allowed {
		config, code = nil, wire.NoAuth
	}
	data := leadership.AppendConfig(wire.AppendInt32(l.begin(commandReconfig, len(request)), code), config)
	if l.add(l.Env.Machine.Stamp(data, request)); config != nil {
		l.proposedChange(config)
	}
}

// latest returns the configuration that will be in force if all goes well.
func (l *leader) latest() *membership.Config {
	if l.tip().change == 0 {
		// The opening may have established the seed since the span began.
		return l.Active()
	}
	return l.tip().config
}

func (l *leader) weigh(change wire.Reconfig) (*membership.Config, wire.Code) {
	// A branch can be ordered by servers whose state is still on its way.
	ready := func(id membership.ID) bool {
		learner := l.Learner(id)
		if learner == nil || learner.Stalled() {
			return id == l.Self.ID
		}
		return l.node.view.alpha == 0 || learner.Synced() && l.peers[learner].whole
	}
	config, code := l.Weigh(leadership.Change{Reconfig: change, From: l.latest(), Version: l.nextSlot(), Ready: ready})
	if code == wire.OK && len(config.Groups) > 0 {
		l.Logger.Warn("refusing a reconfig: hierarchical quorums need replication=zab")
		return nil, wire.Unimplemented
	}
	return config, code
}

// proposedChange puts the slots that a change will govern under its configuration, at once.
func (l *leader) proposedChange(config *membership.Config) {
	l.seal()
	l.Logger.Debug("proposed a configuration", "version", membership.FormatVersion(config.Version))
	s := span{first: config.Version + l.node.view.delay(), config: config, began: l.Now, change: config.Version, agreed: config.Version}
	if l.node.view.alpha == 0 {
		s.branch, s.parent = branchID{Slot: config.Version, Ballot: l.Promise}, l.tip().branch
		l.broadcast(leadership.Message{Kind: kindJoin, Body: s.branch.Append(nil)})
		l.Env.Machine.Branched(s.branch)
	}
	l.spans = append(l.spans, s)
}
