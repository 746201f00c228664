package tree

import (
	"crypto/subtle"
	"net/netip"
	"time"

	"zklab/cluster/internal/limit"
	"zklab/cluster/internal/tree/acl"
	"zklab/internal/wire"
)

// Identities is who a connection has shown itself to be. It is immutable and cheap to copy.
type Identities = acl.Identities

// PeerIdentities returns the identities that a connection from addr starts with.
func PeerIdentities(addr netip.Addr) Identities { return acl.Peer(addr) }

// Class says how a server handles an opcode.
type Class uint8

// The classes.
const (
	// Unknown is everything that the tree does not take from a client, auth included.
	Unknown Class = iota
	// Ordered requests go through Prepare and Apply.
	Ordered
	// Local requests go to Read or SetWatches.
	Local
)

// Classify returns the class of an opcode that a client sent.
func Classify(op wire.Op) Class {
	switch op {
	case wire.OpCreate, wire.OpCreate2, wire.OpCreateContainer, wire.OpCreateTTL, wire.OpDelete,
		wire.OpSetData, wire.OpSetACL, wire.OpMulti, wire.OpSync, wire.OpReconfig, wire.OpCloseSession:
		return Ordered
	case wire.OpExists, wire.OpGetData, wire.OpGetACL, wire.OpGetChildren, wire.OpGetChildren2,
		wire.OpMultiRead, wire.OpGetEphemerals, wire.OpGetAllChildrenNumber, wire.OpWhoAmI, wire.OpPing,
		wire.OpAddWatch, wire.OpCheckWatches, wire.OpRemoveWatches, wire.OpSetWatches, wire.OpSetWatches2:
		return Local
	}
	return Unknown
}

// Request is something to be ordered, as it travels to the leader.
type Request struct {
	Session wire.SessionID
	// Grant is the Session.Grant that the request's connection was answered with.
	Grant wire.Zxid
	Op    wire.Op
	Auth  Identities
	// Body is the client's bytes after the request header, unchecked.
	Body []byte
}

// serverGrant marks the requests that a server makes itself. A client chooses
// the opcode and the body but never the grant, so it cannot forge one.
const serverGrant = wire.NoZxid

// RequestOverheadMax is the most that an encoded Request is longer than its Body.
const RequestOverheadMax = 8 + 8 + 4 + 4 + limit.IdentitiesBytes

// Append encodes r. The body comes last, without a length.
func (r Request) Append(dst []byte) []byte {
	dst = wire.AppendInt32(wire.AppendInt64(wire.AppendInt64(dst, r.Session), r.Grant), r.Op)
	return append(r.Auth.Append(dst), r.Body...)
}

// DecodeRequest is the inverse of Append. The result aliases record.
func DecodeRequest(record []byte) (Request, error) {
	d := wire.NewDecoder(record)
	r := Request{Session: wire.SessionID(d.Int64()), Grant: d.Zxid(), Op: wire.Op(d.Int32())}
	r.Auth = acl.DecodeIdentities(&d)
	r.Body = d.Rest()
	return r, d.Err()
}

// ConnectRequest asks to resume a session, or if that is 0 to open one. A new
// session gets the password, so the caller must draw that at random.
func ConnectRequest(session wire.SessionID, password wire.Password, timeout time.Duration) Request {
	body := Session{ID: session, Password: password, Timeout: timeout}.append(nil)
	return Request{Session: session, Grant: serverGrant, Op: wire.OpCreateSession, Body: body}
}

// ExpireRequest closes a session whichever connection holds it.
func ExpireRequest(session wire.SessionID) Request {
	return Request{Session: session, Grant: serverGrant, Op: wire.OpCloseSession}
}

// IsExpiry reports whether r came from ExpireRequest.
func (r Request) IsExpiry() bool { return r.Op == wire.OpCloseSession && r.Grant == serverGrant }

