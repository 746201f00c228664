package server

import (
	cryptorand "crypto/rand"
	"math"
	"math/rand/v2"
	"time"

	"github.com/hashicorp/go-hclog"

	"zklab/cluster/internal/leadership"
	"zklab/cluster/internal/limit"
	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/paxos"
	"zklab/cluster/internal/replica"
	"zklab/cluster/internal/storage"
	"zklab/cluster/internal/transport"
	"zklab/cluster/internal/tree"
	"zklab/cluster/internal/vfs"
	"zklab/cluster/internal/zab"
	"zklab/cluster/internal/zoocfg"
	"zklab/internal/toggle"
	"zklab/internal/wire"
)

const (
	heartbeatShortest = 2 * time.Millisecond
	heartbeatLongest  = 100 * time.Millisecond
)

// heartbeat returns the time between heartbeats. A server drops a client once its last contact with
// a quorum is a third of the session timeout ago. On a healthy follower that contact can be three
// heartbeats old, so three heartbeats must be far less than a third of the shortest timeout.
func heartbeat(c zoocfg.Config) time.Duration {
	interval := min(c.TickTime, c.MinSessionTimeout/2) / 16
	return min(max(interval, heartbeatShortest), heartbeatLongest)
}

func replicaOptions(c zoocfg.Config, logger hclog.Logger) replica.Options {
	var seed [32]byte
	cryptorand.Read(seed[:])
	perSweep := float64(c.ContainerMaxPerMinute) * c.ContainerCheckInterval.Minutes()
	options := replica.Options{
		Tree: tree.Options{
			SkipACL:       c.SkipACL,
			ExtendedTypes: c.ExtendedTypesEnabled,
			WatchBytesMax: c.MaxClientWatchBytes,
		},
		SuperDigest:       c.SuperDigest,
		Standalone:        c.Standalone,
		DropClients:       c.ClientsOnLeaderChange == toggle.Drop,
		RepeatWrites:      c.RepeatWrites,
		SessionTimeoutMin: c.MinSessionTimeout,
		SessionTimeoutMax: c.MaxSessionTimeout,
		Heartbeat:         heartbeat(c),
		DrainTime:         limit.DrainTime,
		FirstWindowBytes:  limit.FirstWindowBytes,
		OutstandingMax:    c.GlobalOutstandingLimit,
		SnapshotEntries:   int64(c.SnapCount),
		SnapshotBytes:     c.SnapLogBytes,
		SweepInterval:     c.ContainerCheckInterval,
		SweepMax:          max(1, int(perSweep)),
		Random:            rand.New(rand.NewChaCha8(seed)),
		Logger:            logger,
	}
	if options.SnapshotBytes == 0 {
		options.SnapshotBytes = math.MaxInt64
	}
	return options
}

// newEngine is the one place that knows which engine a server has.
func newEngine(c zoocfg.Config, logger hclog.Logger, env ordering.Environment) ordering.Engine {
	options := paxos.Options{Options: leadershipOptions(c, logger)}
	switch c.Replication {
	case toggle.Zab:
		return zab.New(options.Options, env)
	case toggle.Alpha:
		options.Alpha = c.Alpha
	}
	if c.ReconfigPolicy == toggle.ReplaceFailed {
		options.Policy = paxos.ReplaceFailed
	}
	return paxos.New(options, env)
}

func leadershipOptions(c zoocfg.Config, logger hclog.Logger) leadership.Options {
	options := leadership.Options{
		Self: c.Self, Seed: c.Membership, Join: c.JoinEnsemble,
		Initialize: c.Initialize != "", Standalone: c.Standalone,
		Ensemble: leadership.EnsembleID(rand.Uint64() | 1),
		Reconfig: leadership.ReconfigOptions{
			Enabled:   c.ReconfigEnabled,
			VotersMin: 1,
			Stalled:   c.ReconfigMode == toggle.Stalled,
			Cascading: c.ReconfigCascading,
			Election:  c.LeaderHandoff == toggle.Election,
		},
		Heartbeat: heartbeat(c), SyncLimit: c.SyncLimit, InitLimit: c.InitLimit,
		DrainTime: limit.DrainTime,
		Limits:    leadership.DefaultLimits(),
		Logger:    logger.Named(string(c.Replication)),
	}
	if c.StandaloneEnabled {
		options.Reconfig.VotersMin = 2
	}
	if c.Standalone {
		// There are no peers, so only a slow disk could run into these timeouts.
		options.SyncLimit = math.MaxInt64
		options.InitLimit = math.MaxInt64
		// No learner will ask for a diff.
		options.Limits.WindowBytes = 0
	}
	return options
}

func storageOptions(c zoocfg.Config, logger hclog.Logger) storage.Options {
	return storage.Options{
		FS: vfs.OS, SnapshotDir: c.DataDir, LogDir: c.DataLogDir,
		Engine:       storage.Engine(c.Replication),
		SegmentBytes: c.SegmentBytes, SnapshotsKept: c.SnapRetainCount,
		NoSync: !c.ForceSync, NoZeros: !c.PreAllocZeros,
		Logger: logger.Named("storage"),
	}
}

func transportOptions(c zoocfg.Config, logger hclog.Logger) transport.Options {
	transactionBytes := tree.TransactionBytesMax(max(c.FrameBytesMax, wire.FrameBytesDefault))
	messageBytes := limit.BatchBytes + transactionBytes + limit.MessageSlackBytes
	options := transport.Options{
		ListenOnAll: c.QuorumListenOnAllIPs,
		AcceptTLS:   c.QuorumAcceptTLS, DialTLS: c.QuorumDialTLS,
		MessageBytesMax: messageBytes, QueueBytesMax: max(limit.LinkQueueBytes, 2*messageBytes),
		SilenceMax: c.InitLimit, Logger: logger.Named("transport"),
	}
	if !c.Standalone {
		options.Self = c.Self
	}
	return options
}
