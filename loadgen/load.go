package loadgen

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"zklab/internal/client"
	"zklab/internal/client/loadroot"
	"zklab/internal/wire"
	"zklab/loadgen/balance"
	"zklab/loadgen/internal/follow"
	"zklab/loadgen/internal/recipe"
	"zklab/loadgen/internal/routing"
)

const (
	// opensMax is how many sessions open at once. It is under the 50 connections that Apache lets wait.
	opensMax = 32
	// createsMax is how many nodes are made between two looks for an interrupt.
	createsMax = 128
	// pollPause parts the looks at sessions that are moving or draining.
	pollPause = time.Millisecond
)

// Load is a prepared workload. Its methods but Check, Stop and Close may be called while Run runs.
type Load struct {
	config Config
	// root is under the chroot, and wholeRoot includes it.
	root, wholeRoot string
	acl             []wire.ACL
	keys            *keys
	data            dataPool
	setUpZxid       wire.Zxid
	schedule        *schedule
	recorder        *recorder

	servers atomic.Pointer[[]string]
	reach   follow.Reach
	// states[i] belongs to sessions[i]. The clients' come first, then the watchers', then the prober's.
	states   []*sessionState
	sessions []session
	prober   *prober
	// clients counts those of this share, and firstClient those of the shares before it.
	clients, firstClient int
	// groups has the recipes that run. One is the workload, if that is a recipe.
	groups   []group
	workload *recipe.Group
	// connected counts the sessions that have a connection.
	connected atomic.Int64

	// alive ends when the sessions stop, and running counts their goroutines.
	alive   context.Context
	kill    context.CancelFunc
	running sync.WaitGroup
	// opened says that every session has been.
	opened atomic.Bool
	// aborted ends, with a cause, if a session finds that the load cannot go on.
	aborted      context.Context
	abort        context.CancelCauseFunc
	endHeartbeat func()
}

