package server

import (
	cryptorand "crypto/rand"
	"math"
	"math/rand/v2"
	"time"

	"github.com/hashicorp/go-hclog"

	"zklab/cluster/internal/leadership"
	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/paxos"
	"zklab/cluster/internal/replica"
	"zklab/cluster/internal/storage"
	"zklab/cluster/internal/transport"
	"zklab/cluster/internal/tree"
	"zklab/cluster/internal/vfs"
	"zklab/cluster/internal/zab"
	"zklab/cluster/internal/zoocfg"
	"zklab/internal/wire"
)

const (
	heartbeatShortest = 2 * time.Millisecond
	heartbeatLongest  = 100 * time.Millisecond
	// drainTime is how long data may queue on the links between servers before clients are slowed.
	drainTime = 100 * time.Millisecond
	// firstWindowBytes is little enough for a dozen servers to send at once over a link of some Mbit/s.
	firstWindowBytes = 8 << 10
	// linkQueueBytes is how far a learner may fall behind before it is dropped.
	linkQueueBytes = 64 << 20
	// messageSlackBytes covers the headers around a batch and its last entry, and a configuration.
	messageSlackBytes = 1 << 20
)

// heartbeat is short beside the third of a session timeout that a client is
// held without news of a quorum, as that news is up to three heartbeats old.
func heartbeat(c zoocfg.Config) time.Duration {
	return min(max(min(c.TickTime, c.MinSessionTimeout/2)/16, heartbeatShortest), heartbeatLongest)
}

func replicaOptions(c zoocfg.Config, logger hclog.Logger) replica.Options {
	var seed [32]byte
	cryptorand.Read(seed[:])
	options := replica.Options{
		Tree:              tree.Options{SkipACL: c.SkipACL, ExtendedTypes: c.ExtendedTypesEnabled, WatchBytesMax: c.MaxClientWatchBytes},
		SuperDigest:       c.SuperDigest,
		Standalone:        c.Standalone,
		DropClients:       c.ClientsOnLeaderChange == zoocfg.Drop,
		RepeatWrites:      c.RepeatWrites,
		SessionTimeoutMin: c.MinSessionTimeout,
		SessionTimeoutMax: c.MaxSessionTimeout,
		Heartbeat:         heartbeat(c),
		DrainTime:         drainTime,
		FirstWindowBytes:  firstWindowBytes,
		OutstandingMax:    c.GlobalOutstandingLimit,
		SnapshotEntries:   int64(c.SnapCount),
		SnapshotBytes:     c.SnapLogBytes,
		SweepInterval:     c.ContainerCheckInterval,
		SweepMax:          max(1, int(float64(c.ContainerMaxPerMinute)*c.ContainerCheckInterval.Minutes())),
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
	case zoocfg.Zab:
		return zab.New(options.Options, env)
	case zoocfg.Alpha:
		options.Alpha = c.Alpha
	}
	if c.ReconfigPolicy == zoocfg.ReplaceFailed {
		options.Policy = paxos.ReplaceFailed
	}
	return paxos.New(options, env)
}

func leadershipOptions(c zoocfg.Config, logger hclog.Logger) leadership.Options {
	options := leadership.Options{
		Self: c.Self, Seed: c.Membership, Join: c.JoinEnsemble, Initialize: c.Initialize != "", Standalone: c.Standalone,
		Ensemble: leadership.EnsembleID(rand.Uint64() | 1),
		Reconfig: leadership.ReconfigOptions{
			Enabled:   c.ReconfigEnabled,
			VotersMin: 1,
			Stalled:   c.ReconfigMode == zoocfg.Stalled,
			Cascading: c.ReconfigCascading,
			Election:  c.LeaderHandoff == zoocfg.Election,
		},
		Heartbeat: heartbeat(c), SyncLimit: c.SyncLimit, InitLimit: c.InitLimit, DrainTime: drainTime,
		Limits: leadership.DefaultLimits(),
		Logger: logger.Named(string(c.Replication)),
	}
	if c.StandaloneEnabled {
		options.Reconfig.VotersMin = 2
	}
	if c.Standalone {
		// With no peer to be silent or to sync, only a slow disk could run into these.
		options.SyncLimit, options.InitLimit, options.Limits.WindowBytes = math.MaxInt64, math.MaxInt64, 0
	}
	return options
}

func storageOptions(c zoocfg.Config, logger hclog.Logger) storage.Options {
	return storage.Options{
		FS: vfs.OS, SnapshotDir: c.DataDir, LogDir: c.DataLogDir, Engine: storage.Engine(c.Replication),
		SegmentBytes: c.SegmentBytes, SnapshotsKept: c.SnapRetainCount, NoSync: !c.ForceSync,
		NoZeros: !c.PreAllocZeros,
		Logger:  logger.Named("storage"),
	}
}

func transportOptions(c zoocfg.Config, logger hclog.Logger) transport.Options {
	messageBytes := leadership.DefaultLimits().BatchBytes + tree.TransactionBytesMax(max(c.FrameBytesMax, wire.FrameBytesDefault)) + messageSlackBytes
	options := transport.Options{
		ListenOnAll: c.QuorumListenOnAllIPs, AcceptTLS: c.QuorumAcceptTLS, DialTLS: c.QuorumDialTLS,
		MessageBytesMax: messageBytes, QueueBytesMax: max(linkQueueBytes, 2*messageBytes),
		SilenceMax: c.InitLimit, Logger: logger.Named("transport"),
	}
	if !c.Standalone {
		options.Self = c.Self
	}
	return options
}
