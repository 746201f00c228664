package paxos

import (
	"cmp"
	"fmt"

	"zklab/cluster/internal/leadership"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// Group is a replication group, as its leader sees it.
type Group struct {
	Cohort membership.Config
	// Failed has the voters that have had no link for syncLimit.
	Failed []membership.ID
	// Idle has the servers that are no members, and have the state.
	Idle []membership.Member
}

// Policy plans a change for a group, or none. It is asked at each heartbeat at which no change is under way.
type Policy func(Group) (change wire.Reconfig, ok bool)

// ReplaceFailed recruits an idle server in place of a failed voter.
func ReplaceFailed(g Group) (change wire.Reconfig, ok bool) {
	if len(g.Failed) == 0 || len(g.Idle) == 0 {
		return change, false
	}
	recruit := g.Idle[0]
	recruit.Role = membership.Participant
	return wire.Reconfig{Leaving: fmt.Sprint(g.Failed[0]), Joining: recruit.String(), FromVersion: g.Cohort.Version}, true
}

// manager is FRAPPÉ's configuration manager.
type manager struct {
	// missing has when each voter was first found without a link.
	missing map[membership.ID]ordering.Instant
}

func (l *leader) group() Group {
	g, missing := Group{Cohort: *l.Active()}, map[membership.ID]ordering.Instant{}
	for _, id := range g.Cohort.Voters() {
		if id == l.Self.ID || l.Learner(id) != nil {
			continue
		}
		if missing[id] = cmp.Or(l.manager.missing[id], l.Now); l.Now.Since(missing[id]) >= l.SyncLimit {
			g.Failed = append(g.Failed, id)
		}
	}
	l.manager.missing = missing
	for _, learner := range l.Learners {
		p := l.peers[learner]
		if _, member := g.Cohort.Member(learner.ID); !member && learner.Synced() && p.whole && p.self.Client.Port != 0 && !p.self.Quorum.IsWildcard() {
			g.Idle = append(g.Idle, p.self)
		}
	}
	return g
}

func (l *leader) manage() {
	if l.node.policy == nil || len(l.spans) > 1 || l.latest().Version != l.Active().Version || !l.Serving() || l.broken() || l.retiring() || !l.hasRoom() {
		return
	}
	change, ok := l.node.policy(l.group())
	if !ok {
		return
	}
	if config, code := l.weigh(change); code == wire.OK {
		l.Logger.Info("changing the cohort by its policy", "leaving", change.Leaving, "joining", change.Joining)
		l.node.counts.Recruits++
		l.add(l.Env.Machine.PrepareMark(leadership.AppendConfig(l.begin(commandRecruit, 0), config), config.String()))
		l.proposedChange(config)
	}
}
