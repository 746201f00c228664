package leadership

import (
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// BackedAt returns the last time at which a quorum of config is known to have followed this leader.
func (l *Leader) BackedAt(config *membership.Config) ordering.Instant {
	return max(l.stood, agreed(l, config, l.Now, func(learner *Learner) ordering.Instant { return learner.echo }))
}

// CheckBacking steps down if a quorum that has been needed since some time has been silent for too long.
func (l *Leader) CheckBacking(config *membership.Config, since ordering.Instant) {
	if !l.Ended() && l.Now.Since(max(since, l.BackedAt(config))) > l.SyncLimit {
		l.look("a quorum was silent for syncLimit")
	}
}

// AckedBy returns how far a quorum of config has acknowledged, where this server's own disk has come to own.
func (l *Leader) AckedBy(config *membership.Config, own wire.Zxid) wire.Zxid {
	return agreed(l, config, own, func(learner *Learner) wire.Zxid { return learner.Acked })
}

// agreed returns the highest value that a quorum of config has reached, or 0.
func agreed[T ~int64](l *Leader, config *membership.Config, own T, of func(*Learner) T) (best T) {
	try := func(value T) {
		reached := func(id membership.ID) bool {
			if id == l.Self.ID {
				return own >= value
			}
			learner := l.Learner(id)
			return learner != nil && of(learner) >= value
		}
		if value > best && config.IsQuorum(reached) {
			best = value
		}
	}
	try(own)
	for _, learner := range l.Learners {
		try(of(learner))
	}
	return best
}
