package clientport

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"zklab/cluster/internal/limit"
	"zklab/cluster/internal/replica"
	"zklab/cluster/internal/server/wake"
	"zklab/internal/nowait"
	"zklab/internal/wire"
)

// outputBuffers are the empty buffers that connections swap their output for.
var outputBuffers = sync.Pool{New: func() any { return new([]byte) }}

// conn is a socket that carries a session. It has two goroutines. The reader takes in requests,
// and sends the replies that it makes itself. The writer sends those that the loop makes.
type conn struct {
	clients  *Clients
	socket   net.Conn
	pipeline *replica.Conn
	// ctx ends when the last reply is sent, or cannot be.
	ctx    context.Context
	finish context.CancelFunc

	// output wakes the writer, and sent wakes a reader that waits for the loop.
	output, sent wake.Signal

	// sending keeps the output in order, and guards direct and unsent.
	sending sync.Mutex
	// direct writes without waiting. It is nil under TLS.
	direct *nowait.Writer
	// unsent is what direct found no room for.
	unsent []byte

	// watching guards deadline, which is nil once the connection has ended.
	watching sync.Mutex
	deadline *time.Timer
}

func newConn(clients *Clients, socket net.Conn, peer netip.AddrPort, timeout time.Duration) *conn {
	c := &conn{
		clients: clients, socket: socket, direct: nowait.NewWriter(socket),
		output: wake.NewSignal(), sent: wake.NewSignal(),
	}
	c.ctx, c.finish = context.WithCancel(clients.ctx)
	c.pipeline = clients.options.Replica.NewConn(c, peer, identitiesOf(socket, peer.Addr()), timeout)
	return c
}

func (c *conn) serve(request wire.ConnectRequest, frames *wire.FrameReader) error {
	o := &c.clients.options
	var writer sync.WaitGroup
	writer.Go(c.write)
	c.watchDeadline()
	defer c.stopWatching()
	o.Loop.Post(func() { o.Replica.Connect(c.pipeline, request) })
	err := c.read(frames)
	o.Loop.Post(func() { o.Replica.Disconnect(c.pipeline) })
	writer.Wait()
	return err
}

// watchDeadline closes the socket once the server has been without a quorum for too long, so that
// even an idle client finds out. It has a timer of its own, because the loop may be stuck, and the
// reader and the writer may be waiting for the loop.
func (c *conn) watchDeadline() {
	c.watching.Lock()
	defer c.watching.Unlock()
	c.deadline = time.AfterFunc(0, c.checkDeadline)
}

func (c *conn) checkDeadline() {
	left := c.pipeline.Deadline().Since(c.clients.options.Clock.Now())
	if left < 0 {
		c.finish()
		c.socket.Close()
		return
	}
	c.watching.Lock()
	defer c.watching.Unlock()
	if c.deadline != nil {
		c.deadline.Reset(left)
	}
}

func (c *conn) stopWatching() {
	c.watching.Lock()
	defer c.watching.Unlock()
	c.deadline.Stop()
	c.deadline = nil
}

// Wake implements replica.Socket.
func (c *conn) Wake(closed bool) {
	if closed {
		_ = c.socket.SetWriteDeadline(time.Now().Add(limit.ConnLinger))
	}
	c.clients.woken = append(c.clients.woken, c)
}

func (c *conn) read(frames *wire.FrameReader) error {
	o := &c.clients.options
	submit := func() { o.Replica.Submit(c.pipeline) }
	for c.ctx.Err() == nil {
		pause, queued := c.pipeline.Handle(frames, o.Clock.Now())
		if queued {
			o.Loop.PostOrRun(submit, pause == replica.NeedsOutput)
		}
		c.send()
		switch pause {
		case replica.NeedsInput:
			if err := frames.Fill(); err != nil {
				return err
			}
		case replica.NeedsWake:
			select {
			case <-c.sent:
			case <-c.ctx.Done():
			}
		case replica.NeedsRoom:
			c.awaitRoom()
		case replica.NeedsOutput, replica.Closed:
		}
	}
	return nil
}

func (c *conn) awaitRoom() {
	ctx, cancel := context.WithTimeout(c.ctx, c.pipeline.RoomWaitMax())
	defer cancel()
	c.clients.room.Wait(ctx, c.clients.options.Replica.HasRoom)
}

func (c *conn) write() {
	// Closing the socket is what ends a reader that waits for input.
	defer c.socket.Close()
	for {
		select {
		case <-c.output:
			c.send()
			c.sent.Raise()
		case <-c.ctx.Done():
			return
		}
	}
}

// send writes all the replies that are ready, and waits for the socket if it must.
func (c *conn) send() {
	c.sending.Lock()
	defer c.sending.Unlock()
	closed := c.takeOutput()
	err := c.writeUnsent()
	if closed || err != nil {
		c.finish()
	}
}

// trySend is send for the loop, which must not wait. It reports whether it left nothing to do.
func (c *conn) trySend() (done bool) {
	if c.direct == nil {
		return false
	}
	locked := c.sending.TryLock()
	if !locked {
		return false
	}
	defer c.sending.Unlock()
	closed := c.takeOutput()
	if closed || len(c.unsent) > 0 {
		return false
	}
	c.sent.Raise()
	return true
}

// takeOutput writes as much of the output as the socket takes at once, and adds the rest to unsent.
func (c *conn) takeOutput() (closed bool) {
	buffer := outputBuffers.Get().(*[]byte)
	output, closed := c.pipeline.TakeOutput(*buffer, c.clients.options.Clock.Now())
	rest := output
	if c.direct != nil && len(c.unsent) == 0 && len(rest) > 0 {
		rest = c.direct.Write(rest)
	}
	c.unsent = append(c.unsent, rest...)
	if cap(output) <= limit.PooledBufferBytes {
		*buffer = output
		outputBuffers.Put(buffer)
	}
	return closed
}

// writeUnsent waits for the socket. The client's pings are not read meanwhile,
// so each full piece that it takes keeps its session alive instead.
func (c *conn) writeUnsent() error {
	unsent := c.unsent
	c.unsent = nil
	for piece := range slices.Chunk(unsent, limit.ConnWriteBytes) {
		if _, err := c.socket.Write(piece); err != nil {
			return err
		}
		if len(piece) == limit.ConnWriteBytes {
			c.pipeline.Heard()
		}
	}
	return nil
}
