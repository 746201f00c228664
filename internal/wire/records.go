package wire

import "time"

// ConnectRequest is a client's first frame.
type ConnectRequest struct {
	LastZxidSeen Zxid
	Timeout      time.Duration
	Session      SessionID
	Password     Password
	// HasReadOnly says that the optional last byte is there. The response
	// must have it exactly when the request did.
	HasReadOnly bool
}

// Append encodes r, without the frame's length.
func (r ConnectRequest) Append(dst []byte) []byte {
	dst = AppendInt64(AppendInt32(dst, int32(0)), r.LastZxidSeen)
	session := ConnectResponse{Timeout: r.Timeout, Session: r.Session, Password: r.Password, HasReadOnly: r.HasReadOnly}
	return session.appendSession(dst)
}

// ConnectRequest reads a client's first frame.
func (d *Decoder) ConnectRequest() ConnectRequest {
	d.Int32() // the protocol version, which nobody checks
	lastZxidSeen := d.Zxid()
	s := d.session()
	return ConnectRequest{lastZxidSeen, s.Timeout, s.Session, s.Password, s.HasReadOnly}
}

// ConnectResponse is a server's first frame. A zero Session means that the
// session has expired.
type ConnectResponse struct {
	Timeout     time.Duration
	Session     SessionID
	Password    Password
	HasReadOnly bool
	// Version is that of the protocol, which Apache always gives as 0.
	Version int32
}

// VersionRejected is how ClickHouse Keeper turns a client away while it has no leader.
const VersionRejected = 42

// Rejected reports whether r turns the client away for now, which says nothing of its session.
func (r ConnectResponse) Rejected() bool { return r.Version == VersionRejected || r.Session == -1 }

// Append encodes r, without the frame's length.
func (r ConnectResponse) Append(dst []byte) []byte {
	return r.appendSession(AppendInt32(dst, r.Version))
}

// ConnectResponse reads a server's first frame.
func (d *Decoder) ConnectResponse() ConnectResponse {
	version := d.Int32()
	r := d.session()
	r.Version = version
	return r
}

func (r ConnectResponse) appendSession(dst []byte) []byte {
	dst = AppendInt32(dst, int32(r.Timeout.Milliseconds()))
	dst = AppendInt64(dst, r.Session)
	dst = AppendBuffer(dst, r.Password[:])
	if r.HasReadOnly {
		dst = AppendBool(dst, false)
	}
	return dst
}

func (d *Decoder) session() ConnectResponse {
	r := ConnectResponse{Timeout: time.Duration(d.Int32()) * time.Millisecond, Session: SessionID(d.Int64())}
	// A password of another length stays zero, and so matches no session.
	if password := d.Buffer(); len(password) == len(r.Password) {
		r.Password = Password(password)
	}
	r.HasReadOnly = len(d.rest) > 0
	return r
}

// RequestHeader opens every request after the first frame.
type RequestHeader struct {
	Xid Xid
	Op  Op
}

// Append encodes h.
func (h RequestHeader) Append(dst []byte) []byte { return AppendInt32(AppendInt32(dst, h.Xid), h.Op) }

// RequestHeader reads a request's header.
func (d *Decoder) RequestHeader() RequestHeader { return RequestHeader{Xid(d.Int32()), Op(d.Int32())} }

// ReplyHeader opens every reply after the first frame. A body follows only when Code is OK.
type ReplyHeader struct {
	Xid  Xid
	Zxid Zxid
	Code Code
}

// Append encodes h.
func (h ReplyHeader) Append(dst []byte) []byte {
	return AppendInt32(AppendInt64(AppendInt32(dst, h.Xid), h.Zxid), h.Code)
}

// UnknownOp reports whether h is the reply to an opcode that the server does not know. That one
// skips the queue, has the zxid -1, and ends the connection. The same code in turn and with a
// real zxid is for a feature that is switched off.
func (h ReplyHeader) UnknownOp(outOfTurn bool) bool {
	return h.Code == Unimplemented && (outOfTurn || h.Zxid == NoZxid)
}

