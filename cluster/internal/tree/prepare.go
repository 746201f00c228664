package tree

import (
	"bytes"
	"crypto/subtle"
	"hash/maphash"
	"time"

	"zklab/cluster/internal/limit"
	"zklab/cluster/internal/tree/acl"
	"zklab/internal/wire"
)

// Preparer turns requests into transactions, judging each against the state
// as it will be once those before it are applied. While it is in use, the tree
// must apply its transactions, in order, and no others.
type Preparer struct {
	// Options are the tree's, unless replicas that must agree are given a leader's.
	Options Options
	tree    *Tree
	// The journals hold whole states and not differences, so an entry stays
	// true between Apply and Applied.
	nodes    journal[uint64, nodeState]       // by the hash of the path
	sessions journal[wire.SessionID, Session] // the zero Session is a closed one
	// created has the path of each ephemeral in nodes, by owner.
	created journal[wire.SessionID, struct{}]

	draft
	sequenced []byte
}

// draft is the transaction being prepared.
type draft struct {
	request Request
	zxid    wire.Zxid
	now     int64
	// lastACL is the ACL last resolved, and sentACL what the client sent for it.
	lastACL      *acl.List
	sentACL      []byte
	aclBytesLeft int
}

// nodeState is all that a later request can depend on. The zero state is a missing node.
type nodeState struct {
	lifetime
	acl                  *acl.List
	mtime                int64
	version, aversion    int32
	creates, numChildren int32
}

func (s nodeState) exists() bool { return s.acl != nil }

// NewPreparer returns a Preparer for the transactions that follow t.Zxid().
func (t *Tree) NewPreparer() *Preparer { return &Preparer{Options: t.options, tree: t} }

// Applied forgets the transactions up to zxid, which the tree now holds.
func (p *Preparer) Applied(zxid wire.Zxid) {
	p.nodes.forget(zxid)
	p.sessions.forget(zxid)
	p.created.forget(zxid)
}

// Prepare appends exactly one transaction, which for a refused request changes
// nothing but the zxid. It keeps no reference to r. A reconfig needs PrepareReconfig.
func (p *Preparer) Prepare(dst []byte, r Request, zxid wire.Zxid, now time.Time) []byte {
	aclBytes := len(r.Body) + limit.ACLGrowthBytes
	p.draft = draft{request: r, zxid: zxid, now: now.UnixMilli(), aclBytesLeft: aclBytes}
	txn, code := p.prepare(dst)
	p.draft = draft{}
	if code != wire.OK {
		return appendRefusal(dst, code)
	}
	return txn
}

// PrepareReconfig is Prepare for a reconfig. The verdict is the outcome of all
// its tests but those of the session and the ACL, and configText is the
// configuration that it leads to if accepted.
func (p *Preparer) PrepareReconfig(dst []byte, r Request, zxid wire.Zxid, now time.Time, verdict wire.Code, configText string) (_ []byte, accepted bool) {
	path := []byte(wire.ConfigPath)
	config := p.node(path)
	code := p.checkSession(r)
	if code == wire.OK || verdict == wire.ReconfigDisabled {
		code = verdict
	}
	if code == wire.OK && !p.Options.allows(config.acl, r.Auth, wire.PermWrite) {
		code = wire.NoAuth
	}
	if code != wire.OK {
		return appendRefusal(dst, code), false
	}
	p.zxid = zxid
	config.version, config.mtime = wire.AnyVersion, now.UnixMilli()
	p.record(path, config)
	return appendConfig(dst, configText, now), true
}

// MayReconfigure reports whether PrepareReconfig would now pass r's session and rights.
func (t *Tree) MayReconfigure(r Request) bool {
	p := t.NewPreparer()
	return p.checkSession(r) == wire.OK && t.options.allows(p.node([]byte(wire.ConfigPath)).acl, r.Auth, wire.PermWrite)
}

// prepare leaves the journals as they were unless it returns OK.
func (p *Preparer) prepare(dst []byte) ([]byte, wire.Code) {
	byServer := p.request.Grant == serverGrant
	d := wire.NewDecoder(p.request.Body)
	switch op := p.request.Op; {
	case op == wire.OpCreateSession && byServer:
		return p.connect(dst, &d)
	case op == wire.OpDeleteContainer && byServer:
		return p.sweep(dst, &d)
	case op == wire.OpCloseSession:
		return p.closeSession(dst)
	case op == wire.OpMulti:
		return p.multi(dst, d)
	case op == wire.OpReconfig || Classify(op) != Ordered:
		return nil, wire.Unimplemented
	}
	var o operation
	if o.decode(&d, p.request.Op); d.Err() != nil {
		return nil, wire.MarshallingError
	}
	if code := o.checkMode(p.Options); code != wire.OK {
		return nil, code
	}
	if code := p.checkSession(p.request); code != wire.OK {
		return nil, code
	}
	if o.op == wire.OpSync {
		return wire.AppendString(append(dst, byte(txnSync)), o.path), wire.OK
	}
	return p.step(p.begin(dst, txnWrite), &o)
}

