package loadgen

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"zklab/internal/client"
	"zklab/internal/wire"
)

const (
	// opensMax is how many sessions open at once. It is under the 50 connections that Apache lets wait.
	opensMax = 32
	// createsMax is how many nodes are made between two looks for an interrupt.
	createsMax = 128
	// probeBytes is the size of the prober's writes.
	probeBytes = 8
	// pollPause parts the looks at sessions that are moving or draining.
	pollPause = time.Millisecond
)

// Load is a prepared workload. SetServers and PinProber may be called while Run runs.
type Load struct {
	config    Config
	root      string
	data      dataPool
	setUpZxid wire.Zxid
	schedule  *schedule
	recorder  *recorder

	servers, probeServers serverList
	// seats[i] belongs to sessions[i]. The prober's come last.
	seats    []*seat
	sessions []session
	prober   *pipeline
	// connected counts the sessions that have a connection.
	connected atomic.Int64

	// alive ends when the sessions stop, and running counts their goroutines.
	alive   context.Context
	kill    context.CancelFunc
	running sync.WaitGroup
}

// session is one client of either driver.
type session interface {
	// open connects to the home server, and keeps the session connected from then on.
	open(context.Context) error
	// pump sends what is due. It does not block.
	pump()
	// drained reports whether an ended run has nothing left to send or wait for.
	drained(now time.Duration) bool
	// stop records what is left over, and starts to end the session.
	stop()
}

// seat is the part of a session that no driver changes.
type seat struct {
	load   *Load
	source source
	ledger ledger
	route  route
}

// abandon records the requests that a stopping session leaves unanswered and unsent.
func (s *seat) abandon(unanswered []request) {
	now, run := s.load.schedule.now(), s.load.schedule.span()
	var ages samples
	for _, r := range unanswered {
		if ages.add(now-r.due, r.write, 1); r.write {
			s.ledger.doubts++
		}
	}
	s.load.recorder.abandoned(now, Unanswered, ages)
	s.load.recorder.abandoned(now, Unsent, s.source.unsent(run, now))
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
	admin, err := client.Connect(ctx, config.Ensemble)
	if err != nil {
		return nil, err
	}
	l := newLoad(config)
	err = l.createNodes(ctx, admin)
	admin.Close() // it would take a client's place under maxClientCnxns
	if err == nil {
		err = l.openSessions(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

func newLoad(config Config) *Load {
	l := &Load{
		config:   config,
		root:     fmt.Sprintf("/zklab-%016x", rand.Uint64()),
		data:     newDataPool(config.Seed, max(config.Size, probeBytes)),
		schedule: newSchedule(config.Rate),
	}
	l.recorder = &recorder{schedule: l.schedule, length: cmp.Or(config.Interval, intervalDefault)}
	l.alive, l.kill = context.WithCancel(context.Background())
	l.servers.set(config.Ensemble.Servers)
	l.probeServers.set(config.Prober)

	for i := range config.Clients {
		s := l.addSeat(strconv.Itoa(i), config.Size, config.Writes, &l.servers, i)
		if config.Rate > 0 {
			s.source.next, s.source.stride = int64(i), int64(config.Clients)
		}
		if config.Driver == GoZooKeeper {
			l.sessions = append(l.sessions, newLibrarySession(s, config.Outstanding))
		} else {
			l.sessions = append(l.sessions, newPipeline(s, config.Outstanding))
		}
	}
	if len(config.Prober) > 0 {
		l.prober = newPipeline(l.addSeat("prober", probeBytes, 1, &l.probeServers, 0), 1)
		l.prober.prober = true
		l.sessions = append(l.sessions, l.prober)
	}
	return l
}

// addSeat adds a seat that starts on the server at home, counting round the list.
func (l *Load) addSeat(name string, size int, writes float64, list *serverList, home int) *seat {
	stream, servers := uint64(len(l.seats)), list.get()
	// Neighbouring seeds would give the generators related states, so these are drawn.
	seeds := rand.NewPCG(l.config.Seed, stream)
	s := &seat{
		load:   l,
		source: source{schedule: l.schedule, random: *rand.NewPCG(seeds.Uint64(), seeds.Uint64()), writesBelow: uint64(writes * (1 << 32))},
		ledger: ledger{node: l.root + "/" + name, size: size},
		route:  route{list: list, random: rand.New(seeds), home: servers[home%len(servers)]},
	}
	l.seats = append(l.seats, s)
	return s
}

func (l *Load) createNodes(ctx context.Context, admin *client.Conn) error {
	// A create that was cut short could land after the clean-up, so each call runs to its end.
	whole := context.WithoutCancel(ctx)
	if err := admin.Create(whole, nil, l.root); err != nil {
		return err
	}
	nodes := l.nodes()
	for some := range slices.Chunk(nodes[:l.config.Clients], createsMax) {
		err := cmp.Or(admin.Create(whole, l.data.at(0, l.config.Size), some...), ctx.Err())
		if errors.Is(err, wire.ConnectionLoss) && l.config.Size > wire.FrameBytesDefault-frameOverheadBytes {
			return fmt.Errorf("%w; a server hangs up on a request over its jute.maxbuffer (just under 1 MiB by default), so lower the size or raise that", err)
		} else if err != nil {
			return err
		}
	}
	err := admin.Create(whole, l.data.at(0, probeBytes), nodes[l.config.Clients:]...)
	l.setUpZxid = admin.LastZxid()
	return err
}

// nodes returns the path of each seat's node.
func (l *Load) nodes() []string {
	nodes := make([]string, len(l.seats))
	for i, s := range l.seats {
		nodes[i] = s.ledger.node
	}
	return nodes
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
func (l *Load) Root() string { return l.config.Ensemble.Path(l.root) }

// SetServers replaces the servers to which clients reconnect, and through
// which Close works. A client that is connected stays where it is. An empty list changes nothing.
func (l *Load) SetServers(servers []string) {
	if len(servers) > 0 {
		l.servers.set(servers)
	}
}

// PinProber replaces the servers that the prober may use, and returns once it
// is on one of them. A move drops no request, but shows as a gap of one
// handshake, so make it well ahead of an event.
func (l *Load) PinProber(ctx context.Context, servers []string) error {
	if l.prober == nil || len(servers) == 0 {
		return errors.New("pinning needs a prober and a server")
	}
	l.probeServers.set(servers)
	ctx, cancel := context.WithTimeout(ctx, l.config.Ensemble.Timeout())
	defer cancel()
	for !l.prober.moveToListed() {
		if err := cmp.Or(ctx.Err(), l.alive.Err()); err != nil {
			return fmt.Errorf("moving the prober to %s: %w", l.config.Ensemble.At(servers...), err)
		}
		time.Sleep(pollPause)
	}
	return nil
}

// stopSessions ends the sessions, after which their seats may be read.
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
	return client.Await(ctx, l.config.Ensemble.At(servers...), l.config.Ensemble.Timeout()/2)
}

// Close ends the sessions and removes the root node with all under it. It
// takes no context, since it must also run after an interrupt, and gives up
// if it finds no server for half a session timeout.
func (l *Load) Close() error {
	l.stopSessions()
	ctx := context.Background()
	admin, err := l.await(ctx, l.servers.get()...)
	if err == nil {
		defer admin.Close()
		err = admin.DeleteWithChildren(ctx, l.root)
	}
	if err != nil {
		return fmt.Errorf("%s and its children may be left behind, and can be deleted: %w", l.Root(), err)
	}
	return nil
}
