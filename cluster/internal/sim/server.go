package sim

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/leadership"
	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/paxos"
	"zklab/cluster/internal/replica"
	"zklab/cluster/internal/storage"
	"zklab/cluster/internal/tree"
	"zklab/cluster/internal/vfs"
	"zklab/cluster/internal/zab"
	"zklab/internal/membership"
)

// loopDelay is how long a process takes to get to its input, which is what makes batches.
const loopDelay = 100 * time.Microsecond

// server is a machine: what outlives a process.
type server struct {
	world *world
	id    membership.ID
	fs    *vfs.Mem
	// self, seed, join and initialize are its configuration files.
	self             membership.Member
	seed             membership.Config
	join, initialize bool
	// process is nil while the server is down.
	process *process

	// diskStalled holds back the next disk operation, and completionsHeld the news of the last.
	diskStalled, completionsHeld bool
	// diskLatency is added to each disk operation.
	diskLatency time.Duration
	// onDiskFailure runs after a failed disk operation has stopped the process.
	onDiskFailure func()
}

func newServer(w *world, id membership.ID) *server {
	host := fmt.Sprint("host", id)
	return &server{world: w, id: id, fs: vfs.NewMem(), self: membership.Member{
		ID:       id,
		Quorum:   membership.Address{Host: host, Port: 2888},
		Election: membership.Address{Host: host, Port: 3888},
		Client:   membership.Address{Host: host, Port: 2181},
	}}
}

func idsOf(servers ...*server) (ids []membership.ID) {
	for _, s := range servers {
		ids = append(ids, s.id)
	}
	slices.Sort(ids)
	return ids
}

func configOf(servers ...*server) (config membership.Config) {
	for _, s := range servers {
		m := s.self
		m.Role = membership.Participant
		config.Members = append(config.Members, m)
	}
	return config
}

// process is one run of a server. It is the environment of its replica and engine.
type process struct {
	*server
	// self has the ports that it listens on, which the files may not have yet.
	self    membership.Member
	started time.Duration
	replica *replica.Replica
	engine  ordering.Engine
	links   map[ordering.Link]*linkEnd
	sockets []*socket
	disk    disk

	inbox []func()
	// paused stops the whole process. stuck stops only the loop, while the sockets are served.
	paused, stuck, running bool
	wakeAt                 time.Duration
	// backlogged has it read only heartbeats, as a real server does while much waits for its disk.
	backlogged bool
	// mode is the engine's, as of the last flush.
	mode ordering.Mode
}

func (w *world) replicaOptions(id membership.ID) replica.Options {
	return replica.Options{
		Tree: tree.Options{SkipACL: true}, DropClients: w.dropClients,
		SessionTimeoutMin: sessionTimeout / 4, SessionTimeoutMax: 100 * sessionTimeout,
		Heartbeat: heartbeat, DrainTime: heartbeat,
		OutstandingMax: w.outstandingMax, FirstWindowBytes: w.firstWindowBytes,
		SnapshotEntries: w.snapshotEntries, SnapshotBytes: 1 << 30,
		SweepInterval: time.Second, SweepMax: 10,
		Random: rand.New(rand.NewPCG(w.random.Uint64(), 0)), Logger: w.logger(id),
	}
}

// recoverFrom makes a process out of what a disk holds, without starting it.
func (s *server) recoverFrom(fs *vfs.Mem) (*process, history.Recovered, error) {
	w := s.world
	p := &process{server: s, self: s.self, started: w.now, links: map[ordering.Link]*linkEnd{}}
	p.replica = replica.New(w.replicaOptions(s.id), p, func(machine ordering.Machine) ordering.Engine {
		options := leadership.Options{
			Self: s.self, Seed: s.seed, Join: s.join, Initialize: s.initialize, Ensemble: leadership.EnsembleID(w.random.Uint64() | 1),
			Reconfig: w.reconfig, Heartbeat: heartbeat, SyncLimit: syncLimit, InitLimit: initLimit,
			DrainTime: heartbeat, Limits: w.limits, Logger: w.logger(s.id),
		}
		env := ordering.Environment{Network: p, Log: p, Machine: &watchedMachine{machine, p}}
		if w.engine == zabEngine {
			return zab.New(options, env)
		}
		return paxos.New(paxos.Options{Options: options, Alpha: w.alpha, Policy: w.policy}, env)
	})
	p.engine = p.replica.Engine()
	store, recovered, err := storage.Open(storage.Options{
		FS: fs, SnapshotDir: "data", LogDir: "data", SegmentBytes: w.segmentBytes, SnapshotsKept: 2, Logger: w.logger(s.id),
	}, p.replica)
	p.disk.store = store
	return p, recovered, err
}

