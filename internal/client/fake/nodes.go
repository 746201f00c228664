package fake

import (
	"bytes"
	"path"
	"time"

	"zklab/internal/membership"
	"zklab/internal/wire"
)

type node struct {
	data []byte
	stat wire.Stat
}

func (e *Ensemble) install(config membership.Config) {
	config.Version = e.zxid
	e.config, e.nodes[wire.ConfigPath] = config, &node{data: []byte(config.String())}
}

// apply runs one request, and appends the body of its reply if it succeeds.
func (c *connection) apply(out []byte, op wire.Op, d *wire.Decoder, fault Fault) ([]byte, wire.Code) {
	e := c.ensemble
	switch op {
	case wire.OpPing:
	case wire.OpAuth:
		_, _, c.auth = d.Int32(), d.Text(), d.Text()
	case wire.OpCloseSession:
		delete(e.sessions, c.session)
		delete(c.conns, c.conn)
		c.closing = true
	case wire.OpSync:
		out = wire.AppendString(out, d.Buffer())
	case wire.OpMulti: // only the empty one, whose reply is its request
		e.zxid++
		out = append(out, d.Rest()...)
	case wire.OpGetData, wire.OpGetChildren, wire.OpExists:
		return c.read(out, op, d.Buffer())
	case wire.OpCreate, wire.OpDelete, wire.OpSetData, wire.OpReconfig:
		if c.auth != e.options.Auth {
			return out, wire.NoAuth
		}
		e.zxid++
		return e.write(out, op, d, fault)
	default:
		return out, wire.Unimplemented
	}
	return out, wire.OK
}

func (c *connection) read(out []byte, op wire.Op, name []byte) ([]byte, wire.Code) {
	n := c.ensemble.nodes[string(name)]
	if n == nil {
		return out, wire.NoNode
	}
	if op == wire.OpExists {
		return n.stat.Append(out), wire.OK
	}
	if op == wire.OpGetData {
		if out = wire.AppendBuffer(out, n.data); c.state == Diverged && len(n.data) > 0 {
			out[len(out)-1]++
		}
		return n.stat.Append(out), wire.OK
	}
	var children []string
	for other := range c.ensemble.nodes {
		if other != "/" && path.Dir(other) == string(name) {
			children = append(children, path.Base(other))
		}
	}
	return wire.AppendStrings(out, children), wire.OK
}

func (e *Ensemble) write(out []byte, op wire.Op, d *wire.Decoder, fault Fault) ([]byte, wire.Code) {
	switch op {
	case wire.OpReconfig:
		return e.reconfig(out, d.Reconfig())
	case wire.OpCreate:
		if fault == Forget {
			return wire.AppendString(out, d.Text()), wire.OK
		}
		return e.create(out, d.Text(), bytes.Clone(d.Buffer()))
	case wire.OpDelete:
		return out, e.delete(d.Text())
	}
	n, data, version := e.nodes[string(d.Buffer())], d.Buffer(), d.Int32()
	switch {
	case n == nil:
		return out, wire.NoNode
	case version != wire.AnyVersion && version != n.stat.Version:
		return out, wire.BadVersion
	case fault == Forget:
		n = &node{stat: n.stat}
	case fault == Repeat:
		n.stat.Version++
	case fault == Garble:
		data[0]++
	}
	n.data = append(n.data[:0], data...)
	n.stat.Version++
	n.stat.Mtime = time.Now().UnixMilli()
	n.stat.Mzxid, n.stat.DataLength = e.zxid, int32(len(data))
	return n.stat.Append(out), wire.OK
}

func (e *Ensemble) create(out []byte, name string, data []byte) ([]byte, wire.Code) {
	parent := e.nodes[path.Dir(name)]
	switch {
	case parent == nil:
		return out, wire.NoNode
	case e.nodes[name] != nil:
		return out, wire.NodeExists
	}
	parent.stat.NumChildren++
	parent.stat.Cversion++
	now := time.Now().UnixMilli()
	e.nodes[name] = &node{data, wire.Stat{Mzxid: e.zxid, Ctime: now, Mtime: now, DataLength: int32(len(data))}}
	return wire.AppendString(out, name), wire.OK
}

func (e *Ensemble) delete(name string) wire.Code {
	switch n := e.nodes[name]; {
	case n == nil:
		return wire.NoNode
	case n.stat.NumChildren > 0:
		return wire.NotEmpty
	}
	e.nodes[path.Dir(name)].stat.NumChildren--
	e.nodes[path.Dir(name)].stat.Cversion++
	delete(e.nodes, name)
	return wire.OK
}

func (e *Ensemble) reconfig(out []byte, change wire.Reconfig) ([]byte, wire.Code) {
	if change.FromVersion != wire.AnyVersion && change.FromVersion != e.config.Version {
		return out, wire.BadVersion
	}
	config, err := e.config.Change(change)
	if err != nil {
		return out, wire.BadArguments
	}
	e.install(config)
	n := e.nodes[wire.ConfigPath]
	return n.stat.Append(wire.AppendBuffer(out, n.data)), wire.OK
}
