package sim

import (
	"bytes"
	"cmp"
	"slices"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/paxos"
	"zklab/cluster/internal/replica"
	"zklab/cluster/internal/tree"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// Stats count what a schedule got to exercise.
type Stats struct {
	Writes, Epochs, Reconfigs, SnapshotSyncs, DiskErrors, LastingFaults int
	// These are Zab's alone.
	Cascades, Truncations int
	// These are Paxos's, and the rest those of its branches, summed over the servers or the clients.
	IdleTransfers, Recruits                                         int
	Branches, Nested, Competing, Discarded, Speculated, Invalidated int
}

func (s *Stats) add(c *ordering.Counts) {
	if c != nil {
		s.IdleTransfers, s.Recruits = s.IdleTransfers+c.IdleTransfers, s.Recruits+c.Recruits
		s.Branches, s.Nested, s.Competing, s.Discarded = s.Branches+c.Branches, s.Nested+c.Nested, s.Competing+c.Competing, s.Discarded+c.Discarded
	}
}

// checker holds the one true history: each entry as the first server to apply it did.
type checker struct {
	world   *world
	history []entry
	// oracle has applied the history, and nothing else has happened to it.
	oracle        *replica.Replica
	oracleMachine ordering.Machine
	// config is the last in the history, and former the one before it. changes has the zxids of all.
	config, former membership.Config
	changes        map[wire.Zxid]bool
	leaders        map[history.Promise]*process
	promisers      map[history.Promise][]membership.ID

	// holders are the servers that have had an entry on disk. Each also has the history up to its floor.
	holders map[wire.Zxid][]membership.ID
	floors  map[membership.ID]wire.Zxid

	// issued is how each write was sent, and applied its place in the history.
	issued     map[token]sender
	applied    map[token]wire.Zxid
	lastToken  map[wire.SessionID]token
	shared     []sharedValue
	newestSeen wire.Zxid
	stats      Stats
}

type entry struct {
	prev, zxid wire.Zxid
	txn        []byte
}

type sender struct {
	session    wire.SessionID
	connection int
}

type sharedValue struct {
	zxid  wire.Zxid
	token token
}

func newChecker(w *world, first membership.Config) checker {
	c := checker{
		world: w, config: first, former: first, changes: map[wire.Zxid]bool{},
		leaders: map[history.Promise]*process{}, promisers: map[history.Promise][]membership.ID{},
		holders: map[wire.Zxid][]membership.ID{}, floors: map[membership.ID]wire.Zxid{},
		issued: map[token]sender{}, applied: map[token]wire.Zxid{}, lastToken: map[wire.SessionID]token{},
	}
	c.oracle = replica.New(w.replicaOptions(0), nil, func(machine ordering.Machine) ordering.Engine {
		c.oracleMachine = machine
		return nil
	})
	return c
}

// watchedMachine shows the checker what an engine does to its replica.
type watchedMachine struct {
	ordering.Machine
	process *process
}

func (m *watchedMachine) Apply(zxid wire.Zxid, txn []byte) error {
	p := m.process
	p.world.checker.applies(p.id, entry{p.replica.Tree().Zxid(), zxid, txn})
	return m.Machine.Apply(zxid, txn)
}

func (m *watchedMachine) PrepareMark(dst []byte, config string) []byte {
	m.process.world.checker.leads(m.process)
	return m.Machine.PrepareMark(dst, config)
}

// leads checks that an epoch has one leader, with durable promises from all the quorums that it needs.
func (c *checker) leads(p *process) {
	status := p.engine.Status()
	// Zab has one leader to an epoch, and Paxos one to a ballot.
	ballot := history.Promise{Epoch: status.Epoch}
	if c.world.engine != zabEngine {
		ballot.Leader = p.id
	}
	if other := c.leaders[ballot]; other == p {
		return
	} else if other != nil {
		c.world.fail("servers %d and %d both led epoch %d", other.id, p.id, status.Epoch)
	}
	promisers := c.promisers[history.Promise{Epoch: status.Epoch, Leader: p.id}]
	promised := func(id membership.ID) bool { return slices.Contains(promisers, id) }
	if !status.Config.IsQuorum(promised) || !status.Latest.IsQuorum(promised) {
		c.world.fail("server %d won epoch %d on the promises of %v", p.id, status.Epoch, promisers)
	}
	c.leaders[ballot] = p
	c.stats.Epochs++
}

func (m *watchedMachine) Prepare(dst, request []byte, zxid wire.Zxid, judge ordering.Judge) ([]byte, bool) {
	dst, reconfigures := m.Machine.Prepare(dst, request, zxid, judge)
	if reconfigures && m.process.changePending() {
		m.process.world.checker.stats.Cascades++
	}
	return dst, reconfigures
}

func (c *checker) tip() wire.Zxid { return c.oracle.Tree().Zxid() }

// applies checks that every server's history is a prefix of the one.
func (c *checker) applies(id membership.ID, e entry) {
	if e.prev == c.tip() {
		c.extend(e)
		return
	}
	i, found := slices.BinarySearchFunc(c.history, e.zxid, func(x entry, z wire.Zxid) int { return cmp.Compare(x.zxid, z) })
	if !found || c.history[i].prev != e.prev || !bytes.Equal(c.history[i].txn, e.txn) {
		c.world.fail("server %d applied %v after %v, which is not what another server did", id, e.zxid, e.prev)
	}
}

func (c *checker) extend(e entry) {
	e.txn = slices.Clone(e.txn)
	c.history = append(c.history, e)
	if err := c.oracleMachine.Apply(e.zxid, e.txn); err != nil {
		c.world.fail("%v does not apply: %v", e.zxid, err)
	}
	c.checkQuorum(e.zxid)
	if bytes.Contains(e.txn, []byte("\nversion=")) {
		c.readConfig()
		c.checkQuorum(e.zxid)
	}
	if t, ok := findToken(e.txn); ok {
		c.checkWriteOrder(t, e.zxid)
	}
	c.checkLocks()
}

// checkQuorum demands that a committed entry be on the disks of a quorum. With
// cascading, the history does not show which configurations were skipped.
func (c *checker) checkQuorum(zxid wire.Zxid) {
	holds := func(id membership.ID) bool { return c.floors[id] >= zxid || slices.Contains(c.holders[zxid], id) }
	config := c.config
	// In Paxos a configuration governs from a later slot than its own.
	if c.world.engine != zabEngine && zxid < config.Version+wire.Zxid(max(c.world.alpha, 1)) {
		config = c.former
	}
	if !c.world.reconfig.Cascading && !config.IsQuorum(holds) {
		c.world.fail("%v committed while on the disks of %v, no quorum of %v", zxid, c.holders[zxid], config.Voters())
	}
}

// stranger reads the oracle's tree.
type stranger struct{ tree.Watcher }

func (stranger) Identities() tree.Identities { return tree.Identities{} }

func (c *checker) readConfig() {
	body, _ := c.oracle.Tree().Read(nil, stranger{}, wire.OpGetData, wire.AppendBool(wire.AppendString(nil, wire.ConfigPath), false))
	d := wire.NewDecoder(body)
	config, err := membership.Parse(d.Text())
	if err != nil || config.Version != c.tip() {
		c.world.fail("after %v, %s has version %v (%v)", c.tip(), wire.ConfigPath, config.Version, err)
	}
	c.former, c.changes[config.Version] = c.config, true
	if c.config = config; config.Version.Counter() != 0 {
		c.stats.Reconfigs++
	}
}

// checkWriteOrder demands that a write be applied once, and after all that its connection sent before it.
func (c *checker) checkWriteOrder(t token, zxid wire.Zxid) {
	session := c.issued[t].session
	if last := c.lastToken[session]; t.sequence <= last.sequence {
		c.world.fail("write %v was applied at %v, after %v", t, zxid, last)
	}
	before := token{t.client, t.sequence - 1}
	if _, ok := c.applied[before]; !ok && c.issued[before] == c.issued[t] {
		c.world.fail("write %v was applied at %v, but not the one before it", t, zxid)
	}
	c.lastToken[session], c.applied[t], c.shared = t, zxid, append(c.shared, sharedValue{zxid, t})
}

// checkLocks demands that a client know it is cut off before its session expires.
func (c *checker) checkLocks() {
	for _, client := range c.world.clients {
		if _, live := c.oracle.Tree().Session(client.session); client.connected && !live && client.session != client.closed {
			c.world.fail("session %v expired while client %d took it for live", client.session, client.index)
		}
	}
}

// sharedAt returns the value of sharedPath once zxid is applied, and the zxid that wrote it.
func (c *checker) sharedAt(zxid wire.Zxid) (token, wire.Zxid) {
	i, _ := slices.BinarySearchFunc(c.shared, zxid+1, func(v sharedValue, z wire.Zxid) int { return cmp.Compare(v.zxid, z) })
	if i == 0 {
		return token{}, 0
	}
	return c.shared[i-1].token, c.shared[i-1].zxid
}

// answered checks a reply's place in time. An ordered request comes after all
// that anyone had seen when it was sent, which makes writes, and reads behind a sync, linearizable.
func (c *checker) answered(client *client, done *call) {
	ordered := tree.Classify(done.op) == tree.Ordered
	if done.Zxid < client.lastZxid || ordered && done.Zxid <= max(client.lastZxid, done.floor) || done.Zxid > c.tip() {
		c.world.fail("client %d got %v for %v, having seen %v while others had seen %v", client.index, done.Zxid, done.op, client.lastZxid, done.floor)
	}
	if _, changed := c.sharedAt(done.Zxid); client.watchedAt != 0 && changed > client.watchedAt {
		c.world.fail("client %d saw %v before the event of %v", client.index, done.Zxid, changed)
	}
	c.newestSeen = max(c.newestSeen, done.Zxid)
}

func (c *checker) wrote(s *server, write history.Write) {
	if write.Promise.Epoch != 0 {
		c.promisers[write.Promise] = append(c.promisers[write.Promise], s.id)
	}
	if write.Truncate {
		c.stats.Truncations++
	}
	for zxid, entry := range write.Batch.Entries() {
		first, last := zxid, zxid
		if c.world.engine != zabEngine {
			first, last = paxos.SlotsOf(entry)
		}
		for ; first <= last; first++ {
			c.holders[first] = append(c.holders[first], s.id)
		}
	}
}

func (c *checker) recovered(s *server, recovered history.Recovered) {
	// The zxids of a journal of Paxos are no slots. It votes only for what it has just written.
	if c.world.engine == zabEngine {
		c.floors[s.id] = recovered.Committed
	}
	c.wrote(s, history.Write{Promise: recovered.Promise})
	for _, batch := range recovered.Tail {
		c.wrote(s, history.Write{Batch: batch})
	}
}
