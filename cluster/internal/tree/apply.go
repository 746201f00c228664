package tree

import (
	"errors"
	"fmt"
	"slices"

	"zklab/cluster/internal/limit"
	"zklab/cluster/internal/tree/acl"
	"zklab/internal/wire"
)

// SessionChange is what a transaction did to a session.
type SessionChange uint8

// The changes.
const (
	SessionUnchanged SessionChange = iota
	SessionOpened
	SessionResumed
	SessionClosed
)

// Outcome is what a server needs to know of an applied transaction.
type Outcome struct {
	// Code is for the reply header. A multi whose entry failed has OK.
	Code   wire.Code
	Change SessionChange
	// Session is the one that changed, if any.
	Session Session
}

// applier is the transaction being applied.
type applier struct {
	*Tree
	d         wire.Decoder
	now       int64
	lastACL   *acl.List
	reply     []byte
	wantReply bool
}

// Apply carries out a transaction, fires watches and, if wantReply, appends
// the body of the reply. It keeps no reference to txn. An error means that txn
// is corrupt or does not follow from this state. Part of it may have taken
// effect, so the replica must stop.
func (t *Tree) Apply(zxid wire.Zxid, txn []byte, reply []byte, wantReply bool) (Outcome, []byte, error) {
	if zxid <= t.zxid {
		return Outcome{}, reply, fmt.Errorf("transaction %v does not follow %v", zxid, t.zxid)
	}
	t.zxid = zxid
	a := applier{Tree: t, d: wire.NewDecoder(txn), reply: reply, wantReply: wantReply}
	outcome, err := a.apply()
	if a.d.Err() != nil || err == nil && len(a.d.Rest()) > 0 {
		err = wire.ErrMalformed
	}
	if err != nil {
		return Outcome{}, reply, fmt.Errorf("transaction %v: %w", zxid, err)
	}
	return outcome, a.reply, nil
}

func (a *applier) apply() (Outcome, error) {
	switch kind := txnKind(a.d.Byte()); kind {
	case txnWrite:
		a.now = a.d.Int64()
		return Outcome{}, a.step(wire.Op(a.d.Byte()))
	case txnMulti:
		return Outcome{}, a.multi()
	case txnRefused:
		return Outcome{Code: wire.Code(a.d.Int32())}, nil
	case txnRefusedMulti:
		a.refusedMulti()
	case txnSync:
		if path := a.d.Buffer(); a.wantReply {
			a.reply = wire.AppendString(a.reply, path)
		}
	case txnConnect:
		return a.connect()
	case txnClose:
		return a.closeSession()
	case txnConfig:
		a.setConfig()
	case txnEmpty:
	default:
		return Outcome{}, fmt.Errorf("kind %d is unknown to this version", kind)
	}
	return Outcome{}, nil
}

func (a *applier) multi() error {
	for a.now = a.d.Int64(); len(a.d.Rest()) > 0; {
		op := wire.Op(a.d.Byte())
		if a.wantReply {
			a.reply = wire.MultiHeader{Op: op}.Append(a.reply)
		}
		if err := a.step(op); err != nil {
			return err
		}
	}
	if a.wantReply {
		a.reply = wire.AppendMultiEnd(a.reply)
	}
	return nil
}

func (a *applier) refusedMulti() {
	entries, culprit, code := a.d.Int32(), a.d.Int32(), wire.Code(a.d.Int32())
	if culprit < 0 || culprit >= entries || entries > limit.MultiEntries {
		a.d.Fail()
	}
	if !a.wantReply || a.d.Err() != nil {
		return
	}
	for range culprit {
		a.reply = wire.AppendMultiError(a.reply, wire.OK)
	}
	a.reply = wire.AppendMultiError(a.reply, code)
	for range entries - culprit - 1 {
		a.reply = wire.AppendMultiError(a.reply, wire.RuntimeInconsistency)
	}
	a.reply = wire.AppendMultiEnd(a.reply)
}

func (a *applier) connect() (Outcome, error) {
	s := decodeSession(&a.d)
	switch i, live := a.findSession(s.ID); {
	case s.Grant != a.zxid:
		return Outcome{}, fmt.Errorf("it was prepared as %v", s.Grant)
	case live:
		a.sessions[i] = s
		return Outcome{Change: SessionResumed, Session: s}, nil
	case s.ID == wire.SessionID(a.zxid):
		a.sessions = slices.Insert(a.sessions, i, s)
		return Outcome{Change: SessionOpened, Session: s}, nil
	}
	return Outcome{}, fmt.Errorf("no session %v to resume", s.ID)
}

func (a *applier) closeSession() (Outcome, error) {
	id := wire.SessionID(a.d.Int64())
	i, live := a.findSession(id)
	if !live {
		return Outcome{}, fmt.Errorf("no session %v to close", id)
	}
	for _, text := range a.Ephemerals(id) {
		path := []byte(text)
		a.delete(a.find(path), path)
	}
	s := a.sessions[i]
	a.sessions = slices.Delete(a.sessions, i, i+1)
	return Outcome{Change: SessionClosed, Session: s}, nil
}

