// Package monitor describes a running server: in four-letter words, as Prometheus metrics, and
// through pprof. It reads the server only when asked, so it costs a request nothing.
package monitor

import (
	"context"
	"time"

	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/replica"
	"zklab/cluster/internal/server/clock"
	"zklab/cluster/internal/server/loop"
	"zklab/cluster/internal/storage"
	"zklab/cluster/internal/tree"
	"zklab/cluster/internal/zoocfg"
	"zklab/internal/wire"
)

// loopCheckInterval is how often a wait for the loop checks that the server still has a quorum.
const loopCheckInterval = 250 * time.Millisecond

// Sources are the parts of a server that a Monitor reads.
type Sources struct {
	Config  zoocfg.Config
	Clock   *clock.Clock
	Loop    *loop.Loop
	Replica *replica.Replica
	Store   *storage.Store
	// Connections counts the sockets on the client ports.
	Connections func() int
}

// Monitor may be used by many goroutines, but not on the loop.
type Monitor struct {
	Sources
	ctx context.Context
}

// New returns the monitor of a server that runs until ctx ends.
func New(ctx context.Context, sources Sources) *Monitor {
	return &Monitor{Sources: sources, ctx: ctx}
}

// status is the server at one moment.
type status struct {
	engine  ordering.Status
	clients replica.Stats
	tree    tree.Stats
	zxid    wire.Zxid
	// mode is the engine's, or "standalone".
	mode        string
	connections int
	uptime      time.Duration
}

func (s status) serving() bool { return s.engine.Mode != ordering.Looking }

// hasQuorum reports whether the last contact with a quorum was within syncLimit.
func (m *Monitor) hasQuorum() bool {
	return m.Clock.Now().Since(m.Replica.Contact()) <= m.Config.SyncLimit
}

// onLoop runs work on the loop and waits for its result. It gives up if the server stops, or if
// the loop is stuck for so long that the server has no quorum. The work may then still run later.
func onLoop[Result any](m *Monitor, work func() Result) (result Result, ok bool) {
	done := make(chan Result, 1)
	m.Loop.Post(func() { done <- work() })
	for {
		select {
		case result = <-done:
			return result, true
		case <-m.ctx.Done():
			return result, false
		case <-time.After(loopCheckInterval):
			if !m.hasQuorum() {
				return result, false
			}
		}
	}
}

// status asks the loop. A server without a quorum is not serving, whatever its engine last said.
func (m *Monitor) status() status {
	now, _ := onLoop(m, func() status {
		state := m.Replica.Tree()
		return status{
			engine:  m.Replica.Engine().Status(),
			clients: m.Replica.Stats(),
			tree:    state.Stats(),
			zxid:    state.Zxid(),
		}
	})
	if !m.hasQuorum() {
		now.engine.Mode = ordering.Looking
	}
	now.mode = now.engine.Mode.String()
	if m.Config.Standalone && now.serving() {
		now.mode = "standalone"
	}
	now.connections = m.Connections()
	now.uptime = m.Clock.Now().Since(0)
	return now
}
