// Package recipe has the workloads in which clients wait for replies and for
// each other: the recipes of Hunt, Konar, Junqueira and Reed (USENIX ATC 2010,
// section 2.4), and the blocking benchmarks of both papers.
//
// All clients are in one process, which so knows what really happened, and
// checks what each of them was told against that.
package recipe

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"zklab/loadgen/internal/call"
)

// failurePause keeps a client whose every round is refused from spinning.
const failurePause = 10 * time.Millisecond

// Recipe is a workload. Its clients either each go round on their own, or all go round together.
type Recipe struct {
	// Safety is what the recipe checks.
	Safety string
	// ClientsMin is 0 where one client will do.
	ClientsMin int
	// KeepsHistory says that the group has a History to check.
	KeepsHistory bool
	// ownNodes gives each member a persistent node.
	ownNodes bool
	alone    func(*member, context.Context) error
	// together runs n rounds at once, if it can, and returns how many it ran.
	together func(g *Group, ctx context.Context, n int) (int, error)
}

// Recorder takes what a group measures, from any goroutine.
type Recorder interface {
	Round(latency time.Duration)
	Watch(latency time.Duration)
}

// Options describe a group.
type Options struct {
	Recipe
	// Root is the whole path of the node that the group works under.
	Root string
	Data []byte
	// Writes is the share of write locks, and Batch the writes that are made at once.
	Writes float64
	Batch  int
	// Pause parts the rounds of a recipe whose clients go together.
	Pause    time.Duration
	Seed     uint64
	Recorder Recorder
}

// Group is clients that run one recipe.
type Group struct {
	Options
	members []*member
	// serial makes names that no earlier round has used.
	serial atomic.Int64
	// ahead takes a change to send before the next batch.
	ahead chan *change

	// settled says that all members got through their last round together.
	settled bool
	holders holders
	roster  roster
	journal journal

	checked atomic.Int64
	mu      sync.Mutex
	// suspicion is the first violation of a round that all go through together.
	suspicion, violation error
}

type member struct {
	*Group
	*call.Client
	index  int
	random *rand.Rand
	// stray says that a failed round may have left a node of this member.
	stray bool
	// strays are the nodes that it must remove before it makes another.
	strays []string
	// register is the one that it last entered, or 0.
	register int64
	// version is that of the member's own node, and doubts counts the writes since that may have been applied.
	version   int32
	doubts    int64
	lastBatch time.Duration
	// deleting is the delete that was not waited for.
	deleting *call.Call
	sight    sight
}

// New returns a group that has yet to run.
func New(options Options, clients []*call.Client) *Group {
	g := &Group{Options: options, ahead: make(chan *change)}
	g.journal.began = time.Now()
	for i, client := range clients {
		g.members = append(g.members, &member{Group: g, Client: client, index: i, random: rand.New(rand.NewPCG(options.Seed, uint64(i)))})
	}
	return g
}

// Nodes returns the nodes that must exist before Run, and still do after it, as paths below Root.
func (g *Group) Nodes() []string {
	nodes := []string{""}
	for _, m := range g.members {
		if g.ownNodes {
			nodes = append(nodes, "/"+strconv.Itoa(m.index))
		}
	}
	return nodes
}

func (m *member) ownNode() string { return m.Root + "/" + strconv.Itoa(m.index) }

func (g *Group) freshNode() string { return fmt.Sprintf("%s/r%d", g.Root, g.serial.Add(1)) }

// Run goes round until ctx ends. If rounds is not 0, it counts that many for
// each client from the time given, and returns how long they took if they finished.
func (g *Group) Run(ctx context.Context, from time.Time, rounds int) (took time.Duration) {
	if g.together != nil {
		from = repeat(ctx, from, rounds, func(n int) (int, error) { return g.step(ctx, n) })
	} else {
		var running sync.WaitGroup
		for _, m := range g.members {
			running.Go(func() { repeat(ctx, from, rounds, func(int) (int, error) { return 1, g.alone(m, ctx) }) })
		}
		running.Wait()
	}
	if ctx.Err() != nil {
		return 0
	}
	return time.Since(from)
}

// repeat returns when it began to count. A round that fails does not count.
func repeat(ctx context.Context, from time.Time, rounds int, run func(n int) (int, error)) (began time.Time) {
	try := func(n int) int {
		done, err := run(n)
		if err == nil {
			return done
		}
		sleep(ctx, failurePause)
		return 0
	}
	for ctx.Err() == nil && (rounds == 0 || time.Now().Before(from)) {
		try(1)
	}
	began = time.Now()
	for ctx.Err() == nil && rounds > 0 {
		rounds -= try(rounds)
	}
	return began
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}

// step runs rounds in which all take part. A session that expires takes its
// nodes and watches with it, which may rightly mislead the others, so only
// rounds that every member gets through can show a violation.
func (g *Group) step(ctx context.Context, n int) (int, error) {
	// A write of a failed round must not land in this one.
	if !g.settled {
		if err := g.syncAll(ctx); err != nil {
			return 0, err
		}
	}
	if err := g.members[0].removeStrays(ctx); err != nil {
		return 0, err
	}
	g.suspicion = nil
	done, err := g.together(g, ctx, n)
	if g.settled = err == nil; g.settled {
		g.conclude(int64(done), g.suspicion)
	}
	if g.Pause > 0 {
		sleep(ctx, g.Pause)
	}
	return done, err
}

// all runs each member's part, and stops them all once one fails.
func all(ctx context.Context, members []*member, part func(context.Context, *member) error) error {
	group, ctx := errgroup.WithContext(ctx)
	for _, m := range members {
		group.Go(func() error { return part(ctx, m) })
	}
	return group.Wait()
}

func (g *Group) suspectf(format string, args ...any) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.suspicion == nil {
		g.suspicion = fmt.Errorf(format, args...)
	}
}

// conclude counts rounds that were checked, and keeps the first violation.
func (g *Group) conclude(rounds int64, violation error) {
	if g.checked.Add(rounds); violation == nil {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.violation == nil {
		g.violation = violation
	}
}

// Verdict returns, after Run, how many rounds were checked, and the first violation.
func (g *Group) Verdict() (checked int64, violation error) { return g.checked.Load(), g.violation }

// unless drops an error that is the one given.
func unless(err, harmless error) error {
	if errors.Is(err, harmless) {
		return nil
	}
	return err
}