func (p *Preparer) begin(dst []byte, kind txnKind) []byte {
	return wire.AppendInt64(append(dst, byte(kind)), p.now)
}

func (p *Preparer) multi(dst []byte, d wire.Decoder) ([]byte, wire.Code) {
	var o operation
	var entries int32
	trial := d
	for o.decodeEntry(&trial) {
		entries++
	}
	if trial.Err() != nil || entries > limit.MultiEntries {
		return nil, wire.MarshallingError
	}
	if code := p.checkSession(p.request); code != wire.OK {
		return nil, code
	}
	txn := p.begin(dst, txnMulti)
	for i := int32(0); o.decodeEntry(&d); i++ {
		code := o.checkMode(p.Options)
		if code == wire.OK {
			txn, code = p.step(txn, &o)
		}
		if code != wire.OK {
			p.nodes.undo(p.zxid)
			p.created.undo(p.zxid)
			txn = wire.AppendInt32(append(dst, byte(txnRefusedMulti)), entries)
			return wire.AppendInt32(wire.AppendInt32(txn, i), code), wire.OK
		}
	}
	return txn, wire.OK
}

func (p *Preparer) session(id wire.SessionID) (_ Session, live bool) {
	for e := range p.sessions.history(id) {
		return e.value, e.value.ID != 0
	}
	return p.tree.Session(id)
}

func (p *Preparer) checkSession(r Request) wire.Code {
	s, live := p.session(r.Session)
	expiry := r.Grant == serverGrant && r.Op == wire.OpCloseSession
	switch {
	case !live:
		return wire.SessionExpired
	case s.Grant != r.Grant && !expiry:
		return wire.SessionMoved
	}
	return wire.OK
}

func (p *Preparer) connect(dst []byte, d *wire.Decoder) ([]byte, wire.Code) {
	s := decodeSession(d)
	if d.Err() != nil {
		return nil, wire.MarshallingError
	}
	if s.ID == 0 {
		s.ID = wire.SessionID(p.zxid)
	} else if old, live := p.session(s.ID); !live || subtle.ConstantTimeCompare(old.Password[:], s.Password[:]) == 0 {
		return nil, wire.SessionExpired
	}
	s.Grant = p.zxid
	p.sessions.push(s.ID, p.zxid, nil, s)
	return s.append(append(dst, byte(txnConnect))), wire.OK
}

func (p *Preparer) closeSession(dst []byte) ([]byte, wire.Code) {
	if code := p.checkSession(p.request); code != wire.OK {
		return nil, code
	}
	session := p.request.Session
	p.sessions.push(session, p.zxid, nil, Session{})
	// A path from either source may since have been deleted, or taken by another node.
	removeIfOwned := func(path []byte) {
		if p.node(path).owner == session {
			parentPath, _ := splitPath(path)
			p.recordDelete(path, parentPath, p.node(parentPath))
		}
	}
	var path []byte
	for id := range p.tree.ephemerals[session] { // any order leads to the same states
		path = p.tree.appendPath(path[:0], id)
		removeIfOwned(path)
	}
	for e := range p.created.history(session) {
		removeIfOwned(e.path)
	}
	return wire.AppendInt64(append(dst, byte(txnClose)), session), wire.OK
}

// node returns the state that the node at path will have.
func (p *Preparer) node(path []byte) nodeState {
	for e := range p.nodes.history(maphash.Bytes(hashSeed, path)) {
		if bytes.Equal(e.path, path) {
			return e.value
		}
	}
	id := p.tree.find(path)
	if id == 0 {
		return nodeState{}
	}
	n := p.tree.nodes.At(id)
	x := p.tree.extraOf(n)
	return nodeState{x.lifetime, p.tree.acls.at(n.acl), n.mtime, n.version, x.aversion, x.creates, x.numChildren}
}

func (p *Preparer) record(path []byte, state nodeState) {
	p.nodes.push(maphash.Bytes(hashSeed, path), p.zxid, path, state)
}

func (p *Preparer) recordDelete(path, parentPath []byte, parent nodeState) {
	parent.numChildren--
	p.record(parentPath, parent)
	p.record(path, nodeState{})
}
