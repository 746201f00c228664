package sim

import (
	"testing"

	"zklab/internal/wire"
)

func onEngine(e Engine) option {
	return func(s *settings) {
		s.engine = e
		if e == alphaEngine {
			s.alpha = 5
		}
	}
}

// playOnEach plays a story on every engine.
func playOnEach(t *testing.T, story func(*script), options ...option) {
	forEachEngine(t, func(t *testing.T, e Engine) { play(t, story, append(options, onEngine(e))...) })
}

func TestClientOfAStuckLoopFindsOutBeforeItsLockIsTaken(t *testing.T) {
	for _, leads := range []bool{false, true} {
		playOnEach(t, func(s *script) {
			victim := s.b
			if leads {
				victim = s.a
			}
			holder := s.onFor(victim, sessionTimeout)
			s.succeeds(holder.create("/lock", wire.Ephemeral))
			victim.process.stuck = true
			s.await("the lock is free", func() bool { return s.ephemerals() == 0 })
			s.expect(holder.dropped > 0 && !holder.connected, "its server hung up, and takes no session")
		})
	}
}
