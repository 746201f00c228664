package server

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"zklab/cluster/internal/replica"
	"zklab/cluster/internal/tree"
	"zklab/internal/nowait"
	"zklab/internal/wire"
)

const (
	// handshakeTimeout ends a connection that sends no first frame.
	handshakeTimeout = 10 * time.Second
	// farewellTimeout is how long a closed connection has to take its last replies.
	farewellTimeout = 5 * time.Second
	// writeBytesMax is how much of a long output goes in one write that waits.
	writeBytesMax = 64 << 10
	// pooledBytesMax keeps the buffer of a rare huge reply from living on.
	pooledBytesMax = 4 << 20
)

// outputBuffers are the empty buffers that connections swap their output for.
var outputBuffers = sync.Pool{New: func() any { return new([]byte) }}

// client is the socket of one connection. Its reader sends the replies that it
// makes itself, and its writer those that the loop makes and does not send.
type client struct {
	server *server
	socket net.Conn
	conn   *replica.Conn
	// ctx ends when the last reply is sent, or cannot be.
	ctx    context.Context
	finish context.CancelFunc

	output, sent signal
	// sending keeps the output in order, and guards the rest.
	sending sync.Mutex
	// direct is nil under TLS. unsent is what it found no room for.
	direct *nowait.Writer
	unsent []byte

	// watching guards deadline, which is nil once the connection has ended.
	watching sync.Mutex
	deadline *time.Timer
}

func (s *server) serveClient(socket net.Conn) {
	peer := socket.RemoteAddr().(*net.TCPAddr).AddrPort()
	peer = netip.AddrPortFrom(peer.Addr().Unmap(), peer.Port())
	if err := s.admission.enter(peer.Addr(), s.config); err != nil {
		s.logger.Warn("refusing a connection", "client", peer.String(), "error", err)
		return
	}
	defer s.admission.leave(peer.Addr())
	defer socket.Close()

	frames := wire.NewFrameReader(socket, s.config.FrameBytesMax)
	request, err := s.readHandshake(socket, frames)
	if err == nil {
		c := &client{server: s, socket: socket, direct: nowait.NewWriter(socket), output: newSignal(), sent: newSignal()}
		c.conn = s.replica.NewConn(c, peer, identitiesOf(socket, peer.Addr()), request.Timeout)
		err = c.serve(request, frames)
	}
	if tooLarge := new(wire.FrameSizeError); errors.As(err, &tooLarge) {
		s.logger.Warn("closing a connection that sent garbage, or a request past jute.maxbuffer", "client", peer.String(), "error", err)
	}
}

// identitiesOf returns who a client is before it sends any auth: its address, and the subject of its certificate.
func identitiesOf(socket net.Conn, address netip.Addr) tree.Identities {
	who := tree.PeerIdentities(address)
	if secure, ok := socket.(*tls.Conn); ok {
		if chains := secure.ConnectionState().VerifiedChains; len(chains) > 0 {
			if more, ok := who.WithCertificate(chains[0][0].Subject.String()); ok {
				return more
			}
		}
	}
	return who
}

// errAnswered ends a connection that asked a four-letter word.
var errAnswered = errors.New("answered")

func (s *server) readHandshake(socket net.Conn, frames *wire.FrameReader) (wire.ConnectRequest, error) {
	err := socket.SetDeadline(time.Now().Add(handshakeTimeout))
	for err == nil && len(frames.Buffered()) < wire.LengthBytes {
		err = frames.Fill()
	}
	if err != nil {
		return wire.ConnectRequest{}, err
	}
	if answer, known := s.answerWord(string(frames.Buffered()[:wire.LengthBytes])); known {
		_, err = socket.Write([]byte(answer))
		return wire.ConnectRequest{}, errors.Join(err, errAnswered)
	}
	frame, err := frames.Read()
	d := wire.NewDecoder(frame)
	request := d.ConnectRequest()
	return request, errors.Join(err, d.Err(), socket.SetDeadline(time.Time{}))
}