func (a *applier) setConfig() {
	a.now = a.d.Int64()
	text := a.d.Buffer()
	if a.d.Err() != nil {
		return
	}
	a.setData(a.config, []byte(wire.ConfigPath), text, wire.AnyVersion)
	if a.wantReply {
		a.reply = a.appendDataAndStat(a.reply, a.config)
	}
}

func (a *applier) step(op wire.Op) error {
	if op == wire.OpCheck {
		return nil
	}
	path := a.d.Buffer()
	var err error
	if op == wire.OpCreate || op == wire.OpCreate2 {
		err = a.create(op, path)
	} else {
		err = a.change(op, path)
	}
	if err != nil {
		return fmt.Errorf("%v %q: %w", op, path, err)
	}
	return nil
}

// change applies a step on a node that exists.
func (a *applier) change(op wire.Op, path []byte) error {
	id := a.find(path)
	if id == 0 || len(path) == 0 {
		return wire.NoNode
	}
	switch op {
	case wire.OpSetData:
		data := a.d.Buffer()
		if a.d.Err() != nil {
			return a.d.Err()
		}
		a.setData(id, path, data, nextVersion(a.nodes.At(id).version))
	case wire.OpSetACL:
		list := a.acls.decode(&a.d, nil)
		if a.d.Err() != nil {
			return a.d.Err()
		}
		x, n := a.editExtra(id), a.edit(id)
		a.acls.release(n.acl)
		n.acl, x.aversion = a.acls.acquire(list), nextVersion(x.aversion)
	case wire.OpDelete:
		if builtIn(path) || a.extraOf(a.nodes.At(id)).numChildren != 0 {
			return errors.New("the node is built in or has children")
		}
		a.delete(id, path)
		return nil
	default:
		return wire.Unimplemented
	}
	if a.wantReply {
		a.reply = a.appendStat(a.reply, id)
	}
	return nil
}

func (a *applier) create(op wire.Op, path []byte) error {
	data := a.d.Buffer()
	a.lastACL = a.acls.decode(&a.d, a.lastACL)
	life := decodeLifetime(&a.d)
	if a.d.Err() != nil || !validPath(path) {
		return wire.ErrMalformed
	}
	parentPath, name := splitPath(path)
	parent := a.find(parentPath)
	if err := a.admit(parent, name, life); err != nil {
		return err
	}
	n := node{czxid: a.zxid, mzxid: a.zxid, ctime: a.now, mtime: a.now, parent: parent}
	id := a.insert(n, extra{lifetime: life}, name, data, a.lastACL)
	a.editExtra(parent).creates++
	a.fire(wire.NodeCreated, path, a.lastACL)
	a.childrenChanged(parent, parentPath, +1)
	if a.wantReply {
		if a.reply = wire.AppendString(a.reply, path); op == wire.OpCreate2 {
			a.reply = a.appendStat(a.reply, id)
		}
	}
	return nil
}

// admit returns the invariant, if any, that a new node would break.
func (t *Tree) admit(parent nodeID, name []byte, life lifetime) error {
	switch {
	case parent == 0:
		return wire.NoNode
	case !validName(name):
		return wire.BadArguments
	case t.child(parent, name) != 0:
		return wire.NodeExists
	case t.extraOf(t.nodes.At(parent)).owner != 0:
		return wire.NoChildrenForEphemerals
	}
	if life.owner != 0 {
		if _, live := t.findSession(life.owner); !live {
			return wire.SessionExpired
		}
	}
	return nil
}

func (a *applier) delete(id nodeID, path []byte) {
	parent, list := a.nodes.At(id).parent, a.aclOf(id)
	parentPath, _ := splitPath(path)
	a.remove(id)
	a.fire(wire.NodeDeleted, path, list)
	a.childrenChanged(parent, parentPath, -1)
}

func (a *applier) childrenChanged(parent nodeID, path []byte, more int32) {
	a.editExtra(parent).pzxid = a.zxid
	for id := parent; id != 0; id = a.nodes.At(id).parent {
		a.extras.At(a.nodes.At(id).extra).descendants += more // no snapshot holds this count
	}
	a.sweepable.update(parent)
	a.fire(wire.NodeChildrenChanged, path, a.aclOf(parent))
}

func (a *applier) setData(id nodeID, path, data []byte, version int32) {
	n := a.edit(id)
	a.setContent(n, a.name(n), data)
	n.mzxid, n.mtime, n.version = a.zxid, a.now, version
	if id == a.config {
		a.seedConfig.Store(nil)
	}
	a.sweepable.update(id)
	a.fire(wire.NodeDataChanged, path, a.aclOf(id))
}
