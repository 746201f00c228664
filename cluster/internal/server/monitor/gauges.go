package monitor

import (
	"os"
	"syscall"
	"time"

	"zklab/cluster/internal/ordering"
)

// gauge is one figure of mntr and of the Prometheus endpoint, under Apache's name.
type gauge struct {
	name, help string
	value      float64
}

func milliseconds(d time.Duration) float64 { return float64(d.Round(100*time.Nanosecond)) / 1e6 }

func (s status) gauges(standalone bool) []gauge {
	all := s.commonGauges()
	if standalone {
		return all
	}
	voters := float64(len(s.engine.Config.Voters()))
	all = append(all, gauge{"quorum_size", "Voters in the active configuration.", voters})
	if s.engine.Counts != nil {
		all = append(all, s.paxosGauges()...)
	}
	if s.engine.Mode == ordering.Leader {
		all = append(all, s.leaderGauges()...)
	}
	return all
}

func (s status) commonGauges() []gauge {
	c := s.clients
	open, limit := fileDescriptors()
	return []gauge{
		{"avg_latency", "Mean time from a request to its reply, in ms.",
			milliseconds(c.LatencyMean())},
		{"max_latency", "Longest time from a request to its reply, in ms.",
			float64(c.LatencyMax.Milliseconds())},
		{"min_latency", "Shortest time from a request to its reply, in ms.",
			float64(c.LatencyMin.Milliseconds())},
		{"packets_received", "Frames from clients.", float64(c.Received)},
		{"packets_sent", "Frames to clients.", float64(c.Sent)},
		{"num_alive_connections", "Sockets open on the client ports.", float64(s.connections)},
		{"outstanding_requests", "Requests queued.", float64(c.Outstanding)},
		{"znode_count", "Nodes in the tree.", float64(s.tree.Nodes)},
		{"watch_count", "Watches of this server's clients.", float64(s.tree.Watches.Total)},
		{"ephemerals_count", "Ephemeral nodes.", float64(s.tree.Ephemerals)},
		{"approximate_data_size", "Bytes of names and data.", float64(s.tree.DataBytes)},
		{"open_file_descriptor_count", "Files and sockets open.", open},
		{"max_file_descriptor_count", "Limit on open files and sockets.", limit},
		{"uptime", "Time since the start, in ms.", float64(s.uptime.Milliseconds())},
		{"global_sessions", "Sessions in the ensemble.", float64(s.tree.Sessions)},
	}
}

func (s status) paxosGauges() []gauge {
	c := s.engine.Counts
	return []gauge{
		{"branches", "Branches that had values here before they were valid.", float64(c.Branches)},
		{"branches_discarded", "Branches that turned out invalid.", float64(c.Discarded)},
		{"idle_transfers", "States sent to others while this server had no vote.",
			float64(c.IdleTransfers)},
		{"policy_changes", "Changes that this server made by reconfigPolicy.", float64(c.Recruits)},
	}
}

func (s status) leaderGauges() []gauge {
	e := s.engine
	return []gauge{
		{"learners", "Servers linked to this leader.", float64(e.Learners)},
		{"synced_followers", "Voters in sync with this leader.", float64(e.SyncedFollowers)},
		{"synced_non_voting_followers", "Servers in sync that are not members.",
			float64(e.SyncedNonVoting)},
		{"synced_observers", "Observers in sync with this leader.", float64(e.SyncedObservers)},
		{"last_proposal_size", "Bytes of the last proposal.", float64(e.ProposalBytes.Last)},
		{"min_proposal_size", "Bytes of the smallest proposal.", float64(e.ProposalBytes.Min)},
		{"max_proposal_size", "Bytes of the largest proposal.", float64(e.ProposalBytes.Max)},
	}
}

// fileDescriptors gives -1, as Apache does, for what the system does not tell.
func fileDescriptors() (open, limit float64) {
	open, limit = -1, -1
	if entries, err := os.ReadDir("/dev/fd"); err == nil {
		open = float64(len(entries))
	}
	var rlimit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &rlimit); err == nil {
		limit = float64(rlimit.Cur)
	}
	return open, limit
}