// Resumes reports whether r came from ConnectRequest with the password of a live session, and returns that session as r asks for it.
func (t *Tree) Resumes(r Request) (Session, bool) {
	if r.Op != wire.OpCreateSession || r.Grant != serverGrant {
		return Session{}, false
	}
	d := wire.NewDecoder(r.Body)
	asked := decodeSession(&d)
	known, live := t.Session(asked.ID)
	return asked, live && subtle.ConstantTimeCompare(known.Password[:], asked.Password[:]) == 1
}

// operation is a client's request about one node: a whole request or an entry of a multi.
type operation struct {
	op              wire.Op
	path, data, acl []byte
	version         int32
	mode            wire.CreateMode
	ttl             int64
}

// noTTL is the ttl of a create that carries none.
const noTTL = -1

func isCreate(op wire.Op) bool {
	return op == wire.OpCreate || op == wire.OpCreate2 || op == wire.OpCreateContainer || op == wire.OpCreateTTL
}

func (o *operation) decode(d *wire.Decoder, op wire.Op) {
	*o = operation{op: op, path: d.Buffer(), ttl: noTTL}
	switch {
	case op == wire.OpSetData:
		o.data, o.version = d.Buffer(), d.Int32()
	case isCreate(op):
		o.data, o.acl, o.mode = d.Buffer(), acl.Cut(d), wire.CreateMode(d.Int32())
		if op == wire.OpCreateTTL {
			o.ttl = d.Int64()
		}
	case op == wire.OpDelete || op == wire.OpCheck:
		o.version = d.Int32()
	case op == wire.OpSetACL:
		o.acl, o.version = acl.Cut(d), d.Int32()
	case op != wire.OpSync:
		d.Fail()
	}
}

// decodeEntry reads the next entry of a multi. It reports false at the end, or once d has failed.
func (o *operation) decodeEntry(d *wire.Decoder) bool {
	header := d.MultiHeader()
	if header.Done {
		return false
	}
	o.decode(d, header.Op)
	// Apache rebuilds each create from its flags, which can overrule the entry's type.
	switch {
	case o.op == wire.OpSetACL || o.op == wire.OpSync:
		d.Fail()
	case !isCreate(o.op):
	case o.op != wire.OpCreateTTL && (o.mode < wire.Persistent || o.mode > wire.Container):
		d.Fail()
	case o.mode == wire.Container:
		o.op, o.ttl = wire.OpCreateContainer, noTTL
	case o.op == wire.OpCreateTTL && !o.hasTTL():
		o.op, o.ttl = wire.OpCreate, noTTL
	}
	return d.Err() == nil
}

func (o *operation) hasTTL() bool { return o.mode == wire.TTL || o.mode == wire.TTLSequential }

func (o *operation) sequential() bool {
	return o.mode == wire.PersistentSequential || o.mode == wire.EphemeralSequential || o.mode == wire.TTLSequential
}

// lifetime lets the opcode overrule the flags, as Apache does.
func (o *operation) lifetime(session wire.SessionID) lifetime {
	switch {
	case o.op == wire.OpCreateContainer:
		return lifetime{container: true}
	case o.op == wire.OpCreateTTL:
		return lifetime{ttl: o.ttl}
	case o.mode == wire.Ephemeral || o.mode == wire.EphemeralSequential:
		return lifetime{owner: session}
	}
	return lifetime{}
}

// checkMode makes the tests of a create that come before the session's.
func (o *operation) checkMode(options Options) wire.Code {
	switch {
	case !isCreate(o.op):
	case o.mode < wire.Persistent || o.mode > wire.TTLSequential:
		return wire.BadArguments
	case o.hasTTL() && !options.ExtendedTypes:
		return wire.Unimplemented
	case o.hasTTL() && (o.ttl < 1 || o.ttl > ttlMax), !o.hasTTL() && o.ttl >= 0:
		return wire.BadArguments
	}
	return wire.OK
}
