package loadgen

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"zklab/internal/wire"
	"zklab/loadgen/internal/call"
	"zklab/loadgen/internal/linear"
	"zklab/loadgen/internal/recipe"
)

// Workload is what the clients do.
type Workload string

// The workloads that other packages single out. Workloads lists them all.
const (
	// Requests pipelines a Mix. An empty Workload means Requests.
	Requests Workload = "requests"
	// Batches sends Outstanding writes at once, and waits for them all.
	Batches Workload = "batches"
	// Broadcast has the reference server make Outstanding writes of each request.
	Broadcast Workload = "broadcast"

	barriers Workload = "double-barrier"
)

var recipes = map[Workload]recipe.Recipe{
	Batches: recipe.Batches, Broadcast: recipe.Broadcast, "creates": recipe.Creates,
	"lock": recipe.Lock, "read-write-lock": recipe.ReadWriteLock, "leader-election": recipe.Election,
	barriers: recipe.Barrier, "group-membership": recipe.Membership,
	"configuration": recipe.Configuration, "rendezvous": recipe.Rendezvous,
	"registers": recipe.Registers, "fenced-registers": recipe.FencedRegisters, "stale-registers": recipe.StaleRegisters,
}

// Workloads returns every Workload.
func Workloads() []Workload {
	return append([]Workload{Requests}, slices.Sorted(maps.Keys(recipes))...)
}

// IsRecipe reports whether the clients of w go in rounds.
func (w Workload) IsRecipe() bool { return w != "" && w != Requests }

// watchPause parts the writes that time watches beside a load.
const watchPause = 10 * time.Millisecond

// group is sessions that run a recipe.
type group struct {
	*recipe.Group
	// node is the group's root, under the chroot.
	node string
}

// addGroup has sessions run a recipe. Only counted ones are in the load's figures, but for the latency of their watches.
func (l *Load) addGroup(name string, r recipe.Recipe, sessions []session, counted bool) *recipe.Group {
	options := recipe.Options{
		Recipe: r, Root: l.wholeRoot + name, Data: l.data.at(0, l.config.Size), Writes: l.config.mix().writeShare(),
		Batch: l.config.Outstanding, Seed: l.config.Seed, Recorder: roundRecorder{l.recorder, counted},
	}
	if !counted {
		options.Pause = watchPause
	}
	clients := make([]*call.Client, len(sessions))
	for i, s := range sessions {
		clients[i] = &call.Client{Sender: s.(call.Sender), ACL: l.acl, Counted: counted}
	}
	g := recipe.New(options, clients)
	l.groups = append(l.groups, group{g, l.root + name})
	return g
}

// groupNodes returns the nodes that the groups need.
func (l *Load) groupNodes() (nodes []string) {
	for _, g := range l.groups {
		for _, node := range g.Nodes() {
			nodes = append(nodes, g.node+node)
		}
	}
	return nodes
}

// startGroups runs the recipes from start until ctx ends. If the workload's rounds are counted, it calls finished after the last.
func (l *Load) startGroups(ctx context.Context, start time.Time, finished func(took time.Duration)) {
	for _, g := range l.groups {
		l.running.Go(func() {
			rounds := 0
			if g.Group == l.workload {
				rounds = l.config.Rounds
			}
			if _, err := call.Await(ctx, time.After(time.Until(start))); err != nil {
				return
			}
			if took := g.Run(ctx, start.Add(l.config.Warmup), rounds); took > 0 {
				finished(took)
			}
		})
	}
}

// BatchLatencies are the mean latencies of the writes in two batches.
type BatchLatencies struct {
	// Before is 0 if the batch before the change failed.
	Before, Behind time.Duration
}

// Reconfigure has a client of Batches send an incremental change, with its next
// batch right behind it. The load's credentials must allow that.
func (l *Load) Reconfigure(ctx context.Context, joining, leaving string) (b BatchLatencies, err error) {
	if l.config.Workload != Batches {
		return b, errors.New("only the workload batches sends changes")
	}
	b.Before, b.Behind, err = l.workload.Reconfigure(ctx, wire.Reconfig{Joining: joining, Leaving: leaving, FromVersion: wire.AnyVersion})
	return b, err
}

func (g group) check() Check {
	switch rounds, violation := g.Verdict(); {
	case violation != nil:
		return verdict(g.Safety, Failed, violation.Error())
	case rounds == 0:
		return verdict(g.Safety, Inconclusive, "no round was completed")
	default:
		return verdict(g.Safety, Passed, fmt.Sprintf("%d rounds were checked as they ran", rounds))
	}
}

// historyPatience bounds the search for a linearization.
const historyPatience = 2 * time.Minute

func checkHistory(history []linear.Op, patience time.Duration) (c Check) {
	c.Name = "history is linearizable"
	switch f, err := linear.Check(history, patience); {
	case f.Picture != nil || err != nil:
		c.Verdict, c.Picture, c.Detail = Failed, f.Picture, fmt.Sprintf("no order of the operations on register %d explains their results", f.Register)
	case f.Undecided > 0:
		c.Verdict, c.Detail = Inconclusive, fmt.Sprintf("%d of %d registers were still undecided after %s; use fewer clients", f.Undecided, f.Registers, patience)
	case f.Unknown == len(history):
		c.Verdict, c.Detail = Inconclusive, "no operation has a known outcome"
	default:
		c.Verdict, c.Detail = Passed, fmt.Sprintf("%d operations on %d registers, %d of them with unknown outcomes", len(history), f.Registers, f.Unknown)
	}
	return c
}

// roundRecorder is the side of a recorder that a recipe sees.
type roundRecorder struct {
	*recorder
	counted bool
}

func (r roundRecorder) Round(latency time.Duration) {
	if r.counted {
		r.update(r.schedule.now(), func(iv *Interval) { iv.Clamped += record(iv.RoundLatency, latency, 1) })
	}
}

func (r roundRecorder) Watch(latency time.Duration) {
	r.update(r.schedule.now(), func(iv *Interval) { iv.Clamped += record(iv.WatchLatency, latency, 1) })
}
