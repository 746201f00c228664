package transport

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"zklab/cluster/internal/limit"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/nowait"
	"zklab/internal/wire"
)

const readBufferBytes = 8 << 10

var errLagging = errors.New("the peer has fallen too far behind")

// link is one connection, with a goroutine each way.
type link struct {
	network *Network
	id      ordering.Link
	ctx     context.Context
	abort   context.CancelCauseFunc
	wake    chan struct{}

	mu    sync.Mutex
	queue []item
	// heads backs the heads of the queued items.
	heads []byte
	// queuedBytes includes what is being written. allowance is added to its limit.
	queuedBytes, allowance int
	writtenBytes           int64
	// streamed says that it has been given a snapshot.
	closing, streamed bool
	// direct is nil until the link is up, and under TLS.
	direct *nowait.Writer
	// writing says that the link's goroutine has taken items, and held that the link waits for Uncork.
	writing, held bool
}

// item is one message, or a snapshot.
type item struct {
	head, body []byte
	snapshot   ordering.Snapshot
}

func (n *Network) newLink() *link {
	l := &link{network: n, wake: make(chan struct{}, 1)}
	l.ctx, l.abort = context.WithCancelCause(n.ctx)
	n.mu.Lock()
	defer n.mu.Unlock()
	n.lastLink++
	l.id, n.links[n.lastLink] = n.lastLink, l
	return l
}

// Dial implements ordering.Network.
func (n *Network) Dial(to membership.Address) ordering.Link {
	l := n.newLink()
	n.done.Go(func() {
		defer l.end()
		conn, err := n.connect(l.ctx, to, linkPreamble)
		if err != nil {
			l.abort(err)
			return
		}
		l.run(conn)
	})
	return l.id
}

func (n *Network) acceptLink(conn net.Conn) {
	if conn = n.admit(conn, linkPreamble); conn != nil {
		l := n.newLink()
		defer l.end()
		l.run(conn)
	}
}

