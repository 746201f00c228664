package loadgen

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"sync"

	"zklab/internal/wire"
)

// comparisonsMax is how often replicas are read before they count as
// different. A write that was left in doubt can land between two readings.
const comparisonsMax = 3

var errNoReplica = errors.New("none is known to be up")

func verdict(name string, v Verdict, detail string) Check {
	return Check{Name: name, Verdict: v, Detail: detail}
}

// Check runs the self-checks, after Run and before Close: no acknowledged
// write lost or applied twice, replies in order, replicas equal, and the safety
// of each recipe. The replicas are the client addresses of the servers that should be up.
func (l *Load) Check(ctx context.Context, replicas []string) []Check {
	l.stopSessions()
	var copies []replica
	var equal Check
	ledgers := l.ledgers()
	nodes := make([]string, len(ledgers))
	for i, known := range ledgers {
		nodes[i] = known.node
	}
	nodes = append(nodes, l.groupNodes()...)
	for range comparisonsMax {
		copies = l.readReplicas(ctx, replicas, nodes)
		if equal = checkReplicas(copies, nodes); equal.Verdict != Failed || ctx.Err() != nil {
			break
		}
	}
	checks := []Check{l.checkWrites(copies, ledgers), l.checkOrder(), equal}
	for _, g := range l.groups {
		if checks = append(checks, g.check()); g.KeepsHistory {
			checks = append(checks, checkHistory(g.History(), historyPatience))
		}
	}
	return checks
}

// ledgers returns what is known of the sessions' own nodes, and of the preloaded tree.
func (l *Load) ledgers() (ledgers []ledger) {
	for _, s := range l.states {
		known := s.ledger
		known.childrenLeast, known.childrenMost = s.source.holdings.lasting, s.source.holdings.children
		ledgers = append(ledgers, known)
	}
	_, tree := treePaths(l.root, l.config.treeNodes())
	for i, node := range tree {
		ledgers = append(ledgers, l.keys.tallies[i].ledger(node, l.config.Size))
	}
	return ledgers
}

// replica is one server's copy of the load's nodes, or why it could not be read.
type replica struct {
	server string
	nodes  []nodeCopy
	err    error
}

type nodeCopy struct {
	exists   bool
	stat     wire.Stat
	checksum uint32
}

func (n nodeCopy) String() string {
	if !n.exists {
		return "no such node"
	}
	return fmt.Sprintf("%+v with data checksum %08x", n.stat, n.checksum)
}

func (l *Load) readReplicas(ctx context.Context, servers, nodes []string) []replica {
	servers = slices.Compact(slices.Sorted(slices.Values(servers)))
	copies := make([]replica, len(servers))
	var reading sync.WaitGroup
	for i, server := range servers {
		reading.Go(func() {
			copies[i].server = server
			copies[i].nodes, copies[i].err = l.readReplica(ctx, server, nodes)
		})
	}
	reading.Wait()
	return copies
}

func (l *Load) readReplica(ctx context.Context, server string, nodes []string) ([]nodeCopy, error) {
	conn, err := l.await(ctx, server)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	if err := conn.Sync(ctx); err != nil {
		return nil, err
	}
	copies := make([]nodeCopy, len(nodes))
	return copies, conn.GetAll(ctx, nodes, func(i int, data []byte, stat wire.Stat) {
		copies[i] = nodeCopy{true, stat, crc32.ChecksumIEEE(data)}
	})
}

// readable returns the replicas that were read, and why the others were not.
func readable(copies []replica) (read []replica, unread error) {
	for _, c := range copies {
		if c.err == nil {
			read = append(read, c)
		}
		unread = errors.Join(unread, c.err)
	}
	return read, unread
}

func (l *Load) checkWrites(copies []replica, ledgers []ledger) Check {
	const name = "no acknowledged write lost or applied twice"
	read, unread := readable(copies)
	var acknowledged int64
	for i, known := range ledgers {
		if known.writeFault != nil {
			return verdict(name, Failed, "during the run, "+known.writeFault.Error())
		}
		for _, c := range read {
			if err := l.audit(known, c.nodes[i]); err != nil {
				return verdict(name, Failed, fmt.Sprintf("at the end, on %s, %v", c.server, err))
			}
		}
		acknowledged += known.acknowledged
	}
	if len(read) == 0 {
		if unread == nil {
			unread = errNoReplica
		}
		return verdict(name, Inconclusive, fmt.Sprint("no server could be read: ", unread))
	}
	return verdict(name, Passed, fmt.Sprintf("%d nodes hold their first data or the last of %d acknowledged writes", len(ledgers), acknowledged))
}

// audit tests a node against a copy of its client's ledger.
func (l *Load) audit(known ledger, node nodeCopy) error {
	if !node.exists {
		return fmt.Errorf("%s is missing", known.node)
	}
	known.saw(node.stat.Version, node.stat.Mzxid, int(node.stat.DataLength))
	known.sawChildren(int(node.stat.NumChildren))
	if !known.dataUnknown && node.checksum != crc32.ChecksumIEEE(l.data.at(known.data, known.size)) {
		known.faultf("version %d holds other data than was written", known.version)
	}
	return known.writeFault
}

func (l *Load) checkOrder() Check {
	const name = "replies in order"
	var replies int64
	for _, s := range l.states {
		if s.ledger.orderFault != nil {
			return verdict(name, Failed, s.ledger.orderFault.Error())
		}
		replies += s.ledger.ordered
	}
	switch {
	case l.config.Driver == GoZooKeeper && l.config.Clients > 0:
		return verdict(name, NotRun, "go-zookeeper hides the order and the zxids of replies")
	case replies == 0 && !l.hadRequests():
		return verdict(name, NotRun, "no request came due for these clients")
	case replies == 0:
		return verdict(name, Inconclusive, "no request succeeded")
	}
	return verdict(name, Passed, fmt.Sprintf("%d replies came in the order of their requests, and no zxid went back", replies))
}

// hadRequests is false for a share of an open loop so slow that the run ended before its first turn.
func (l *Load) hadRequests() bool {
	run := l.schedule.span()
	return l.config.Rate == 0 || l.schedule.due(run, int64(l.firstClient)) < run.end
}

func checkReplicas(copies []replica, nodes []string) Check {
	const name = "replicas equal"
	read, unread := readable(copies)
	for _, c := range read {
		for i, node := range c.nodes {
			if first := read[0]; node != first.nodes[i] {
				return verdict(name, Failed, fmt.Sprintf("%s: %s has %s, but %s has %s", nodes[i], first.server, first.nodes[i], c.server, node))
			}
		}
	}
	switch {
	case unread != nil:
		detail := fmt.Sprintf("%d of %d servers could not be read: %v", len(copies)-len(read), len(copies), unread)
		return verdict(name, Inconclusive, detail)
	case len(read) == 0:
		return verdict(name, Inconclusive, fmt.Sprint("no server could be read: ", errNoReplica))
	case len(read) < 2:
		return verdict(name, NotRun, "it takes the addresses of two servers or more")
	}
	return verdict(name, Passed, fmt.Sprintf("%d servers agree on the data and Stat of %d nodes", len(read), len(nodes)))
}
