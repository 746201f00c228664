package leadership

import (
	"time"

	"github.com/hashicorp/go-hclog"

	"zklab/cluster/internal/limit"
	"zklab/internal/membership"
)

// EnsembleID tells one ensemble's history from another's. Zero is not yet known.
type EnsembleID uint64

// Options configure a Node.
type Options struct {
	// Self holds this server's id and the addresses that it starts on.
	Self membership.Member
	// Seed is the configuration in this server's files.
	Seed membership.Config
	// Join keeps a server with no history out of every quorum.
	Join bool
	// Initialize says that dataDir holds a file named initialize. With it an operator states that this
	// server has lost nothing that it acknowledged, so it may vote although its log is empty.
	Initialize bool
	// Standalone makes Seed the configuration for good.
	Standalone bool
	// Gossip has servers pass on whom they know of, so that an idle one can find a cohort that has wholly changed.
	Gossip bool
	// Ensemble is a random id, for use if this server opens the first epoch.
	Ensemble EnsembleID

	Reconfig ReconfigOptions

	// Heartbeat paces the leader's heartbeats and the retries of an election.
	Heartbeat time.Duration
	// SyncLimit is how long a peer may be silent, and InitLimit how long it may take to sync.
	SyncLimit, InitLimit time.Duration
	// DrainTime is how long data may queue on a link before that counts as full.
	DrainTime time.Duration

	Limits Limits
	Logger hclog.Logger
}

// ReconfigOptions choose how the membership changes.
type ReconfigOptions struct {
	Enabled bool
	// VotersMin is the least number of voters that a change may leave.
	VotersMin int
	// Election keeps a departing leader from naming its successor.
	Election bool
	// The rest are Zab's alone. Stalled holds back every proposal while a change is pending.
	Stalled bool
	// Cascading accepts a change while another is pending, and skips the first.
	Cascading bool
}

// Limits bound a Node's memory and its epochs. A server has those of package limit.
// They are options so that a test can reach them with little work.
type Limits struct {
	// BatchBytes closes a batch. The entry that crosses it is the last.
	BatchBytes int
	// WindowBytes of applied entries are kept, to sync a learner without a snapshot.
	WindowBytes int
	// UnappliedBytes of proposals make the leader leave requests in its queue.
	UnappliedBytes int
	// Counter ends an epoch of Zab, well before its zxids would carry into the next.
	Counter uint32
}

// DefaultLimits returns the limits of a real server.
func DefaultLimits() Limits {
	return Limits{
		BatchBytes:     limit.BatchBytes,
		WindowBytes:    limit.DiffBytes,
		UnappliedBytes: limit.UnappliedBytes,
		Counter:        limit.EpochEntries,
	}
}
