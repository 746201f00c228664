// Package zoocfg reads a server's settings from zoo.cfg, myid and JVM-style
// flags, and keeps the static and dynamic files in step with the ensemble.
package zoocfg

import (
	"crypto/tls"
	"slices"
	"time"

	"github.com/hashicorp/go-hclog"

	"zklab/internal/membership"
	"zklab/internal/toggle"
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
	ReconfigMode          toggle.ReconfigMode
	LeaderHandoff         toggle.LeaderHandoff
	ClientsOnLeaderChange toggle.ClientsOnLeaderChange
	ReconfigCascading     bool
	// Alpha and ReconfigPolicy are for the engines other than Zab.
	Replication    toggle.Replication
	Alpha          uint32
	ReconfigPolicy toggle.ReconfigPolicy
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

// Whitelist holds the entries of 4lw.commands.whitelist.
type Whitelist []string

// Allows reports whether a four-letter word may be answered. srvr always may.
func (w Whitelist) Allows(word string) bool {
	return word == "srvr" || slices.Contains(w, word) || slices.Contains(w, "*")
}
