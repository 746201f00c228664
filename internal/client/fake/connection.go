package fake

import (
	"fmt"
	"net"
	"sync"
	"time"

	"zklab/internal/wire"
)

type connection struct {
	*Server
	conn    net.Conn
	session wire.SessionID
	auth    string
	delayed []byte
	closing bool
}

var replyBuffers = sync.Pool{New: func() any { return new([]byte) }}

func (c *connection) serve() {
	e := c.ensemble
	defer func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		delete(c.conns, c.conn)
		c.conn.Close()
	}()
	_ = c.conn.SetReadDeadline(time.Now().Add(5 * time.Second)) // until the handshake
	reader := wire.NewFrameReader(c.conn, wire.FrameBytesDefault)
	for !c.closing && reader.Fill() == nil {
		e.mu.Lock()
		for c.state == Frozen {
			e.thawed.Wait()
		}
		out := replyBuffers.Get().(*[]byte)
		*out = c.answer((*out)[:0], reader)
		e.mu.Unlock()
		_, _ = c.conn.Write(*out)
		replyBuffers.Put(out)
	}
}

func (c *connection) answer(out []byte, reader *wire.FrameReader) []byte {
	if word := reader.Buffered(); c.session == 0 && len(word) == 4 && word[0] != 0 {
		c.closing = true
		return append(out, c.word(string(word))...)
	}
	c.closing = c.state == NoQuorum || c.state == ReadOnly || !c.conns[c.conn]
	for frame, ok := reader.Next(); ok && !c.closing; frame, ok = reader.Next() {
		d := wire.NewDecoder(frame)
		if c.session == 0 {
			r := d.ConnectRequest()
			if c.closing = r.LastZxidSeen > c.ensemble.zxid; !c.closing {
				out = wire.AppendBuffer(out, c.handshake(r).Append(nil))
			}
		} else {
			out = c.request(out, &d)
		}
	}
	return out
}

func (c *connection) word(word string) string {
	switch {
	case word != "srvr" && word != "mntr":
		return word + " is not executed because it is not in the whitelist.\n"
	case c.state == NoQuorum:
		return "This ZooKeeper instance is not currently serving requests\n"
	case word == "mntr":
		return fmt.Sprintf("zk_server_state\tleader\nzk_znode_count\t%d\n", len(c.ensemble.nodes))
	}
	mode := "leader"
	if c.state == ReadOnly {
		mode = "read-only"
	}
	return fmt.Sprintf("Zookeeper version: fake\nConnections: %d\nOutstanding: 0\nZxid: %s\nMode: %s\nNode count: %d\n",
		len(c.conns), c.ensemble.zxid, mode, len(c.ensemble.nodes))
}

func (c *connection) handshake(r wire.ConnectRequest) wire.ConnectResponse {
	e := c.ensemble
	if c.state == Rejecting {
		c.closing = true
		return wire.ConnectResponse{Version: wire.VersionRejected, Timeout: r.Timeout, Session: -1}
	}
	if r.Session == 0 || e.options.NoResume {
		e.zxid++
		r.Session = wire.SessionID(e.zxid)
	} else if old := e.sessions[r.Session]; old != nil {
		delete(old.conns, old.conn) // so that it applies nothing more
		old.conn.Close()
	} else {
		c.closing = true
		return wire.ConnectResponse{HasReadOnly: r.HasReadOnly}
	}
	c.session, e.sessions[r.Session] = r.Session, c
	_ = c.conn.SetReadDeadline(time.Time{})
	return wire.ConnectResponse{Timeout: r.Timeout, Session: r.Session, HasReadOnly: r.HasReadOnly}
}

func (c *connection) request(out []byte, d *wire.Decoder) []byte {
	e, header, fault, code := c.ensemble, d.RequestHeader(), None, wire.OK
	if e.options.Fault != nil {
		fault = e.options.Fault(header.Op)
	}
	if e.options.Refuse != nil {
		code = e.options.Refuse(header.Op)
	}
	if fault == UnknownOp {
		c.closing = true
		reply := wire.ReplyHeader{Xid: header.Xid, Zxid: wire.NoZxid, Code: wire.Unimplemented}
		return wire.AppendBuffer(out[:0], reply.Append(nil))
	}
	if c.closing = fault == HangUpBefore || fault == HangUpAfter; fault == HangUpBefore {
		return out
	}
	if fault == PingFirst {
		out = wire.AppendBuffer(out, wire.ReplyHeader{Xid: wire.XidPing, Zxid: e.zxid}.Append(nil))
	}
	out, start := wire.BeginFrame(out)
	out = wire.ReplyHeader{}.Append(out)
	if code == wire.OK {
		out, code = c.apply(out, header.Op, d, fault)
	}
	reply := wire.ReplyHeader{Xid: header.Xid, Zxid: e.zxid, Code: code}
	if fault == Rewind {
		reply.Zxid = 1
	}
	reply.Append(out[:start+wire.LengthBytes])
	out = wire.EndFrame(out, start)

	switch fault {
	case HangUpAfter:
		return out[:start]
	case Delay:
		c.delayed = append(c.delayed, out[start:]...)
		return out[:start]
	}
	out, c.delayed = append(out, c.delayed...), nil
	return out
}