func (c *client) serve(request wire.ConnectRequest, frames *wire.FrameReader) error {
	s := c.server
	c.ctx, c.finish = context.WithCancel(s.ctx)
	var writer sync.WaitGroup
	writer.Go(c.write)
	c.hangUpAtDeadline()
	defer c.stopWatching()
	s.post(func() { s.replica.Connect(c.conn, request) })
	err := c.read(frames)
	s.post(func() { s.replica.Disconnect(c.conn) })
	writer.Wait()
	return err
}

// hangUpAtDeadline tells even a client that asks nothing that its server is cut off. It needs
// neither the loop nor the connection's goroutines, which may be waiting for the loop.
func (c *client) hangUpAtDeadline() {
	c.watching.Lock()
	defer c.watching.Unlock()
	c.deadline = time.AfterFunc(0, func() {
		left := c.conn.Deadline().Since(c.server.clock.now())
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
	})
}

func (c *client) stopWatching() {
	c.watching.Lock()
	defer c.watching.Unlock()
	c.deadline.Stop()
	c.deadline = nil
}

// Wake implements replica.Socket.
func (c *client) Wake(closed bool) {
	if closed {
		_ = c.socket.SetWriteDeadline(time.Now().Add(farewellTimeout))
	}
	c.server.woken = append(c.server.woken, c)
}

func (c *client) read(frames *wire.FrameReader) error {
	s := c.server
	submit := func() { s.replica.Submit(c.conn) }
	for c.ctx.Err() == nil {
		pause, queued := c.conn.Handle(frames, s.clock.now())
		if queued {
			s.postBytes(submit, 0, pause == replica.NeedsOutput)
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

func (c *client) awaitRoom() {
	ctx, cancel := context.WithTimeout(c.ctx, c.conn.RoomWaitMax())
	defer cancel()
	c.server.room.wait(ctx, c.server.replica.HasRoom)
}

func (c *client) write() {
	// Closing the socket is what ends a reader that waits for input.
	defer c.socket.Close()
	for {
		select {
		case <-c.output:
			c.send()
			c.sent.raise()
		case <-c.ctx.Done():
			return
		}
	}
}

// send writes all the replies that are ready.
func (c *client) send() {
	c.sending.Lock()
	defer c.sending.Unlock()
	closed := c.offer()
	err := c.writeUnsent()
	if closed || err != nil {
		c.finish()
	}
}

// writeUnsent waits for the socket. Pings are not read meanwhile, so a client that takes its replies counts as heard.
func (c *client) writeUnsent() error {
	unsent := c.unsent
	c.unsent = nil
	for piece := range slices.Chunk(unsent, writeBytesMax) {
		if _, err := c.socket.Write(piece); err != nil {
			return err
		}
		if len(piece) == writeBytesMax {
			c.conn.Heard()
		}
	}
	return nil
}

// sendDirectly is send for the loop, which must not wait. It reports whether it left nothing to do.
func (c *client) sendDirectly() (done bool) {
	if c.direct == nil || !c.sending.TryLock() {
		return false
	}
	defer c.sending.Unlock()
	if closed := c.offer(); closed || len(c.unsent) > 0 {
		return false
	}
	c.sent.raise()
	return true
}

// offer takes the output, and leaves in unsent what the socket does not take at once.
func (c *client) offer() (closed bool) {
	buffer := outputBuffers.Get().(*[]byte)
	output, closed := c.conn.TakeOutput(*buffer, c.server.clock.now())
	rest := output
	if c.direct != nil && len(c.unsent) == 0 && len(rest) > 0 {
		rest = c.direct.Write(rest)
	}
	c.unsent = append(c.unsent, rest...)
	if *buffer = output; cap(output) <= pooledBytesMax {
		outputBuffers.Put(buffer)
	}
	return closed
}
