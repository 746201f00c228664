package sim

import (
	"slices"

	"zklab/cluster/internal/ordering"
	"zklab/internal/wire"
)

// begin starts an ensemble and makes the node that the clients use.
func (w *world) begin(servers ...*server) {
	for _, s := range servers {
		s.start()
	}
	c := w.newClient(nil)
	w.retry(c, "the first write commits", func() *call { return c.create(sharedPath, wire.Persistent) })
	w.await("the first session closes", c.closeSession().isDone)
	c.stopped = true
}

func (c *call) isDone() bool { return c.done }

// retry sends a request until it gets an answer.
func (w *world) retry(c *client, what string, send func() *call) *call {
	var attempt *call
	w.await(what, func() bool {
		if c.connected && (attempt == nil || attempt.Code == wire.ConnectionLoss) {
			attempt = send()
		}
		return attempt != nil && attempt.done && attempt.Code != wire.ConnectionLoss
	})
	return attempt
}

func (w *world) leader() *server {
	for _, s := range w.servers {
		if s.mode() == ordering.Leader {
			return s
		}
	}
	return nil
}

// mend ends every fault.
func (w *world) mend() {
	w.logf("all faults end")
	w.network.heal()
	for _, s := range w.servers {
		s.fs.Heal()
		s.onDiskFailure = nil
		s.freeDisk()
		s.start()
		if s.process.paused || s.process.stuck {
			s.process.resume()
		}
	}
}

// endFaults demands progress once they have ended, and then stops the clients.
func (w *world) endFaults() {
	w.mend()
	last := w.newClient(nil)
	w.retry(last, "a write commits", last.write)
	for _, c := range w.clients {
		c.stopped = true
		c.disconnect()
	}
}

func (w *world) finish() {
	w.endFaults()
	w.checkEnd()
}

// checkEnd waits for the abandoned sessions to expire, and compares every server with the history.
func (w *world) checkEnd() {
	oracle := w.checker.oracle.Tree()
	w.await("every session expires", func() bool { return oracle.Stats().Sessions == 0 })
	w.guideStrays()
	w.await("every server has the whole history", w.converged)
	// Paxos notes what is chosen only once it has been quiet.
	for w.engine != zabEngine {
		if tip := w.checker.tip(); !w.runUntil(4*heartbeat, func() bool { return !w.converged() || w.checker.tip() != tip }) {
			break
		}
		w.guideStrays()
		w.await("every server has the whole history again", w.converged)
	}

	if err := oracle.Check(); err != nil || oracle.Stats().Ephemerals != 0 {
		w.fail("the tree is unsound, or has %d ephemerals without a session: %v", oracle.Stats().Ephemerals, err)
	}
	want := oracle.Describe()
	for _, s := range w.servers {
		w.checker.stats.add(s.process.engine.Status().Counts)
		if got := s.process.replica.Tree().Describe(); got != want {
			w.fail("server %d has\n%s\nbut the history gives\n%s", s.id, got, want)
		}
		if got := s.process.engine.Status().Config; got.String() != w.checker.config.String() {
			w.fail("server %d runs on\n%v\nbut the history gives\n%v", s.id, got, w.checker.config)
		}
		if got := s.stateOnDisk(); got != want {
			w.fail("after a power loss server %d would have\n%s\nbut the history gives\n%s", s.id, got, want)
		}
	}
}

func (w *world) inStep(servers ...*server) bool {
	return !slices.ContainsFunc(servers, func(s *server) bool {
		return !s.serving() || s.process.replica.Tree().Zxid() != w.checker.tip()
	})
}

func (w *world) converged() bool {
	return !slices.ContainsFunc(w.servers, func(s *server) bool {
		return !s.serving() || s.process.replica.Tree().Zxid() != w.checker.tip() || s.process.engine.Status().Config.Version != w.checker.config.Version
	})
}

// guideStrays does what an operator must for a server that is no member and
// knows no address that is still in use: it lists the members in its file.
func (w *world) guideStrays() {
	for _, s := range w.servers {
		if _, member := w.checker.config.Member(s.id); !member && !s.serving() {
			s.crash()
			s.seed, s.join = w.checker.config, true
			s.seed.Version = 0
			s.start()
		}
	}
}

// stateOnDisk restarts a copy of the server after a power loss, and applies all of its log.
func (s *server) stateOnDisk() string {
	fs := s.fs.Clone()
	fs.PowerLoss(s.world.random)
	p, recovered, err := s.recoverFrom(fs)
	for _, batch := range recovered.Tail {
		if err == nil {
			err = p.replica.Replay(batch)
		}
	}
	if err != nil {
		s.world.fail("server %d cannot restart: %v", s.id, err)
	}
	return p.replica.Tree().Describe()
}
