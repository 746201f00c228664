package server

import (
	"os"
	"syscall"
	"time"

	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/replica"
	"zklab/cluster/internal/tree"
	"zklab/internal/wire"
)

// loopCheckInterval is how often one who waits for the loop asks whether that is still worth it.
const loopCheckInterval = 250 * time.Millisecond

// status is the server at one moment, for the four-letter words and the metrics.
type status struct {
	engine  ordering.Status
	clients replica.Stats
	tree    tree.Stats
	zxid    wire.Zxid
	// mode is the engine's, or "standalone".
	mode        string
	connections int
	uptime      time.Duration
}

func (s status) serving() bool { return s.engine.Mode != ordering.Looking }

// inTouch reports whether there has been word of a quorum within syncLimit.
func (s *server) inTouch() bool {
	return s.clock.now().Since(s.replica.Contact()) <= s.config.SyncLimit
}

// onLoop runs work on the loop and waits for it. It is false if the server stops first, or if the
// loop is stuck for so long that the server is out of touch. The work may then still run later.
func (s *server) onLoop(work func()) bool {
	done := make(chan struct{})
	s.post(func() {
		work()
		close(done)
	})
	for {
		select {
		case <-done:
			return true
		case <-s.ctx.Done():
			return false
		case <-time.After(loopCheckInterval):
			if !s.inTouch() {
				return false
			}
		}
	}
}

// status asks the loop. A server that is out of touch is not serving, whatever its engine last believed.
func (s *server) status() status {
	var now status
	answer := make(chan status, 1)
	if s.onLoop(func() {
		state := s.replica.Tree()
		answer <- status{
			engine: s.replica.Engine().Status(), clients: s.replica.Stats(), tree: state.Stats(), zxid: state.Zxid(),
		}
	}) {
		now = <-answer
	}
	if !s.inTouch() {
		now.engine.Mode = ordering.Looking
	}
	now.mode, now.connections, now.uptime = now.engine.Mode.String(), s.admission.count(), s.clock.now().Since(0)
	if s.config.Standalone && now.serving() {
		now.mode = "standalone"
	}
	return now
}

// gauge is one figure of mntr and of the Prometheus endpoint, under Apache's name.
type gauge struct {
	name, help string
	value      float64
}

func milliseconds(d time.Duration) float64 { return float64(d.Round(100*time.Nanosecond)) / 1e6 }

func (s status) gauges(standalone bool) []gauge {
	open, limit := fileDescriptors()
	all := []gauge{
		{"avg_latency", "Mean time from a request to its reply, in ms.", milliseconds(s.clients.LatencyMean())},
		{"max_latency", "Longest time from a request to its reply, in ms.", float64(s.clients.LatencyMax.Milliseconds())},
		{"min_latency", "Shortest time from a request to its reply, in ms.", float64(s.clients.LatencyMin.Milliseconds())},
		{"packets_received", "Frames from clients.", float64(s.clients.Received)},
		{"packets_sent", "Frames to clients.", float64(s.clients.Sent)},
		{"num_alive_connections", "Sockets open on the client ports.", float64(s.connections)},
		{"outstanding_requests", "Requests queued.", float64(s.clients.Outstanding)},
		{"znode_count", "Nodes in the tree.", float64(s.tree.Nodes)},
		{"watch_count", "Watches of this server's clients.", float64(s.tree.Watches.Total)},
		{"ephemerals_count", "Ephemeral nodes.", float64(s.tree.Ephemerals)},
		{"approximate_data_size", "Bytes of names and data.", float64(s.tree.DataBytes)},
		{"open_file_descriptor_count", "Files and sockets open.", open},
		{"max_file_descriptor_count", "Limit on open files and sockets.", limit},
		{"uptime", "Time since the start, in ms.", float64(s.uptime.Milliseconds())},
		{"global_sessions", "Sessions in the ensemble.", float64(s.tree.Sessions)},
	}
	if standalone {
		return all
	}
	all = append(all, gauge{"quorum_size", "Voters in the active configuration.", float64(len(s.engine.Config.Voters()))})
	if c := s.engine.Counts; c != nil {
		all = append(all,
			gauge{"branches", "Branches that had values here before they were valid.", float64(c.Branches)},
			gauge{"branches_discarded", "Branches that turned out invalid.", float64(c.Discarded)},
			gauge{"idle_transfers", "States sent to others while this server had no vote.", float64(c.IdleTransfers)},
			gauge{"policy_changes", "Changes that this server made by reconfigPolicy.", float64(c.Recruits)})
	}
	if s.engine.Mode != ordering.Leader {
		return all
	}
	return append(all,
		gauge{"learners", "Servers linked to this leader.", float64(s.engine.Learners)},
		gauge{"synced_followers", "Voters in sync with this leader.", float64(s.engine.SyncedFollowers)},
		gauge{"synced_non_voting_followers", "Servers in sync that are not members.", float64(s.engine.SyncedNonVoting)},
		gauge{"synced_observers", "Observers in sync with this leader.", float64(s.engine.SyncedObservers)},
		gauge{"last_proposal_size", "Bytes of the last proposal.", float64(s.engine.ProposalBytes.Last)},
		gauge{"min_proposal_size", "Bytes of the smallest proposal.", float64(s.engine.ProposalBytes.Min)},
		gauge{"max_proposal_size", "Bytes of the largest proposal.", float64(s.engine.ProposalBytes.Max)},
	)
}

// fileDescriptors gives -1, as Apache does, for what the system does not tell.
func fileDescriptors() (open, limit float64) {
	open, limit = -1, -1
	if entries, err := os.ReadDir("/dev/fd"); err == nil {
		open = float64(len(entries))
	}
	var rlimit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &rlimit) == nil {
		limit = float64(rlimit.Cur)
	}
	return open, limit
}
