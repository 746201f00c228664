// Package zoocfg reads a server's settings from zoo.cfg, myid and JVM-style
// flags, and keeps the static and dynamic files in step with the ensemble.
package zoocfg

import (
	"crypto/tls"
	"slices"
	"time"

	"github.com/hashicorp/go-hclog"

	"zklab/internal/membership"
)

// Config is all that a server is told at its start.
type Config struct {
	// Self is this server's id, role and addresses, whether or not Membership
	// holds it. Its Client comes from its line or from clientPort, and is zero
	// only when SecureClient is set.
	Self membership.Member
	// Membership is what the files say. For a standalone server it is Self
	// alone, whose Quorum and Election may be zero.
	Membership membership.Config
	// Standalone says that the server has no peers and never will.
	Standalone bool
	// Files records later configurations. It is nil for a standalone server.
	Files *Files

	// DataDir and DataLogDir are absolute, and may be the same.
	DataDir, DataLogDir string
	// Initialize is the path of the file by which an operator says that the server has lost no data, or "" if there is none.
	Initialize string

	TickTime, InitLimit, SyncLimit       time.Duration
	MinSessionTimeout, MaxSessionTimeout time.Duration

	// SecureClient is zero, and ClientTLS nil, without secureClientPort.
	SecureClient membership.Address
	ClientTLS    *tls.Config
	// QuorumAcceptTLS and QuorumDialTLS are nil without sslQuorum. A dialer
	// must set ServerName on a clone, as tls.Dialer does.
	QuorumAcceptTLS, QuorumDialTLS *tls.Config
	QuorumListenOnAllIPs           bool

	// MaxClientCnxns counts by source address, MaxCnxns in all, and MaxClientWatchBytes by connection. 0 is no limit.
	MaxClientCnxns, MaxCnxns int
	MaxClientWatchBytes      int
	GlobalOutstandingLimit   int
	// FrameBytesMax is jute.maxbuffer.
	FrameBytesMax int

	StandaloneEnabled, ReconfigEnabled bool
	// JoinEnsemble says that the server never founds an ensemble. Until it has
	// synced with a leader, Membership only says whom to ask.
	JoinEnsemble          bool
	ReconfigMode          ReconfigMode
	LeaderHandoff         LeaderHandoff
	ClientsOnLeaderChange ClientsOnLeaderChange
	ReconfigCascading     bool
	// Alpha and ReconfigPolicy are for the engines other than Zab.
	Replication    Replication
	Alpha          uint32
	ReconfigPolicy ReconfigPolicy
	// RepeatWrites lets a client have one write made many times, to measure the broadcast alone.
	RepeatWrites bool

	// SnapCount transactions or SnapLogBytes of log call for a snapshot.
	// SnapLogBytes is 0 when only the count does.
	SnapCount    int
	SnapLogBytes int64
	// SegmentBytes is preAllocSize. 0 leaves the choice to storage.
	SegmentBytes    int64
	SnapRetainCount int
	ForceSync       bool
	PreAllocZeros   bool

	SkipACL bool
	// SuperDigest is the super user's digest id, or empty.
	SuperDigest            string
	ExtendedTypesEnabled   bool
	ContainerCheckInterval time.Duration
	ContainerMaxPerMinute  int

	Whitelist Whitelist
	// Metrics and Pprof are zero when they are off.
	Metrics, Pprof membership.Address
	LogLevel       hclog.Level
}

// Replication names the engine that orders writes.
type Replication string

// The values of replication.
const (
	Zab    Replication = "zab"
	Alpha  Replication = "alpha"
	Frappe Replication = "frappe"
)

// ReconfigPolicy says what changes a leader makes by itself.
type ReconfigPolicy string

// The values of reconfigPolicy.
const (
	NoChanges     ReconfigPolicy = "none"
	ReplaceFailed ReconfigPolicy = "replace-failed"
)

// ReconfigMode says whether the leader goes on proposing while a change is pending.
type ReconfigMode string

// The values of reconfigMode.
const (
	Pipelined ReconfigMode = "pipelined"
	Stalled   ReconfigMode = "stalled"
)

// LeaderHandoff says how a removed leader is succeeded.
type LeaderHandoff string

// The values of leaderHandoff.
const (
	Designated LeaderHandoff = "designated"
	Election   LeaderHandoff = "election"
)

// ClientsOnLeaderChange says what becomes of client connections when the leader changes.
type ClientsOnLeaderChange string

// The values of clientsOnLeaderChange.
const (
	Keep ClientsOnLeaderChange = "keep"
	Drop ClientsOnLeaderChange = "drop"
)

// Whitelist holds the entries of 4lw.commands.whitelist.
type Whitelist []string

// Allows reports whether a four-letter word may be answered. srvr always may.
func (w Whitelist) Allows(word string) bool {
	return word == "srvr" || slices.Contains(w, word) || slices.Contains(w, "*")
}
