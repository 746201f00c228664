package leadership

import (
	"fmt"
	"slices"

	"zklab/internal/membership"
	"zklab/internal/wire"
)

// AppendConfig encodes a configuration, which may be nil, as a buffer for ParseConfig.
func AppendConfig(dst []byte, config *membership.Config) []byte {
	if config == nil {
		return wire.AppendString(dst, "")
	}
	return wire.AppendString(dst, config.String())
}

// ParseConfig returns nil for no text.
func ParseConfig(text []byte) (*membership.Config, error) {
	if len(text) == 0 {
		return nil, nil
	}
	config, err := membership.Parse(string(text))
	if err != nil {
		return nil, fmt.Errorf("configuration: %w", err)
	}
	return &config, nil
}

// adoptSeed decides what the configuration in this server's files is worth.
// The log outranks it, but for two cases in which an operator edits files:
// reconfiguration is off, or the file has the very version of the log.
func (n *Node) adoptSeed() {
	var logged wire.Zxid
	if active, _ := n.protocol.Logged(); active != nil {
		logged = active.Version
	}
	if !n.Initialize {
		n.expectedVersion = n.Seed.Version
	}
	if n.Seed.Version == logged || n.Seed.Version == 0 && !n.Reconfig.Enabled {
		n.seedVersion = logged
	}
	n.Seed.Version = n.seedVersion
}

// FirstConfig returns the seed as an opening at zxid establishes it, or nothing if it is not to. A server
// may list itself as 0.0.0.0, which is of no use to others, so it takes the name that they dial.
func (l *Leader) FirstConfig(zxid wire.Zxid) string {
	logged, _ := l.protocol.Logged()
	if !l.Reconfig.Enabled || l.Standalone || l.Latest() != &l.Seed || logged != nil && logged.String() == l.Seed.String() {
		return ""
	}
	first := l.Seed
	first.Version, first.Members = zxid, slices.Clone(first.Members)
	for i := range first.Members {
		if m := &first.Members[i]; m.ID == l.Self.ID && m.Quorum.IsWildcard() && len(l.Learners) > 0 {
			m.Quorum.Host, m.Election.Host = l.Learners[0].leaderHost, l.Learners[0].leaderHost
		}
	}
	return first.String()
}

// Active returns the configuration in force.
func (n *Node) Active() *membership.Config {
	if logged, _ := n.protocol.Logged(); logged != nil && logged.Version != n.seedVersion && !n.Standalone {
		return logged
	}
	return &n.Seed
}

// Pending returns the last proposed configuration, or nil if it is active.
func (n *Node) Pending() *membership.Config {
	if _, pending := n.protocol.Logged(); !n.Standalone {
		return pending
	}
	return nil
}

// Latest returns the configuration that will be in force if all goes well.
func (n *Node) Latest() *membership.Config {
	if pending := n.Pending(); pending != nil {
		return pending
	}
	return n.Active()
}

// isQuorum reports whether has holds for a quorum of the active and of the pending configuration.
func (n *Node) isQuorum(has func(membership.ID) bool) bool {
	return n.Active().IsQuorum(has) && n.Latest().IsQuorum(has)
}

// Change is a reconfig request, with what the protocol knows of it.
type Change struct {
	wire.Reconfig
	// From is the configuration that it changes, and Version what the new one would have.
	From    *membership.Config
	Version wire.Zxid
	// Busy says that it cannot be taken beside another, and Ready whether a server could vote in it.
	Busy  bool
	Ready func(membership.ID) bool
}

// Weigh returns the configuration that a change makes, or why not, with Apache's order of checks.
func (n *Node) Weigh(c Change) (*membership.Config, wire.Code) {
	switch {
	case !n.Reconfig.Enabled:
		return nil, wire.ReconfigDisabled
	case n.Standalone:
		return nil, wire.Unimplemented
	case c.Busy:
		return nil, wire.ReconfigInProgress
	case c.FromVersion != wire.AnyVersion && c.FromVersion != c.From.Version:
		return nil, wire.BadVersion
	}
	next, err := c.From.Change(c.Reconfig)
	if err != nil {
		n.Logger.Warn("refusing a reconfig", "error", err)
		return nil, wire.BadArguments
	}
	if len(next.Voters()) < n.Reconfig.VotersMin {
		n.Logger.Warn("refusing a reconfig that leaves too few participants", "least", n.Reconfig.VotersMin)
		return nil, wire.BadArguments
	}
	if !next.IsQuorum(c.Ready) {
		return nil, wire.NewConfigNoQuorum
	}
	next.Version = c.Version
	return &next, wire.OK
}
