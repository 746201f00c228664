// Package limit names each bound on a queue, a buffer, a message or a wait of the server, and
// says what happens at it.
//
// Bounds that an operator sets, such as globalOutstandingLimit and jute.maxbuffer, are in zoocfg.
// Sizes that belong to a stored format, and the timing of a protocol, stay with their code.
package limit

import "time"

// A client's connection.
const (
	// HandshakeTimeout closes a new connection, to a client port or a web port, that sends nothing.
	HandshakeTimeout = 10 * time.Second
	// ConnRequests may be queued on a connection. Then it is not read.
	ConnRequests = 1024
	// ConnRequestBytes may be queued on a connection. Then it is not read.
	ConnRequestBytes = 4 << 20
	// ConnRequestsAlways may be queued on a connection even past globalOutstandingLimit:
	// a request, and a ping behind it.
	ConnRequestsAlways = 2
	// ConnOutputBytes of replies may be unsent. Then the connection is not read.
	ConnOutputBytes = 256 << 10
	// ConnOutputBytesFatal of unsent replies close a connection. Reads that are already queued,
	// and watch events, cannot wait for a client that does not read.
	ConnOutputBytesFatal = 256 << 20
	// ConnWriteBytes go to a socket in one blocking write. A longer output goes in pieces.
	ConnWriteBytes = 64 << 10
	// ConnLinger is how long a closed connection has to take its last replies. The rest are lost.
	ConnLinger = 5 * time.Second
	// ConnIdleHeartbeats is how long a connection keeps buffers that it does not use.
	ConnIdleHeartbeats = 10
	// PooledBufferBytes is the largest output buffer that is reused. A larger one is freed.
	PooledBufferBytes = 4 << 20
)

// A request.
const (
	// Identities may be held by a connection. A further auth gets AuthFailed.
	Identities = 64
	// IdentitiesBytes is their encoded size, which each forwarded request carries.
	// An auth that would pass it gets AuthFailed.
	IdentitiesBytes = 4 << 10
	// ACLGrowthBytes is how much longer than their whole request the ACLs of a transaction may be,
	// once their auth entries are expanded. An ACL that repeats the one before it does not count.
	// Past it the reply is InvalidACL.
	ACLGrowthBytes = 32 << 10
	// MultiEntries keeps a corrupt count from asking for an endless reply. A longer multi, which
	// takes a request of over 17 MiB, gets MarshallingError.
	MultiEntries = 1 << 20
	// MultiReadBytes stops a short request that names a large node many times from taking all
	// memory. If entries remain once the reply is that long, the request gets MarshallingError.
	MultiReadBytes = 16 << 20
)

// Writes on their way to the leader, and proposals.
const (
	// DrainTime is how long data may queue on the links between servers. Then a server's window
	// stops growing, and writes wait for their turn.
	DrainTime = 100 * time.Millisecond
	// FirstWindowBytes of writes may be submitted by a server that has not yet measured its links.
	// A dozen servers can send that much at once over a link of a few Mbit/s.
	FirstWindowBytes = 8 << 10
	// LightConnBytes is the most that a connection may have queued and still count as light.
	// Light connections get every other turn at the window.
	LightConnBytes = 4 << 10
	// BatchBytes closes a batch. The entry that crosses it is the last.
	BatchBytes = 1 << 20
	// UnappliedBytes of proposals make the leader leave requests in its queue.
	UnappliedBytes = 16 << 20
	// DiffBytes of applied entries are kept. A learner that is further behind gets a snapshot.
	DiffBytes = 12 << 20
	// EpochEntries ends an epoch of Zab, well before its zxids would carry into the next.
	EpochEntries = 1<<32 - 1<<8
	// WaitingFactor times UnappliedBytes of proposals may wait at a Paxos follower for the state
	// that comes before them. Then it gives up the transfer.
	WaitingFactor = 64
	// Holes is the most slots that a new Paxos leader fills with no-ops, and more than the widest
	// window of alpha. A report that asks for more is corrupt, and the leader steps down.
	Holes = 1 << 20
)

// Links between servers.
const (
	// PeerConnectTimeout ends a dial, and closes a new connection that sends no preamble.
	PeerConnectTimeout = 5 * time.Second
	// ReverseLookupTimeout ends the look-up of a TLS peer's name. The peer is then refused.
	ReverseLookupTimeout = 5 * time.Second
	// MessageSlackBytes covers the headers around a batch, and a configuration. A message longer
	// than a batch, one more transaction and this slack closes its link.
	MessageSlackBytes = 1 << 20
	// LinkQueueBytes may be queued for a peer. Then the link is closed.
	LinkQueueBytes = 64 << 20
	// SnapshotBacklogFactor more bytes may be queued for each byte of a snapshot just sent,
	// since the leader goes on proposing while the learner loads it.
	SnapshotBacklogFactor = 4
	// LinkLinger is how long a closed link may go without writing any of its queue.
	// Then the rest is dropped.
	LinkLinger = 5 * time.Second
	// LoopBacklogBytes of peers' messages may wait for the loop. Then no link is read.
	LoopBacklogBytes = 32 << 20
	// DiskBacklogBytes may wait for the disk. Then links are not read, except for heartbeats.
	DiskBacklogBytes = 32 << 20
)

// The election port.
const (
	// NotificationBytes is the longest notification. A longer one closes its connection.
	NotificationBytes = 4 << 10
	// NotificationsQueued may wait for one address. Further ones are dropped.
	NotificationsQueued = 16
	// NotificationIdleTime closes a connection that carries nothing. The receiver waits twice that.
	NotificationIdleTime = 30 * time.Second
	// GossipServers is the most other servers that one notification tells of.
	GossipServers = 8
	// KnownServers is how many a server remembers from gossip. It forgets the oldest first.
	KnownServers = 128
)

// The data folder.
const (
	// SpareSegments may wait to be reused. Further old segments are deleted.
	SpareSegments = 16
	// SnapshotUnsyncedBytes of a snapshot may be written before it is synced,
	// since the log's next sync may have to wait for them.
	SnapshotUnsyncedBytes = 1 << 20
	// FillUnsyncedBytes is the same for the zeros that fill a new segment. It is less, because
	// segments are filled only under small writes, whose latency shows any wait.
	FillUnsyncedBytes = 64 << 10
)

// Monitoring.
const (
	// LogQueueBytes of lines may wait for standard error. Further lines are dropped, and counted.
	LogQueueBytes = 1 << 20
	// LogLinger is how long a server that stops waits for its last lines to be written.
	LogLinger = time.Second
	// WebIdleTimeout closes an idle connection to a web port. It outlasts the usual scrape interval.
	WebIdleTimeout = 2 * time.Minute
)
