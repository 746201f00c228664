package call

import (
	"context"
	"errors"
	"time"

	"zklab/internal/wire"
)

// Client makes calls for one goroutine. Paths are whole, with any chroot.
type Client struct {
	Sender
	// ACL is given to new nodes.
	ACL []wire.ACL
	// Counted says that the calls are part of the load.
	Counted bool
	session wire.SessionID
}

// Session returns that of the last call that was waited for.
func (c *Client) Session() wire.SessionID { return c.session }

// New returns a call that has yet to be sent, whose body is a path, unless that is empty, and then rest.
func (c *Client) New(op wire.Op, path string, rest []byte) *Call {
	call := &Call{Op: op, Path: path, Body: rest, Done: make(chan struct{})}
	if path != "" {
		call.Body = append(wire.AppendString(nil, path), rest...)
	}
	if c.Counted {
		call.Counts = 1
	}
	return call
}

// Wait waits for a call that was sent, and returns its refusal as a wire.Code.
// The first call to end in a new session gives wire.SessionExpired, whatever its reply.
func (c *Client) Wait(ctx context.Context, call *Call) error {
	select {
	case <-call.Done:
	case <-ctx.Done():
		return ctx.Err()
	}
	earlier := c.session
	if c.session = call.Session; earlier != 0 && earlier != call.Session {
		return wire.SessionExpired
	}
	if call.Code != wire.OK {
		return call.Code
	}
	return nil
}

// Do sends a call and waits for it.
func (c *Client) Do(ctx context.Context, call *Call) error {
	c.Send(call)
	return c.Wait(ctx, call)
}

// repeat makes a call again for as long as connections are lost.
func (c *Client) repeat(ctx context.Context, next func() *Call) (*Call, error) {
	for {
		call := next()
		if err := c.Do(ctx, call); !errors.Is(err, wire.ConnectionLoss) {
			return call, err
		}
	}
}

// read repeats a read. A missing node is no error of the load's, though it is returned as one.
func (c *Client) read(ctx context.Context, op wire.Op, path string, watch bool) (wire.Decoder, <-chan time.Time, error) {
	call, err := c.repeat(ctx, func() *Call {
		call := c.New(op, path, wire.AppendBool(nil, watch))
		if call.Expected = wire.NoNode; watch {
			call.Watch = make(chan time.Time, 1)
		}
		return call
	})
	if err != nil {
		return wire.Decoder{}, call.Watch, err
	}
	return wire.NewDecoder(call.Reply), call.Watch, nil
}

// Get reads a node. If watch is set and the node exists, fired tells of its next change.
func (c *Client) Get(ctx context.Context, path string, watch bool) (data []byte, stat wire.Stat, fired <-chan time.Time, err error) {
	d, fired, err := c.read(ctx, wire.OpGetData, path, watch)
	return d.Buffer(), d.Stat(), fired, err
}

// WatchExists watches a node whether or not it exists, and gives wire.NoNode if it does not.
func (c *Client) WatchExists(ctx context.Context, path string) (fired <-chan time.Time, err error) {
	_, fired, err = c.read(ctx, wire.OpExists, path, true)
	return fired, err
}

// Children lists a node's children, in no order.
func (c *Client) Children(ctx context.Context, path string, watch bool) (names []string, fired <-chan time.Time, err error) {
	d, fired, err := c.read(ctx, wire.OpGetChildren, path, watch)
	return d.Strings(), fired, err
}

// Sync returns once the server has caught up with the leader.
func (c *Client) Sync(ctx context.Context, path string) error {
	_, err := c.repeat(ctx, func() *Call { return c.New(wire.OpSync, path, nil) })
	return err
}

// WatchLatest reads a node as the leader has it, and watches it. The sync and the read go out
// together, so behind a full window they wait once, not twice. A server answers them in order.
func (c *Client) WatchLatest(ctx context.Context, path string) (data []byte, fired <-chan time.Time, err error) {
	for {
		sync := c.New(wire.OpSync, path, nil)
		get := c.New(wire.OpGetData, path, wire.AppendBool(nil, true))
		get.Watch = make(chan time.Time, 1)
		c.Send(sync, get)
		syncErr := c.Wait(ctx, sync)
		err = c.Wait(ctx, get)
		if syncErr != nil {
			err = syncErr
		}
		if err == nil {
			reply := wire.NewDecoder(get.Reply)
			return reply.Buffer(), get.Watch, nil
		}
		if !errors.Is(err, wire.ConnectionLoss) {
			return nil, nil, err
		}
	}
}

// NewCreate returns a create that has yet to be sent.
func (c *Client) NewCreate(path string, data []byte, mode wire.CreateMode) *Call {
	return c.New(wire.OpCreate, path, wire.AppendInt32(wire.AppendACLs(wire.AppendBuffer(nil, data), c.ACL), mode))
}

// NewSet returns a setData that has yet to be sent.
func (c *Client) NewSet(path string, data []byte) *Call {
	return c.New(wire.OpSetData, path, wire.AppendInt32(wire.AppendBuffer(nil, data), int32(wire.AnyVersion)))
}

// NewDelete returns a delete that has yet to be sent.
func (c *Client) NewDelete(path string) *Call {
	call := c.New(wire.OpDelete, path, wire.AppendInt32(nil, int32(wire.AnyVersion)))
	call.Expected = wire.NoNode
	return call
}

// Ensure creates a node that is not sequential, unless it exists.
func (c *Client) Ensure(ctx context.Context, path string, data []byte, mode wire.CreateMode) error {
	_, err := c.repeat(ctx, func() *Call {
		call := c.NewCreate(path, data, mode)
		call.Expected = wire.NodeExists
		return call
	})
	if errors.Is(err, wire.NodeExists) {
		return nil
	}
	return err
}

// Set writes a node, more than once if a connection is lost.
func (c *Client) Set(ctx context.Context, path string, data []byte) error {
	_, err := c.repeat(ctx, func() *Call { return c.NewSet(path, data) })
	return err
}

// Delete removes a node if it exists, and reports whether it is known to have.
func (c *Client) Delete(ctx context.Context, path string) (existed bool, err error) {
	_, err = c.repeat(ctx, func() *Call { return c.NewDelete(path) })
	if errors.Is(err, wire.NoNode) {
		return false, nil
	}
	return err == nil, err
}

// Await waits for a watch, and returns when it fired.
func Await(ctx context.Context, fired <-chan time.Time) (time.Time, error) {
	select {
	case at := <-fired:
		return at, nil
	case <-ctx.Done():
		return time.Time{}, ctx.Err()
	}
}
