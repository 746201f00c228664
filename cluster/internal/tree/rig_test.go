package tree

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"zklab/internal/wire"
)

// tester is what *testing.T, *testing.B and *rapid.T share.
type tester interface {
	Helper()
	Fatalf(format string, args ...any)
}

func equal[T any](t tester, got, want T) {
	t.Helper()
	if g, w := fmt.Sprintf("%+v", got), fmt.Sprintf("%+v", want); g != w {
		t.Fatalf("got  %s\nwant %s", g, w)
	}
}

func must(t tester, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// call is a request's opcode and body.
type call struct {
	op   wire.Op
	body []byte
}

// encode writes each field as the protocol does. An int is 4 bytes.
func encode(fields ...any) []byte {
	var b []byte
	for _, field := range fields {
		switch f := field.(type) {
		case string:
			b = wire.AppendString(b, f)
		case []byte:
			b = wire.AppendBuffer(b, f)
		case nil:
			b = wire.AppendBuffer(b, nil)
		case bool:
			b = wire.AppendBool(b, f)
		case int:
			b = wire.AppendInt32(b, int32(f))
		case wire.CreateMode:
			b = wire.AppendInt32(b, f)
		case int64:
			b = wire.AppendInt64(b, f)
		case []string:
			b = wire.AppendStrings(b, f)
		case []wire.ACL:
			b = wire.AppendACLs(b, f)
		case wire.Stat:
			b = f.Append(b)
		default:
			panic(fmt.Sprintf("cannot encode %T", f))
		}
	}
	return b
}

func req(op wire.Op, fields ...any) call { return call{op, encode(fields...)} }

var open = wire.OpenACL()

func only(perms wire.Perms, scheme, id string) []wire.ACL {
	return []wire.ACL{{Perms: perms, Scheme: scheme, ID: id}}
}

func anyone(perms wire.Perms) []wire.ACL { return only(perms, "world", "anyone") }

func create(path string) call { return createAs(wire.OpCreate, path, wire.Persistent) }
func createAs(op wire.Op, path string, mode wire.CreateMode) call {
	return req(op, path, "", open, mode)
}
func createWith(path string, list []wire.ACL) call { return req(wire.OpCreate, path, "", list, 0) }
func createTTL(path string, mode wire.CreateMode, ttl int64) call {
	return req(wire.OpCreateTTL, path, "", open, mode, ttl)
}
func ephemeral(path string) call     { return createAs(wire.OpCreate, path, wire.Ephemeral) }
func del(path string) call           { return req(wire.OpDelete, path, -1) }
func set(path string, data any) call { return req(wire.OpSetData, path, data, -1) }

func batch(op wire.Op, entries ...call) call {
	var b []byte
	for _, e := range entries {
		b = append(wire.MultiHeader{Op: e.op, Code: -1}.Append(b), e.body...)
	}
	return call{op, wire.AppendMultiEnd(b)}
}

func multi(entries ...call) call { return batch(wire.OpMulti, entries...) }

// rig is a server of one, which applies each transaction as soon as it is prepared.
type rig struct {
	t        tester
	tree     *Tree
	preparer *Preparer
	now      time.Time
	lastTxn  []byte
}

func newRig(t tester, options Options) *rig {
	tree := New(options)
	return &rig{t: t, tree: tree, preparer: tree.NewPreparer(), now: time.UnixMilli(1000)}
}

func (r *rig) submit(request Request) (Outcome, []byte) {
	r.t.Helper()
	return r.apply(r.preparer.Prepare(r.lastTxn[:0], request, r.tree.Zxid()+1, r.now))
}

func (r *rig) apply(txn []byte) (Outcome, []byte) {
	r.t.Helper()
	r.lastTxn = txn
	r.tree.Lock()
	outcome, reply, err := r.tree.Apply(r.tree.Zxid()+1, txn, nil, true)
	r.tree.Unlock()
	must(r.t, err)
	r.preparer.Applied(r.tree.Zxid())
	return outcome, reply
}

// client is a connection.
type client struct {
	*rig
	session Session
	who     Identities
	events  []string
}

var localhost = PeerIdentities(netip.MustParseAddr("127.0.0.1"))

func (r *rig) connect() *client {
	outcome, _ := r.submit(ConnectRequest(0, wire.Password{1}, time.Second))
	return &client{rig: r, session: outcome.Session, who: localhost}
}

var eventNames = []string{1: "created", 2: "deleted", 3: "changed", 4: "children"}

func (c *client) Notify(e wire.Event, zxid wire.Zxid) {
	equal(c.t, zxid, c.tree.Zxid())
	c.events = append(c.events, eventNames[e.Type]+" "+e.Path)
}
func (c *client) Identities() Identities  { return c.who }
func (c *client) Session() wire.SessionID { return c.session.ID }

// superDigest is the digest id of root:secret.
const superDigest = "root:J1scEM42CKaLPP5+ElgpgGsuONg="

func (c *client) login(credentials string) *client {
	c.t.Helper()
	var ok bool
	c.who, ok = c.who.Authenticate("digest", []byte(credentials), superDigest)
	equal(c.t, ok, true)
	return c
}

func (c *client) request(call call) Request {
	return Request{Session: c.session.ID, Grant: c.session.Grant, Op: call.op, Auth: c.who, Body: call.body}
}

func (c *client) try(call call) ([]byte, wire.Code) {
	c.t.Helper()
	if Classify(call.op) == Local {
		return c.tree.Read(nil, c, call.op, call.body)
	}
	outcome, reply := c.submit(c.request(call))
	return reply, outcome.Code
}

// do makes calls that must succeed, and returns the last reply.
func (c *client) do(calls ...call) (reply []byte) {
	c.t.Helper()
	for _, call := range calls {
		var code wire.Code
		if reply, code = c.try(call); code != wire.OK {
			c.t.Fatalf("%v %q: %v", call.op, call.body, code)
		}
	}
	return reply
}

func (c *client) fails(call call, want wire.Code) {
	c.t.Helper()
	reply, code := c.try(call)
	equal(c.t, code, want)
	equal(c.t, reply, nil)
}

func (c *client) answers(call call, fields ...any) {
	c.t.Helper()
	equal(c.t, c.do(call), encode(fields...))
}

func (c *client) stat(path string) wire.Stat {
	c.t.Helper()
	d := wire.NewDecoder(c.do(req(wire.OpExists, path, false)))
	return d.Stat()
}

// heard checks the events since it was last called.
func (c *client) heard(want ...string) {
	c.t.Helper()
	if !slices.Equal(c.events, want) {
		c.t.Fatalf("heard %q, want %q", c.events, want)
	}
	c.events = nil
}

func chunksOf(s *Snapshot) (chunks [][]byte) {
	defer s.Close()
	for more := true; more; {
		var chunk []byte
		if chunk, more = s.Next(nil); chunk != nil {
			chunks = append(chunks, chunk)
		}
	}
	return chunks
}

func load(chunks ...[]byte) (*Tree, error) {
	l := NewLoader(Options{ExtendedTypes: true})
	for _, chunk := range chunks {
		if err := l.Add(chunk); err != nil {
			return nil, err
		}
	}
	return l.Finish()
}
