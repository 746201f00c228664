package paxos

import (
	"cmp"
	"errors"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/leadership"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// commandKind is the first byte of a slot's value. The ballot of its term follows, and then what each comment says.
type commandKind uint8

const (
	// commandNoOp closes a window, or with no term, fills a hole that a leader left.
	commandNoOp commandKind = iota + 1
	// commandRequest: a stamped request.
	commandRequest
	// commandOpening begins a term: the ensemble, alpha, any first configuration, and a transaction.
	commandOpening
	// commandReconfig: the leader's verdict, the configuration if that is OK, and a stamped request.
	commandReconfig
	// commandRecruit is a change that no client asked for: the configuration, and a transaction.
	commandRecruit
)

func beginCommand(dst []byte, kind commandKind, term ballot) []byte {
	return history.AppendPromise(append(dst, byte(kind)), term)
}

// isChange reports whether a command may lead to another configuration.
func isChange(command []byte) bool {
	return len(command) > 0 && (commandKind(command[0]) == commandReconfig || commandKind(command[0]) == commandRecruit)
}

// requestOf returns a command's stamped request, or nil.
func requestOf(command []byte) []byte {
	d := wire.NewDecoder(command)
	kind := commandKind(d.Byte())
	if history.DecodePromise(&d); kind == commandReconfig {
		d.Int32()
		d.Buffer()
	} else if kind != commandRequest {
		return nil
	}
	return d.Rest()
}

// view is the engine's share of the replicated state, as of the last executed slot.
type view struct {
	ensemble leadership.EnsembleID
	alpha    uint32
	// highest is the latest term that has opened. term is the same, or zero once that has been broken off.
	highest, term ballot
	// branch is the trunk's, and parent that of the slots before it.
	branch, parent branchID
	// active has been in force since a slot was executed. It is nil until a leader establishes one.
	active *membership.Config
	since  wire.Zxid
	// next, unless nil, is chosen and waits for its window to close.
	next *membership.Config
}

// delay is how many slots after its own a change takes effect.
func (v *view) delay() wire.Zxid { return wire.Zxid(max(v.alpha, 1)) }

// verdict is a leader's word on a reconfig, which the replicas repeat.
type verdict struct {
	code   wire.Code
	config []byte
}

func (v verdict) Judge(wire.Reconfig, wire.Zxid) (string, wire.Code) { return string(v.config), v.code }

// execute runs a chosen slot.
func (n *Node) execute(slot wire.Zxid, command []byte) (err error) {
	v, d := &n.view, wire.NewDecoder(command)
	switch kind, term := commandKind(d.Byte()), history.DecodePromise(&d); {
	case kind == commandOpening && compare(term, v.highest) > 0:
		err = n.open(slot, term, &d)
	case term != v.term || term == ballot{}:
		v.term = ballot{}
	case kind == commandRequest:
		_, err = n.run(slot, d.Rest(), verdict{code: wire.Unimplemented})
	case kind == commandReconfig:
		err = n.reconfigure(slot, &d)
	case kind == commandRecruit:
		config := d.Buffer()
		err = errors.Join(n.Env.Machine.Apply(slot, d.Rest()), v.change(slot, config))
	case kind != commandNoOp:
		d.Fail()
	}
	if v.next != nil && slot+1 == v.next.Version+v.delay() {
		v.active, v.since, v.next = v.next, slot, nil
		n.Logger.Debug("a configuration has taken effect", "version", membership.FormatVersion(v.active.Version))
	}
	return cmp.Or(d.Err(), err)
}

func (n *Node) run(slot wire.Zxid, request []byte, judge ordering.Judge) (reconfigures bool, err error) {
	n.txn, reconfigures = n.Env.Machine.Transact(n.txn[:0], request, slot, judge)
	return reconfigures, n.Env.Machine.Apply(slot, n.txn)
}

func (n *Node) open(slot wire.Zxid, term ballot, d *wire.Decoder) error {
	v := &n.view
	ensemble, alpha := leadership.EnsembleID(d.Int64()), uint32(d.Int32())
	if v.highest == (ballot{}) {
		v.ensemble, v.alpha = ensemble, alpha
	}
	v.highest, v.term = term, term
	first, err := leadership.ParseConfig(d.Buffer())
	if first != nil {
		v.active, v.since = first, slot
	}
	return cmp.Or(err, n.Env.Machine.Apply(slot, d.Rest()))
}

func (n *Node) reconfigure(slot wire.Zxid, d *wire.Decoder) error {
	judged := verdict{wire.Code(d.Int32()), d.Buffer()}
	reconfigures, err := n.run(slot, d.Rest(), judged)
	switch {
	case err != nil:
	case reconfigures:
		err = n.view.change(slot, judged.config)
	case judged.code == wire.OK:
		// The session or its rights went after the leader looked. What it proposed since rests on a change that never came.
		n.view.term = ballot{}
	}
	return err
}

// change takes in a configuration that was chosen in a slot. With branches, that validates the one that it began.
func (v *view) change(slot wire.Zxid, text []byte) (err error) {
	if v.next != nil {
		return errors.New("a change was chosen inside the window of another")
	}
	if v.next, err = leadership.ParseConfig(text); err != nil || v.next == nil || v.next.Version != slot {
		return cmp.Or(err, errors.New("a change has no configuration of its own slot"))
	}
	if v.alpha == 0 {
		v.branch, v.parent = branchID{Slot: slot, Ballot: v.term}, v.branch
	}
	return nil
}

func (v *view) append(dst []byte) []byte {
	dst = wire.AppendInt64(wire.AppendInt32(wire.AppendInt64(dst, v.ensemble), v.alpha), v.since)
	dst = v.parent.Append(v.branch.Append(history.AppendPromise(history.AppendPromise(dst, v.highest), v.term)))
	return leadership.AppendConfig(leadership.AppendConfig(dst, v.active), v.next)
}

func decodeView(d *wire.Decoder) (v view, err error) {
	v.ensemble, v.alpha, v.since = leadership.EnsembleID(d.Int64()), uint32(d.Int32()), d.Zxid()
	v.highest, v.term, v.branch, v.parent = history.DecodePromise(d), history.DecodePromise(d), ordering.DecodeBranch(d), ordering.DecodeBranch(d)
	if v.active, err = leadership.ParseConfig(d.Buffer()); err == nil {
		v.next, err = leadership.ParseConfig(d.Buffer())
	}
	return v, cmp.Or(d.Err(), err)
}
