package paxos

import (
	"cmp"
	"errors"
	"math"

	"zklab/cluster/internal/leadership"
	"zklab/cluster/internal/limit"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// follower is an acceptor's link to one leader.
type follower struct {
	*leadership.Follower
	node *Node
	// end is the last slot that the leader has sent, or 0 before it has said where it starts.
	end      wire.Zxid
	progress progress
	// acked and ackedWhole are what the leader was last told.
	acked      wire.Zxid
	ackedWhole bool
	// waiting is the bytes that came while the state did not. overrun says that some had to be let go.
	waiting int
	overrun bool
}

// Follow implements leadership.Protocol.
func (n *Node) Follow(f *leadership.Follower) leadership.Following {
	return &follower{Follower: f, node: n}
}

// Detail has whether the state is whole, and the server's line, by which it could be recruited.
func (f *follower) Detail() []byte {
	return wire.AppendString(wire.AppendBool(nil, f.node.Whole()), f.Self.String())
}

func (f *follower) Leave() { f.node.endFetch() }

func (f *follower) Obey(m leadership.Message) error {
	d := wire.NewDecoder(m.Body)
	switch {
	case m.Kind == kindPrepare:
		f.report(m.Zxid)
	case m.Kind == kindStart && f.end == 0 && m.Zxid >= origin:
		return f.start(m.Zxid, &d)
	case f.end == 0:
		return m.OutOfTurn()
	case m.Kind == kindAccept:
		return f.accept(m)
	case m.Kind == kindJoin:
		f.Env.Machine.Branched(ordering.DecodeBranch(&d))
	case m.Kind == kindAgreed:
		// What the sync point covers is answered before the service begins, and may be the very requests that are then sent again.
		if id, after := ordering.DecodeBranch(&d), d.Zxid(); f.Serving() {
			f.node.speculate(id, max(after, f.SyncPoint), m.Zxid)
		}
	default:
		return m.OutOfTurn()
	}
	return d.Err()
}

// report is Paxos's phase 1b. The promise that it rests on was durable before the hello.
func (f *follower) report(after wire.Zxid) {
	for _, b := range f.node.accepted {
		for _, r := range b.runs.between(after, math.MaxInt64) {
			f.SendWith(f.Link, leadership.Message{Kind: kindReport, Body: r.Data}, record{run: r}.appendHeader)
		}
	}
	f.Send(f.Link, leadership.Message{Kind: kindReported})
}

func (f *follower) start(after wire.Zxid, d *wire.Decoder) error {
	n := f.node
	f.end = after
	if len(d.Rest()) == 0 {
		if after > n.applied {
			return errors.New("the leader's proposals would leave a gap")
		}
		f.progress.durable = after
		return nil
	}
	source := membership.Address{Host: d.Text(), Port: uint16(d.Int32())}
	if d.Err() != nil {
		return d.Err()
	}
	n.record(record{floor: after}, nil)
	f.progress.wrote(n.journal.written, after)
	sources := []membership.Address{f.Leader.Quorum}
	if source.Port != 0 {
		sources = append([]membership.Address{source}, sources...)
	}
	n.fetchState(sources, f.GiveUp)
	return nil
}

// accept is Paxos's phase 2b, which acknowledge completes.
func (f *follower) accept(m leadership.Message) error {
	n := f.node
	if len(m.Body) > 0 {
		r, err := decodeFrame(m.Body)
		if !n.Whole() {
			f.waiting += len(m.Body)
		}
		if f.waiting > limit.WaitingFactor*f.Limits.UnappliedBytes {
			f.overrun = true
		}
		if f.overrun {
			return nil
		}
		if err != nil || r.First != f.end+1 || r.ballot != f.Promise || r.floor != 0 {
			return cmp.Or(err, m.OutOfTurn())
		}
		n.record(r, m.Body)
		f.end = r.Last
		f.progress.wrote(n.journal.written, f.end)
	}
	n.chosen = max(n.chosen, min(m.Zxid, f.end))
	return nil
}

func (f *follower) acknowledge() {
	durable, whole := f.progress.update(&f.node.journal), f.node.Whole()
	if f.overrun && whole {
		f.GiveUp("the state took so long that proposals were missed")
	} else if durable > f.acked || durable != 0 && whole != f.ackedWhole {
		f.acked, f.ackedWhole = durable, whole
		f.SendWith(f.Link, leadership.Message{Kind: kindAccepted, Zxid: durable}, func(dst []byte) []byte { return wire.AppendBool(dst, whole) })
	}
}

// speculate tells the machine of the requests that a branch has agreed on, after one slot and up to another.
func (n *Node) speculate(id branchID, after, through wire.Zxid) {
	for _, r := range n.accepted.runsOf(id).between(max(after, n.applied), through) {
		for _, command := range r.Entries() {
			if request := requestOf(command); request != nil {
				n.Env.Machine.Speculated(request, id)
			}
		}
	}
}
