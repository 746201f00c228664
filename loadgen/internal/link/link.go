// Package link is the connection beneath a pipelined session. Sending never
// blocks, and all links share a few buffers, which therefore stay in the
// processor's cache however many sessions there are.
package link

import (
	"context"
	"encoding/binary"
	"net"
	"sync"
	"time"

	"zklab/internal/client"
	"zklab/internal/wire"
)

const (
	// BatchBytes is the most that one read takes in, and a good size for one write.
	BatchBytes = 256 << 10
	// recordBytes is the most that one read through TLS returns.
	recordBytes = 16 << 10
)

// Buffer is memory that is shared between links.
type Buffer struct{ Bytes []byte }

var buffers = sync.Pool{New: func() any { return &Buffer{make([]byte, 0, BatchBytes)} }}

// Borrow returns an empty buffer. Do not wait for anything while holding it.
func Borrow() *Buffer { return buffers.Get().(*Buffer) }

// Return gives b back.
func (b *Buffer) Return() {
	b.Bytes = b.Bytes[:0]
	buffers.Put(b)
}

// Link is a connection with a session on it. One goroutine receives, and any may send.
type Link struct {
	conn   net.Conn
	socket *socket
	// record is nil unless conn is TLS, which needs a buffer while it waits.
	record []byte

	borrowed *Buffer
	unread   []byte
	// partial is the start of a frame whose end has not been read.
	partial []byte
}

// Attach opens or resumes a session on one server, as client.Ensemble.Attach does.
func Attach(ctx context.Context, e client.Ensemble, server string, session *client.Session) (*Link, error) {
	l := &Link{}
	conn, err := e.Attach(ctx, server, session, func(conn *net.TCPConn) net.Conn {
		l.socket = newSocket(conn)
		return l.socket
	})
	if err != nil {
		return nil, err
	}
	if l.conn = conn; e.TLS != nil {
		l.record = make([]byte, recordBytes)
	}
	return l, nil
}

// Send passes on whole frames. A failure shows in Fill.
func (l *Link) Send(frames []byte) { _, _ = l.conn.Write(frames) }

// SetDeadline makes Fill fail with os.ErrDeadlineExceeded after d. The link stays usable.
func (l *Link) SetDeadline(d time.Duration) { _ = l.conn.SetReadDeadline(time.Now().Add(d)) }

// Close ends the connection.
func (l *Link) Close() { l.conn.Close() }

// Fill waits for input and makes one read call. Call it when Next has no frame.
func (l *Link) Fill() (err error) {
	if n := frameBytes(l.partial) - wire.LengthBytes; n > client.ReplyBytesMax {
		return &wire.FrameSizeError{Length: n, Limit: client.ReplyBytesMax}
	}
	if l.record != nil {
		n, err := l.conn.Read(l.record)
		if l.unread = l.record[:n]; n > 0 {
			return nil
		}
		return err
	}
	if l.borrowed, err = l.socket.readBorrowed(); err == nil {
		l.unread = l.borrowed.Bytes
	}
	return err
}

// frameBytes returns the size, length included, that b must reach to hold a
// frame, or else to tell that size.
func frameBytes(b []byte) int {
	if len(b) < wire.LengthBytes {
		return wire.LengthBytes
	}
	return wire.LengthBytes + int(binary.BigEndian.Uint32(b))
}

// Next returns the next frame that has been read, which is valid until the next call.
func (l *Link) Next() (frame []byte, ok bool) {
	if n := frameBytes(l.unread); len(l.partial) == 0 && n <= len(l.unread) {
		frame, l.unread = l.unread[wire.LengthBytes:n], l.unread[n:]
		return frame, true
	}
	for len(l.unread) > 0 {
		n := min(frameBytes(l.partial)-len(l.partial), len(l.unread))
		l.partial, l.unread = append(l.partial, l.unread[:n]...), l.unread[n:]
		if len(l.partial) == frameBytes(l.partial) {
			frame, l.partial = l.partial[wire.LengthBytes:], l.partial[:0]
			return frame, true
		}
	}
	if l.borrowed != nil {
		l.borrowed.Return()
		l.borrowed, l.unread = nil, nil
	}
	return nil, false
}
