package tree

import (
	"bytes"
	"fmt"

	"zklab/cluster/internal/tree/acl"
	"zklab/internal/wire"
)

// step tests an operation and, if it passes, records it and appends its step.
// The tests are in Apache's order, since the first to fail decides the code.
func (p *Preparer) step(dst []byte, o *operation) ([]byte, wire.Code) {
	switch o.op {
	case wire.OpSetData:
		return p.setData(dst, o)
	case wire.OpDelete:
		return p.delete(dst, o)
	case wire.OpSetACL:
		return p.setACL(dst, o)
	case wire.OpCheck:
		_, code := p.target(o, wire.PermRead)
		return append(dst, byte(wire.OpCheck)), code
	default:
		return p.create(dst, o)
	}
}

func beginStep(dst []byte, op wire.Op, path []byte) []byte {
	return wire.AppendString(append(dst, byte(op)), path)
}

func versionMatches(wanted, have int32) bool { return wanted == wire.AnyVersion || wanted == have }

// access finds a node on which the caller needs a permission.
func (p *Preparer) access(path []byte, perm wire.Perms) (nodeState, wire.Code) {
	state := p.node(path)
	switch {
	case !state.exists():
		return state, wire.NoNode
	case !p.Options.allows(state.acl, p.request.Auth, perm):
		return state, wire.NoAuth
	}
	return state, wire.OK
}

// target makes the tests that setData and check share.
func (p *Preparer) target(o *operation, perm wire.Perms) (nodeState, wire.Code) {
	if !validPath(o.path) {
		return nodeState{}, wire.BadArguments
	}
	state, code := p.access(o.path, perm)
	if code == wire.OK && !versionMatches(o.version, state.version) {
		code = wire.BadVersion
	}
	return state, code
}

func (p *Preparer) setData(dst []byte, o *operation) ([]byte, wire.Code) {
	state, code := p.target(o, wire.PermWrite)
	if code != wire.OK {
		return nil, code
	}
	state.version, state.mtime = nextVersion(state.version), p.now
	p.record(o.path, state)
	return wire.AppendBuffer(beginStep(dst, wire.OpSetData, o.path), o.data), wire.OK
}

func (p *Preparer) setACL(dst []byte, o *operation) ([]byte, wire.Code) {
	if !validPath(o.path) {
		return nil, wire.BadArguments
	}
	list := p.resolveACL(o.acl)
	if list == nil {
		return nil, wire.InvalidACL
	}
	state, code := p.access(o.path, wire.PermAdmin)
	if code != wire.OK {
		return nil, code
	}
	if !versionMatches(o.version, state.aversion) {
		return nil, wire.BadVersion
	}
	state.acl, state.aversion = list, nextVersion(state.aversion)
	p.record(o.path, state)
	return appendACL(beginStep(dst, wire.OpSetACL, o.path), list, false), wire.OK
}

// resolveACL returns nil for an invalid list.
func (p *Preparer) resolveACL(sent []byte) *acl.List {
	if bytes.Equal(sent, p.sentACL) {
		return p.lastACL
	}
	list := p.tree.acls.find(sent)
	if list == nil || !list.Resolved() {
		list = acl.Resolve(sent, p.request.Auth, p.aclBytesLeft)
	}
	if list == nil || len(list.Encoded()) > p.aclBytesLeft {
		return nil
	}
	p.aclBytesLeft -= len(list.Encoded())
	p.sentACL, p.lastACL = sent, list
	return list
}

func (p *Preparer) create(dst []byte, o *operation) ([]byte, wire.Code) {
	if !plausiblePath(o.path) {
		return nil, wire.BadArguments
	}
	repeated := bytes.Equal(o.acl, p.sentACL)
	list := p.resolveACL(o.acl)
	if list == nil {
		return nil, wire.InvalidACL
	}
	path := o.path
	parentPath, _ := splitPath(path)
	parent, code := p.access(parentPath, wire.PermCreate)
	if code != wire.OK {
		return nil, code
	}
	if o.sequential() {
		p.sequenced = fmt.Appendf(append(p.sequenced[:0], path...), "%010d", parent.creates)
		path = p.sequenced
	}
	switch {
	case !validPath(path):
		return nil, wire.BadArguments
	case p.node(path).exists():
		return nil, wire.NodeExists
	case parent.owner != 0:
		return nil, wire.NoChildrenForEphemerals
	case o.op == wire.OpCreateTTL && !o.hasTTL():
		return nil, wire.MarshallingError // Apache checks the negative ttl this late
	}
	life := o.lifetime(p.request.Session)
	parent.creates++
	parent.numChildren++
	p.record(parentPath, parent)
	p.record(path, nodeState{lifetime: life, acl: list, mtime: p.now})
	if life.owner != 0 {
		p.created.push(life.owner, p.zxid, path, struct{}{})
	}
	result := wire.OpCreate2
	if o.op == wire.OpCreate {
		result = wire.OpCreate
	}
	dst = wire.AppendBuffer(beginStep(dst, result, path), o.data)
	return life.append(appendACL(dst, list, repeated)), wire.OK
}

func (p *Preparer) delete(dst []byte, o *operation) ([]byte, wire.Code) {
	if !plausiblePath(o.path) || builtIn(o.path) {
		return nil, wire.BadArguments
	}
	parentPath, _ := splitPath(o.path)
	parent, code := p.access(parentPath, wire.PermDelete)
	if code != wire.OK {
		return nil, code
	}
	switch state := p.node(o.path); {
	case !state.exists():
		return nil, wire.NoNode
	case !versionMatches(o.version, state.version):
		return nil, wire.BadVersion
	case state.numChildren != 0:
		return nil, wire.NotEmpty
	}
	p.recordDelete(o.path, parentPath, parent)
	return beginStep(dst, wire.OpDelete, o.path), wire.OK
}

// sweep deletes a node that Sweep named, if it is still due.
func (p *Preparer) sweep(dst []byte, d *wire.Decoder) ([]byte, wire.Code) {
	path := d.Buffer()
	switch state := p.node(path); {
	case d.Err() != nil:
		return nil, wire.MarshallingError
	case !state.exists():
		return nil, wire.NoNode
	case state.due(state.mtime, state.creates, state.numChildren) > p.now:
		return nil, wire.BadVersion
	}
	parentPath, _ := splitPath(path)
	p.recordDelete(path, parentPath, p.node(parentPath))
	return beginStep(p.begin(dst, txnWrite), wire.OpDelete, path), wire.OK
}