func (s *server) start() {
	if s.process != nil {
		return
	}
	s.world.logf("server %d starts", s.id)
	p, recovered, err := s.recoverFrom(s.fs)
	if err != nil {
		s.diskFailed(err)
		return
	}
	s.process = p
	s.world.checker.recovered(s, recovered)
	p.post(func() {
		if err := p.replica.Start(recovered); err != nil {
			s.world.fail("server %d cannot start: %v", s.id, err)
		}
	})
}

func (w *world) startAll() {
	for _, s := range w.servers {
		s.start()
	}
}

// crash kills the process. The machine keeps what it had written, synced or not.
func (s *server) crash() {
	s.stop(false)
	s.fs.Crash()
}

// losePower also takes the unsynced writes, and tells no peer.
func (s *server) losePower() {
	s.stop(true)
	s.fs.PowerLoss(s.world.random)
}

func (s *server) stop(silently bool) {
	p := s.process
	if p == nil {
		return
	}
	s.world.logf("server %d stops, silently=%v", s.id, silently)
	s.world.checker.stats.add(p.engine.Status().Counts)
	s.process = nil
	s.world.network.hangUp(p, silently)
	if !silently {
		for _, socket := range slices.Clone(p.sockets) {
			socket.hangUp()
		}
	}
}

func (s *server) diskFailed(err error) {
	if !errors.Is(err, vfs.ErrInjected) {
		s.world.fail("server %d: storage: %v", s.id, err)
	}
	s.world.checker.stats.DiskErrors++
	s.crash()
	s.fs.Heal()
	if then := s.onDiskFailure; then != nil {
		s.onDiskFailure = nil
		then()
	}
}

func (s *server) mode() ordering.Mode {
	if s.process == nil {
		return ordering.Looking
	}
	return s.process.mode
}

func (s *server) serving() bool { return s.mode() != ordering.Looking }

func (p *process) alive() bool           { return p.process == p }
func (p *process) now() ordering.Instant { return ordering.Instant(p.world.now - p.started) }

func (p *process) changePending() bool {
	status := p.engine.Status()
	return status.Latest.Version != status.Config.Version
}

// post queues work for the process's loop.
func (p *process) post(work func()) {
	p.inbox = append(p.inbox, work)
	p.schedule()
}

func (p *process) schedule() {
	if !p.running && p.alive() {
		p.running = true
		p.world.after(p.world.upTo(loopDelay), p.loop)
	}
}

func (p *process) loop() {
	if p.running = false; !p.alive() || p.paused || p.stuck {
		return
	}
	w, batch := p.world, p.inbox
	p.inbox = nil
	p.replica.Advance(p.now(), w.wall())
	for _, work := range batch {
		work()
	}
	wake, err := p.replica.Flush()
	if err != nil {
		w.fail("server %d stopped itself: %v", p.id, err)
	}
	p.mode = p.engine.Status().Mode
	if at := p.started + time.Duration(wake); at < p.wakeAt || p.wakeAt <= w.now {
		p.wakeAt = at
		w.after(max(at-w.now, time.Microsecond), func() {
			if p.wakeAt == at && !p.running {
				p.loop()
			}
		})
	}
	for _, socket := range slices.Clone(p.sockets) {
		socket.serve()
	}
}

func (p *process) resume() {
	p.paused, p.stuck = false, false
	p.schedule()
}

// Configured implements replica.Host. The files follow a little later, if the process lives.
func (p *process) Configured(config membership.Config) {
	if self, ok := config.Member(p.id); ok {
		p.self = self
	}
	self := p.self
	p.world.after(p.world.diskDelay, func() {
		if p.alive() && config.Version != 0 {
			p.seed, p.server.self = config, self
		}
	})
}
