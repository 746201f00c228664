package client

import (
	"bytes"
	"context"
	"slices"

	"zklab/internal/wire"
)

// Path returns the path that a server knows, for one under e's chroot.
func (e Ensemble) Path(node string) string {
	if e.Chroot != "" && node == "/" {
		return e.Chroot
	}
	return e.Chroot + node
}

// onPath returns a request whose body is a path and then rest.
func onPath(op wire.Op, fullPath string, rest ...[]byte) request {
	return request{op: op, path: fullPath, encode: func(dst []byte) []byte {
		dst = wire.AppendString(dst, fullPath)
		for _, part := range rest {
			dst = append(dst, part...)
		}
		return dst
	}}
}

var noWatch = wire.AppendBool(nil, false)

func getRequest(fullPath string, visit func(data []byte, stat wire.Stat)) request {
	r := onPath(wire.OpGetData, fullPath, noWatch)
	r.decode = func(d *wire.Decoder) { visit(d.Buffer(), d.Stat()) }
	return r
}

// createBody returns what follows the path in a create.
func (c *Conn) createBody(data []byte) []byte {
	return wire.AppendInt32(wire.AppendACLs(wire.AppendBuffer(nil, data), c.ensemble.Auth.ACL()), wire.Persistent)
}

// Get returns a node's data and metadata.
func (c *Conn) Get(ctx context.Context, node string) (data []byte, stat wire.Stat, err error) {
	err = c.repeat(ctx, getRequest(c.ensemble.Path(node), func(b []byte, s wire.Stat) { data, stat = bytes.Clone(b), s }))
	return data, stat, err
}

// GetAll reads many nodes in one pipeline, and calls visit with the index of
// each that exists, perhaps twice. The data is valid only during that call.
func (c *Conn) GetAll(ctx context.Context, nodes []string, visit func(i int, data []byte, stat wire.Stat)) error {
	requests := make([]request, len(nodes))
	for i, node := range nodes {
		requests[i] = getRequest(c.ensemble.Path(node), func(data []byte, stat wire.Stat) { visit(i, data, stat) })
		requests[i].harmless = wire.NoNode
	}
	return c.repeat(ctx, requests...)
}

// Set replaces a node's data, if it has this version or that is wire.AnyVersion.
func (c *Conn) Set(ctx context.Context, node string, data []byte, version int32) (stat wire.Stat, err error) {
	r := onPath(wire.OpSetData, c.ensemble.Path(node), wire.AppendBuffer(nil, data), wire.AppendInt32(nil, version))
	r.decode = func(d *wire.Decoder) { stat = d.Stat() }
	err = c.call(ctx, r)
	return stat, err
}

// Create makes persistent nodes, in order and in one pipeline. Each holds
// data, and has the ACL of the ensemble's credentials.
func (c *Conn) Create(ctx context.Context, data []byte, nodes ...string) error {
	body := c.createBody(data)
	requests := make([]request, len(nodes))
	for i, node := range nodes {
		requests[i] = onPath(wire.OpCreate, c.ensemble.Path(node), body)
	}
	return c.call(ctx, requests...)
}

func (c *Conn) deleteRequest(node string, version int32) request {
	return onPath(wire.OpDelete, c.ensemble.Path(node), wire.AppendInt32(nil, version))
}

// Delete removes a node, if it has this version or that is wire.AnyVersion.
func (c *Conn) Delete(ctx context.Context, node string, version int32) error {
	return c.call(ctx, c.deleteRequest(node, version))
}

// Stats returns the metadata of those of some nodes that exist.
func (c *Conn) Stats(ctx context.Context, nodes []string) (map[string]wire.Stat, error) {
	stats, requests := map[string]wire.Stat{}, make([]request, len(nodes))
	for i, node := range nodes {
		requests[i] = onPath(wire.OpExists, c.ensemble.Path(node), noWatch)
		requests[i].harmless = wire.NoNode
		requests[i].decode = func(d *wire.Decoder) { stats[node] = d.Stat() }
	}
	return stats, c.repeat(ctx, requests...)
}

// Children returns the names of a node's children, sorted.
func (c *Conn) Children(ctx context.Context, node string) (names []string, err error) {
	r := onPath(wire.OpGetChildren, c.ensemble.Path(node), noWatch)
	r.decode = func(d *wire.Decoder) { names = d.Strings() }
	err = c.repeat(ctx, r)
	slices.Sort(names)
	return names, err
}

// Sync returns once the server has caught up with the leader.
func (c *Conn) Sync(ctx context.Context) error { return c.repeat(ctx, onPath(wire.OpSync, "/")) }