// Prepare creates a root node with a unique name and the clients' nodes under
// it, and opens every session. The servers must be serving. After an error
// there is nothing to close.
func Prepare(ctx context.Context, config Config) (*Load, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	if config.Clients == 0 && len(config.Prober) == 0 {
		return nil, errors.New("with no clients and no prober there is nothing to measure")
	}
	if config.Balance.Moves() && config.Ensemble.TLS != nil {
		return nil, errors.New("clients under TLS cannot follow the configuration, which lists no secure ports; set balance to none")
	}
	admin, err := client.Connect(ctx, config.Ensemble)
	if err != nil {
		return nil, err
	}
	l := newLoad(config)
	admin.Pace(config.adminRate())
	err = l.createNodes(ctx, admin)
	admin.Close() // it would take a client's place under maxClientCnxns
	if err == nil {
		err = l.openSessions(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	l.opened.Store(true)
	return l, nil
}

func newLoad(config Config) *Load {
	l := &Load{
		config:   config,
		root:     cmp.Or(config.Share.Root, loadroot.New()),
		acl:      config.Ensemble.Auth.ACL(),
		keys:     newKeys(config.Nodes, config.Skew),
		data:     newDataPool(config.Seed, max(config.Size, probeBytes)),
		schedule: newSchedule(config),
	}
	l.wholeRoot = config.Ensemble.Path(l.root)
	l.recorder = &recorder{schedule: l.schedule, length: cmp.Or(config.Interval, intervalDefault)}
	l.recorder.paced = config.ProbePause > 0
	l.alive, l.kill = context.WithCancel(context.Background())
	l.aborted, l.abort = context.WithCancelCause(context.Background())
	l.endHeartbeat = func() {}
	l.reach.Given, l.reach.Dial = config.Ensemble.Servers, follow.DialTCP
	l.servers.Store(&config.Ensemble.Servers)

	first, end := config.clientRange()
	l.clients, l.firstClient = end-first, first
	for i := first; i < end; i++ {
		l.addClient(i)
	}
	if config.Workload.IsRecipe() {
		l.workload = l.addGroup("/recipe", recipes[config.Workload], l.sessions, true)
	}
	if config.Watchers > 0 {
		for i := range config.Watchers + 1 {
			s := l.addState(ownNode(watcherPrefix, i), 0, config.Balance, config.Ensemble.Servers, i)
			l.sessions = append(l.sessions, newPipeline(s, 0))
		}
		l.addGroup("/watched", recipe.Configuration, l.sessions[l.clients:], false)
	}
	if len(config.Prober) > 0 {
		s := l.addState("prober", probeBytes, balance.None, config.Prober, 0)
		s.route.Prefer(config.Prober[0])
		l.prober = newProber(s)
		l.sessions = append(l.sessions, l.prober)
	}
	return l
}

func (l *Load) addClient(i int) {
	config := &l.config
	s := l.addState(ownNode("", i), config.Size, config.Balance, config.Ensemble.Servers, i)
	s.source.holdings.allowance = config.allowance()
	if config.Shared {
		s.source.keys = l.keys
	}
	if config.Rate > 0 {
		s.source.next, s.source.stride = int64(i), int64(config.Clients)
	}
	switch {
	case config.Workload.IsRecipe():
		l.sessions = append(l.sessions, newPipeline(s, 0))
	case config.Driver == GoZooKeeper:
		l.sessions = append(l.sessions, newLibrarySession(s, config.Outstanding))
	default:
		l.sessions = append(l.sessions, newPipeline(s, config.Outstanding))
	}
}

// addState adds the state of a session whose place in an even spread is home, counting round the servers.
func (l *Load) addState(name string, size int, policy balance.Policy, servers []string, home int) *sessionState {
	// A session has the number that it would in the whole load.
	number := l.firstClient + len(l.states)
	if len(l.states) >= l.clients {
		number += l.config.Clients - l.clients
	}
	// Neighbouring seeds would give the generators related states, so these are drawn.
	seeds := rand.NewPCG(l.config.Seed, uint64(number))
	s := &sessionState{
		load: l, path: l.wholeRoot + "/" + name, seed: seeds.Uint64(), follows: policy.Moves(),
		source: source{schedule: l.schedule, random: *rand.NewPCG(seeds.Uint64(), seeds.Uint64())},
		ledger: ledger{node: l.root + "/" + name, size: size},
	}
	route := balance.NewRoute(policy, servers, balance.Seed{Ring: l.config.Seed, Client: s.seed})
	s.route = (*routing.Route)(route)
	if !l.config.RandomStart {
		s.route.Prefer(servers[home%len(servers)])
	}
	l.states = append(l.states, s)
	return s
}

func (l *Load) createNodes(ctx context.Context, admin *client.Conn) error {
	parents, tree := treePaths(l.root, l.config.treeNodes())
	bySize := map[int][]string{l.config.Size: tree}
	for _, s := range l.states {
		bySize[s.ledger.size] = append(bySize[s.ledger.size], s.ledger.node)
	}
	if l.config.Share.Index == 0 {
		if err := l.createRoot(ctx, admin); err != nil {
			return err
		}
		names := append(ownNodeParents("", l.config.Clients), ownNodeParents(watcherPrefix, l.config.Watchers+1)...)
		for _, name := range names {
			parents = append(parents, l.root+"/"+name)
		}
	}
	err := l.create(ctx, admin, 0, append(parents, l.groupNodes()...))
	for size, nodes := range bySize {
		if err == nil {
			err = l.create(ctx, admin, size, nodes)
		}
	}
	l.setUpZxid = admin.LastZxid()
	return err
}

func (l *Load) createRoot(ctx context.Context, admin *client.Conn) error {
	marker := loadroot.Marker(l.root, l.config.Guest)
	if err := admin.Create(context.WithoutCancel(ctx), marker, l.root); err != nil {
		return err
	}
	if l.config.Guest {
		l.startHeartbeat(marker)
	}
	return nil
}

func (l *Load) create(ctx context.Context, admin *client.Conn, size int, nodes []string) error {
	for some := range slices.Chunk(nodes, createsMax) {
		// A create that was cut short could land after the clean-up, so each call runs to its end.
		err := cmp.Or(admin.Create(context.WithoutCancel(ctx), l.data.at(0, size), some...), ctx.Err())
		if errors.Is(err, wire.ConnectionLoss) && size > wire.FrameBytesDefault-frameOverheadBytes {
			return fmt.Errorf("%w; a server hangs up on a request over its jute.maxbuffer "+
				"(just under 1 MiB by default), so lower the size, or raise that on every server, "+
				"which for Apache takes -Djute.maxbuffer", err)
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (l *Load) openSessions(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(opensMax)
	for i, s := range l.sessions {
		group.Go(func() error {
			err := ctx.Err()
			if err == nil {
				err = s.open(ctx)
			}
			if err != nil {
				return fmt.Errorf("opening session %d of %d: %w", i+1, len(l.sessions), err)
			}
			return nil
		})
	}
	return group.Wait()
}

// Root returns the path of the node under which the load works.
func (l *Load) Root() string { return l.wholeRoot }

// Sessions returns the session id of each client, or nothing once the run has ended, as that closes them.
func (l *Load) Sessions() []int64 {
	if l.schedule.now() >= l.schedule.span().end {
		return nil
	}
	ids := make([]int64, l.clients)
	for i := range ids {
		ids[i] = int64(l.sessions[i].id())
	}
	return ids
}

// Stop ends the sessions and leaves the nodes, which suits servers that are about to be discarded.
func (l *Load) Stop() {
	l.stopSessions()
	l.endHeartbeat()
}

func (l *Load) stopSessions() {
	if l.alive.Err() != nil {
		return
	}
	l.kill()
	for _, s := range l.sessions {
		s.stop()
	}
	l.running.Wait()
}

// await opens a session for the work after a run, when servers may still be recovering.
func (l *Load) await(ctx context.Context, servers ...string) (*client.Conn, error) {
	conn, err := client.Await(ctx, l.config.Ensemble.At(servers...), l.config.Ensemble.Timeout()/2)
	if err != nil {
		return nil, err
	}
	conn.Pace(l.config.adminRate())
	return conn, nil
}

// adminServers returns the latest servers, and then those given at the start, which may be all that can be reached.
func (l *Load) adminServers() []string {
	servers := slices.Clone(*l.servers.Load())
	for _, given := range l.config.Ensemble.Servers {
		if !slices.Contains(servers, given) {
			servers = append(servers, given)
		}
	}
	return servers
}

// Close ends the sessions and removes the root node with all under it. It
// takes no context, since it must also run after an interrupt, and gives up
// if it finds no server for half a session timeout.
func (l *Load) Close() error {
	l.stopSessions()
	defer l.endHeartbeat()
	if l.config.Share.Index > 0 {
		return nil
	}
	ctx := context.Background()
	admin, err := l.await(ctx, l.adminServers()...)
	if err == nil {
		defer admin.Close()
		err = loadroot.Remove(ctx, admin, l.root)
	}
	if err != nil {
		return fmt.Errorf("%s and its children may be left behind, so run %s: %w",
			l.Root(), loadroot.Command(l.config.Ensemble, l.root), err)
	}
	return nil
}
