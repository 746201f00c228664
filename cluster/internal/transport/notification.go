package transport

import (
	"context"
	"io"
	"net"
	"time"

	"zklab/cluster/internal/limit"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// Notify implements ordering.Network.
func (n *Network) Notify(to membership.Address, message []byte) {
	n.mu.Lock()
	defer n.mu.Unlock()
	queue, ok := n.notifiers[to]
	if !ok {
		queue = make(chan []byte, limit.NotificationsQueued)
		n.notifiers[to] = queue
		n.done.Go(func() { n.sendNotifications(to, queue) })
	}
	if len(queue) == cap(queue) {
		// The newest notification says the most.
		select {
		case <-queue:
		default:
		}
	}
	queue <- wire.AppendString(nil, message)
}

func (n *Network) sendNotifications(to membership.Address, queue chan []byte) {
	notifier := notifier{Network: n, to: to}
	defer notifier.hangUp()
	for {
		select {
		case frame := <-queue:
			notifier.send(frame)
		case <-time.After(limit.NotificationIdleTime):
			if n.retireNotifier(to) {
				return
			}
		case <-n.ctx.Done():
			return
		}
	}
}

func (n *Network) retireNotifier(to membership.Address) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	if len(n.notifiers[to]) > 0 {
		return false
	}
	delete(n.notifiers, to)
	return true
}

// notifier is the connection to one election port.
type notifier struct {
	*Network
	to     membership.Address
	conn   net.Conn
	opened time.Time
	// failure is the last error logged, so that a peer that stays down is reported once.
	failure string
}

// send dials again if the connection has ended.
func (n *notifier) send(frame []byte) {
	// After a partition, TCP can take minutes to retry on an old connection.
	if n.conn != nil && time.Since(n.opened) < limit.PeerConnectTimeout && n.write(frame) == nil {
		return
	}
	n.hangUp()
	conn, err := n.connect(n.ctx, n.to, notificationPreamble)
	if err == nil {
		n.conn, n.opened, n.failure = conn, time.Now(), ""
		n.done.Go(func() {
			// Nothing comes back, so this returns when the peer goes, and the next write fails at once.
			defer context.AfterFunc(n.ctx, func() { conn.Close() })()
			_, _ = io.Copy(io.Discard, conn)
			conn.Close()
		})
		err = n.write(frame)
	}
	if err != nil && err.Error() != n.failure && n.ctx.Err() == nil {
		n.failure = err.Error()
		n.Logger.Info("cannot reach an election port", "error", err)
	}
}

func (n *notifier) write(frame []byte) error {
	if err := n.conn.SetWriteDeadline(time.Now().Add(limit.PeerConnectTimeout)); err != nil {
		return err
	}
	_, err := n.conn.Write(frame)
	return err
}

func (n *notifier) hangUp() {
	if n.conn != nil {
		n.conn.Close()
		n.conn = nil
	}
}

func (n *Network) acceptNotifications(conn net.Conn) {
	if conn = n.admit(conn, notificationPreamble); conn == nil {
		return
	}
	host, _, _ := net.SplitHostPort(conn.RemoteAddr().String())
	frames := wire.NewFrameReader(conn, limit.NotificationBytes)
	for conn.SetReadDeadline(time.Now().Add(2*limit.NotificationIdleTime)) == nil {
		frame, err := frames.Read()
		if err != nil {
			return
		}
		n.receiver.Notification(append([]byte(nil), frame...), host)
	}
}
