package server

import (
	"time"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/leadership"
	"zklab/cluster/internal/ordering"
)

// This file joins the loop to the other parts: what a round does, and what peers and the disk post.

// BeginRound implements loop.Rounds.
func (s *server) BeginRound(now ordering.Instant, wall time.Time) {
	s.network.Cork()
	s.replica.Advance(now, wall)
}

// EndRound implements loop.Rounds.
func (s *server) EndRound() (next ordering.Instant, err error) {
	next, err = s.replica.Flush()
	if err != nil {
		return 0, err
	}
	s.network.Uncork()
	s.clients.EndRound()
	return next, nil
}

// Receive implements transport.Receiver. It holds up the link while the disk is far behind.
// Heartbeats do not wait for that, or a slow disk would look like a dead server.
func (s *server) Receive(link ordering.Link, message []byte, more bool) {
	isHeartbeat := leadership.IsHeartbeat(message)
	s.loop.PostMessage(func() { s.replica.Engine().Receive(link, message) }, len(message), more)
	if !isHeartbeat {
		s.log.AwaitRoom(s.ctx)
	}
}

// Notification implements transport.Receiver.
func (s *server) Notification(message []byte, host string) {
	work := func() { s.replica.Engine().Notification(message, host) }
	s.loop.PostMessage(work, len(message), false)
}

// LinkClosed implements transport.Receiver.
func (s *server) LinkClosed(link ordering.Link) {
	s.loop.PostMessage(func() { s.replica.Engine().LinkClosed(link) }, 0, false)
}

// durable is the log writer's logwriter.Durable.
func (s *server) durable(id history.WriteID, more bool) {
	s.loop.PostOrRun(func() { s.replica.Engine().Durable(id) }, more)
}
