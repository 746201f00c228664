package sim

import (
	"bytes"
	"fmt"
	"strconv"

	"zklab/internal/wire"
)

// sharedPath is the node that every client writes, reads and watches.
const sharedPath = "/shared"

// token names one write. It is the write's data, so the checker can find it in the history.
type token struct{ client, sequence int }

const tokenMark = "<<token "

func (t token) encode() []byte { return fmt.Appendf(nil, "%s%d %d>", tokenMark, t.client, t.sequence) }

func findToken(b []byte) (t token, ok bool) {
	_, b, ok = bytes.Cut(b, []byte(tokenMark))
	b, _, _ = bytes.Cut(b, []byte(">"))
	client, sequence, _ := bytes.Cut(b, []byte(" "))
	if ok {
		t.client, _ = strconv.Atoi(string(client))
		t.sequence, _ = strconv.Atoi(string(sequence))
	}
	return t, ok
}

func (c *client) create(path string, mode wire.CreateMode) *call {
	body := wire.AppendBuffer(wire.AppendString(nil, path), nil)
	return c.call(wire.OpCreate, wire.AppendInt32(wire.AppendACLs(body, wire.OpenACL()), mode), nil)
}

// write sets sharedPath to a new token.
func (c *client) write() *call {
	c.writes++
	t := token{c.index, c.writes}
	c.world.checker.issued[t] = sender{c.session, c.connection}
	body := wire.AppendBuffer(wire.AppendString(nil, sharedPath), append(t.encode(), make([]byte, c.padding)...))
	return c.call(wire.OpSetData, wire.AppendInt32(body, int32(wire.AnyVersion)), func(done *call) {
		if at := c.world.checker.applied[t]; done.Code != wire.OK || at != done.Zxid {
			c.world.fail("write %v was answered with %v at %v, but the history has it at %v", t, done.Code, done.Zxid, at)
		}
		c.world.checker.stats.Writes++
	})
}

// read checks that sharedPath is as the history has it at the reply's zxid.
func (c *client) read(watch bool) *call {
	return c.call(wire.OpGetData, wire.AppendBool(wire.AppendString(nil, sharedPath), watch), func(done *call) {
		got, _ := findToken(done.body.Buffer())
		if want, _ := c.world.checker.sharedAt(done.Zxid); done.Code != wire.OK || got != want {
			c.world.fail("client %d read %v (%v) at %v, where the history has %v", c.index, got, done.Code, done.Zxid, want)
		}
		if watch && c.watchedAt == 0 {
			c.watchedAt = done.Zxid
		}
	})
}

func (c *client) watchFired(event wire.Event) {
	// A watch whose reply was lost with its connection is gone with it too.
	if c.watchedAt == 0 || event != (wire.Event{Type: wire.NodeDataChanged, Path: sharedPath}) {
		c.world.fail("client %d got %v, which it was not waiting for", c.index, event)
	}
	if _, changed := c.world.checker.sharedAt(c.world.checker.tip()); changed <= c.watchedAt {
		c.world.fail("client %d's watch from %v fired with no change", c.index, c.watchedAt)
	}
	c.watchedAt = 0
}

func (c *client) sync() *call { return c.call(wire.OpSync, wire.AppendString(nil, "/"), nil) }

func (c *client) closeSession() *call {
	c.closed = c.session
	return c.call(wire.OpCloseSession, nil, func(*call) { c.forgetSession() })
}

func (c *client) reconfigure(change wire.Reconfig) *call {
	c.world.logf("client %d asks for %+v", c.index, change)
	return c.call(wire.OpReconfig, change.Append(nil), func(done *call) {
		c.world.logf("client %d's reconfig: %v", c.index, done.Code)
	})
}

// act sends a burst of random requests, or does something to the session.
func (c *client) act() {
	w := c.world
	switch n := w.random.IntN(100); {
	case !c.connected || len(c.pending) > 20:
	case n < 2:
		c.disconnect()
	case n < 4:
		// The old connection may still get its writes to a leader, after the new one has.
		c.write()
		w.after(0, c.leave)
	case n < 5:
		c.forgetSession()
	case n < 6:
		c.closeSession()
		c.create("/late-", wire.EphemeralSequential)
	case n < 12:
		c.create("/ephemeral-", wire.EphemeralSequential)
	default:
		for range 1 + w.random.IntN(6) {
			pick(w, c.write, c.write, c.write, c.sync, func() *call { return c.read(w.oneIn(3)) }, func() *call { return c.read(false) })()
		}
	}
}