// update runs change on a link that is still open, and reports whether it did.
func (n *Network) update(id ordering.Link, change func(*link)) bool {
	n.mu.Lock()
	l := n.links[id]
	n.mu.Unlock()
	if l == nil {
		return false
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closing {
		return false
	}
	change(l)
	n.dispatch(l)
	return true
}

func (l *link) wakeWriter() {
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// Send implements ordering.Network.
func (n *Network) Send(id ordering.Link, head, body []byte) {
	n.update(id, func(l *link) {
		start := len(l.heads)
		l.heads = append(wire.AppendInt32(l.heads, int32(len(head)+len(body))), head...)
		l.queue = append(l.queue, item{head: l.heads[start:], body: body})
		if l.queuedBytes += len(l.heads) - start + len(body); l.queuedBytes > n.QueueBytesMax+l.allowance {
			l.closing = true
			l.abort(errLagging)
		}
	})
}

// Stream implements ordering.Network.
func (n *Network) Stream(id ordering.Link, snapshot ordering.Snapshot) {
	queued := n.update(id, func(l *link) { l.queue, l.streamed = append(l.queue, item{snapshot: snapshot}), true })
	if !queued {
		snapshot.Close()
	}
}

// Close implements ordering.Network.
func (n *Network) Close(id ordering.Link) {
	n.update(id, func(l *link) {
		l.closing = true
		l.linger()
	})
}

// linger ends a closed link once it has stopped moving. A snapshot may take any time
// to send, and its peer may be busy loading it. The caller holds the lock.
func (l *link) linger() {
	patience, written := limit.LinkLinger, l.writtenBytes
	if l.streamed {
		patience = max(patience, l.network.SilenceMax)
	}
	time.AfterFunc(patience, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.writtenBytes == written {
			l.abort(io.EOF)
			return
		}
		l.linger()
	})
}

func (l *link) run(conn net.Conn) {
	defer conn.Close()
	defer context.AfterFunc(l.ctx, func() { conn.Close() })()
	var writer sync.WaitGroup
	// A failed write ends nothing by itself: the peer's last messages may still be unread.
	writer.Go(func() { _ = l.write(conn) })
	l.abort(l.read(conn))
	writer.Wait()
}

func (l *link) end() {
	n := l.network
	n.mu.Lock()
	delete(n.links, l.id)
	n.mu.Unlock()
	l.mu.Lock()
	unsent := l.queue
	l.closing, l.queue = true, nil
	l.mu.Unlock()
	// Closing a snapshot may wait for the loop, which may be waiting for l.mu.
	closeSnapshots(unsent)
	if cause := context.Cause(l.ctx); !errors.Is(cause, io.EOF) && n.ctx.Err() == nil {
		n.Logger.Info("a link to a peer ended", "error", cause)
	}
	n.receiver.LinkClosed(l.id)
}

func closeSnapshots(items []item) {
	for _, it := range items {
		if it.snapshot != nil {
			it.snapshot.Close()
		}
	}
}

// read gives each message memory of its own, since the engine keeps proposals as they came.
func (l *link) read(conn net.Conn) error {
	n := l.network
	// The engine times a link out once it knows of it, which is by its first message.
	unknown := time.AfterFunc(n.SilenceMax, func() { l.abort(errors.New("the peer sent nothing")) })
	defer unknown.Stop()
	source := bufio.NewReaderSize(conn, readBufferBytes)
	var length [wire.LengthBytes]byte
	for first := true; ; first = false {
		if _, err := io.ReadFull(source, length[:]); err != nil {
			return err
		}
		size := int(binary.BigEndian.Uint32(length[:]))
		if size > n.MessageBytesMax {
			return &wire.FrameSizeError{Length: size, Limit: n.MessageBytesMax}
		}
		message := make([]byte, size)
		if _, err := io.ReadFull(source, message); err != nil {
			return err
		}
		if first {
			unknown.Stop()
		}
		n.receiver.Receive(l.id, message, source.Buffered() > 0)
	}
}

// write sends all that is queued in one call, for as long as the link lasts.
func (l *link) write(conn net.Conn) error {
	var items []item
	var heads []byte
	for direct := nowait.NewWriter(conn); ; {
		l.mu.Lock()
		l.direct, l.writing = direct, false
		l.mu.Unlock()
		select {
		case <-l.wake:
		case <-l.ctx.Done():
			return nil
		}
		l.mu.Lock()
		items, l.queue = l.queue, items[:0]
		heads, l.heads = l.heads, heads[:0]
		closing := l.closing
		l.writing = true
		l.mu.Unlock()

		err := l.writeItems(conn, items)
		closeSnapshots(items)
		if clear(items); err != nil {
			return err
		}
		// Only half is closed, because closing with input unread would reset
		// the connection and could destroy the last messages at the peer.
		if half, ok := conn.(interface{ CloseWrite() error }); closing && ok {
			return half.CloseWrite()
		}
	}
}

func (l *link) writeItems(conn net.Conn, items []item) error {
	var backing [16][]byte
	buffers := net.Buffers(backing[:0])
	for i, it := range items {
		if it.snapshot != nil {
			if err := l.writeItems(conn, items[:i]); err != nil {
				return err
			}
			if err := l.writeSnapshot(conn, it.snapshot); err != nil {
				return err
			}
			return l.writeItems(conn, items[i+1:])
		}
		if buffers = append(buffers, it.head); len(it.body) > 0 {
			buffers = append(buffers, it.body)
		}
	}
	written, err := buffers.WriteTo(conn)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.queuedBytes -= int(written)
	l.writtenBytes += written
	// What a snapshot allowed is given back as the peer catches up.
	l.allowance -= min(l.allowance, int(written)/limit.SnapshotBacklogFactor)
	return err
}

func (l *link) writeSnapshot(conn net.Conn, snapshot ordering.Snapshot) error {
	var frame []byte
	for more := true; more; {
		frame, _ = wire.BeginFrame(frame[:0])
		frame, more = snapshot.Next(frame)
		if _, err := conn.Write(wire.EndFrame(frame, 0)); err != nil {
			return err
		}
		l.mu.Lock()
		l.allowance += limit.SnapshotBacklogFactor * len(frame)
		l.writtenBytes += int64(len(frame))
		l.mu.Unlock()
	}
	return nil
}