// ReplyHeader reads a reply's header.
func (d *Decoder) ReplyHeader() ReplyHeader {
	return ReplyHeader{Xid(d.Int32()), d.Zxid(), Code(d.Int32())}
}

// Stat is a node's metadata. Times are milliseconds since the Unix epoch.
type Stat struct {
	Czxid, Mzxid                Zxid
	Ctime, Mtime                int64
	Version, Cversion, Aversion int32
	EphemeralOwner              SessionID
	DataLength, NumChildren     int32
	Pzxid                       Zxid
}

// Append encodes s.
func (s *Stat) Append(dst []byte) []byte {
	dst = AppendInt64(AppendInt64(dst, s.Czxid), s.Mzxid)
	dst = AppendInt64(AppendInt64(dst, s.Ctime), s.Mtime)
	dst = AppendInt32(AppendInt32(AppendInt32(dst, s.Version), s.Cversion), s.Aversion)
	dst = AppendInt64(dst, s.EphemeralOwner)
	dst = AppendInt32(AppendInt32(dst, s.DataLength), s.NumChildren)
	return AppendInt64(dst, s.Pzxid)
}

// Stat reads a node's metadata.
func (d *Decoder) Stat() Stat {
	return Stat{
		Czxid: d.Zxid(), Mzxid: d.Zxid(), Ctime: d.Int64(), Mtime: d.Int64(),
		Version: d.Int32(), Cversion: d.Int32(), Aversion: d.Int32(),
		EphemeralOwner: SessionID(d.Int64()),
		DataLength:     d.Int32(), NumChildren: d.Int32(), Pzxid: d.Zxid(),
	}
}

// ACL is one entry of an access control list.
type ACL struct {
	Perms  Perms
	Scheme string
	ID     string
}

// OpenACL returns the list that lets anyone do anything.
func OpenACL() []ACL { return []ACL{{Perms: PermAll, Scheme: "world", ID: "anyone"}} }

// AppendACLs encodes an access control list.
func AppendACLs(dst []byte, list []ACL) []byte {
	dst = AppendInt32(dst, int32(len(list)))
	for _, acl := range list {
		dst = AppendString(AppendString(AppendInt32(dst, acl.Perms), acl.Scheme), acl.ID)
	}
	return dst
}

// ACLs reads an access control list.
func (d *Decoder) ACLs() []ACL {
	list := make([]ACL, d.Count(12))
	for i := range list {
		list[i] = ACL{Perms(d.Int32()), d.Text(), d.Text()}
	}
	return list
}

// Event tells a client that one of its watches fired.
type Event struct {
	Type EventType
	Path string
}

// syncConnected is the only session state that a server ever reports.
const syncConnected int32 = 3

// Append encodes the body of e, which follows a reply header with XidEvent.
func (e Event) Append(dst []byte) []byte {
	return AppendString(AppendInt32(AppendInt32(dst, e.Type), syncConnected), e.Path)
}

// Event reads the body of a watch event.
func (d *Decoder) Event() Event {
	eventType := EventType(d.Int32())
	d.Int32()
	return Event{Type: eventType, Path: d.Text()}
}

// Reconfig is the body of a reconfig request.
type Reconfig struct {
	// Joining and Leaving are the comma lists of an incremental change.
	Joining, Leaving string
	// Bulk says that Members replaces the whole configuration.
	Bulk    bool
	Members string
	// FromVersion is the version that the change is for, or AnyVersion.
	FromVersion Zxid
}

// Append encodes r.
func (r Reconfig) Append(dst []byte) []byte {
	dst = AppendString(AppendString(dst, r.Joining), r.Leaving)
	if r.Bulk {
		dst = AppendString(dst, r.Members)
	} else {
		dst = AppendBuffer(dst, nil)
	}
	return AppendInt64(dst, r.FromVersion)
}

// Reconfig reads the body of a reconfig request.
func (d *Decoder) Reconfig() Reconfig {
	joining, leaving, members := d.Text(), d.Text(), d.Buffer()
	return Reconfig{joining, leaving, members != nil, string(members), d.Zxid()}
}
