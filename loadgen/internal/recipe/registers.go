package recipe

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"zklab/internal/wire"
	"zklab/loadgen/internal/call"
	"zklab/loadgen/internal/linear"
)

const registersSafety = "session order, watches and ephemerals"

// The recipes whose clients keep a history of writes, conditional writes and reads, all on one register at a time.
var (
	// Registers syncs before each read.
	Registers = registers(func(m *member) []*call.Call { return []*call.Call{m.New(wire.OpSync, m.registerNode(), nil)} })
	// FencedRegisters writes another node before each read. That needs a quorum on every kind of server, and a sync does not.
	FencedRegisters = registers(func(m *member) []*call.Call { return []*call.Call{m.NewSet(m.presenceRoot(), nil)} })
	// StaleRegisters does neither, and so shows that the check can fail.
	StaleRegisters = registers(func(*member) []*call.Call { return nil })
)

// fence returns the calls that go before a read.
type fence func(*member) []*call.Call

func registers(f fence) Recipe {
	return Recipe{Safety: registersSafety, KeepsHistory: true, alone: func(m *member, ctx context.Context) error { return m.useRegister(ctx, f) }}
}

const (
	// roundsPerRegister keeps each register's history short, since the search for an order can take exponential time.
	roundsPerRegister = 500
	// thinkTime bounds the pause between rounds, and so the size of the history.
	thinkTime = 10 * time.Millisecond
	// One round in closeOdds closes its session, and one in rollCallOdds lists the ephemerals.
	closeOdds, rollCallOdds = 500, 20
)

// journal is what all clients of the registers were told.
type journal struct {
	began  time.Time
	values atomic.Int64

	mu     sync.Mutex
	rounds int64
	// users counts the members that last entered each register.
	users map[int64]int
	ops   []linear.Op
	// ended has the sessions that are known to be over.
	ended []wire.SessionID
}

// History returns, after Run, the operations on the registers.
func (g *Group) History() []linear.Op { return g.journal.ops }

// sight is what one session knows of its register.
type sight struct {
	session  wire.SessionID
	register int64
	version  int32
	// watch, unless nil, was set by a read of watched.
	watch   chan time.Time
	watched int32
}

func (m *member) presenceRoot() string { return m.Root + "/sessions" }

func (g *Group) registerPath(register int64) string { return fmt.Sprintf("%s/r%d", g.Root, register) }

func (m *member) registerNode() string { return m.registerPath(m.sight.register) }

// enterRegister moves to the register whose turn it is. The last member to leave
// a register removes it, and its watches with it: nobody can enter that one again.
func (m *member) enterRegister() {
	j := &m.journal
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.users == nil {
		j.users = map[int64]int{}
	}
	j.rounds++
	left := m.register
	m.register = 1 + j.rounds/roundsPerRegister
	j.users[m.register]++
	if left == 0 {
		return
	}
	j.users[left]--
	if j.users[left] == 0 {
		delete(j.users, left)
		m.strays = append(m.strays, m.registerPath(left))
	}
}

func (m *member) useRegister(ctx context.Context, f fence) error {
	sleep(ctx, time.Duration(m.random.Int64N(int64(thinkTime))))
	m.enterRegister()
	if err := m.removeStrays(ctx); err != nil {
		// The error may be all that shows of a new session.
		m.sight.register = 0
		return err
	}
	err := m.ensureEphemeral(ctx, m.register)
	if err != nil {
		return err
	}
	began := time.Now()
	switch n := m.random.IntN(closeOdds); {
	case n == 0:
		m.sight.register = 0
		return m.Do(ctx, m.New(wire.OpCloseSession, "", nil))
	case n%rollCallOdds == 0:
		err = m.callRoll(ctx)
	case n%4 == 1:
		err = m.writeRegister(ctx, linear.Write, linear.Write)
	case n%4 == 2:
		err = m.writeRegister(ctx, linear.Swap)
	default:
		err = m.readRegister(ctx, f)
	}
	if errors.Is(err, wire.SessionExpired) {
		m.sight.register = 0
	} else if err == nil {
		m.conclude(1, nil)
		m.Recorder.Round(time.Since(began))
	}
	return err
}

// ensureEphemeral makes sure that the register exists, and that the session has its ephemeral node.
func (m *member) ensureEphemeral(ctx context.Context, register int64) error {
	if register == m.sight.register {
		return nil
	}
	earlier := m.sight.session
	m.sight = sight{session: earlier, register: register}
	err := m.Ensure(ctx, m.registerNode(), []byte("0"), wire.Persistent)
	if session := m.Session(); err == nil && session != earlier {
		if err = m.Ensure(ctx, m.presenceRoot(), nil, wire.Persistent); err == nil {
			err = m.Ensure(ctx, m.presenceRoot()+"/"+session.String(), nil, wire.Ephemeral)
		}
		if err == nil {
			m.journal.mu.Lock()
			m.sight.session, m.journal.ended = session, append(m.journal.ended, earlier)
			m.journal.mu.Unlock()
		}
	}
	if err != nil {
		m.sight.register = 0
	}
	return err
}

// callRoll checks that the session's own ephemeral node is there, and none of a session that is over.
func (m *member) callRoll(ctx context.Context) error {
	m.journal.mu.Lock()
	ended := m.journal.ended
	m.journal.mu.Unlock()
	// A write, unlike a sync, needs a quorum on every kind of server.
	if err := m.Set(ctx, m.presenceRoot(), nil); err != nil {
		return err
	}
	names, _, err := m.Children(ctx, m.presenceRoot(), false)
	if err != nil {
		return err
	}
	// The session may have expired just before the read. If it can write after it, it had not.
	if !slices.Contains(names, m.sight.session.String()) {
		if err = m.Set(ctx, m.presenceRoot(), nil); err == nil {
			m.conclude(0, fmt.Errorf("the ephemeral node of session %v was missing while the session lived", m.sight.session))
		}
	}
	for _, session := range ended {
		if slices.Contains(names, session.String()) {
			m.conclude(0, fmt.Errorf("the ephemeral node of session %v outlived it", session))
		}
	}
	return err
}

// writeRegister sends some writes at once.
func (m *member) writeRegister(ctx context.Context, kinds ...linear.Kind) (err error) {
	ops, calls := make([]linear.Op, len(kinds)), make([]*call.Call, len(kinds))
	for i, kind := range kinds {
		ops[i] = m.newOp(kind)
		ops[i].Value, ops[i].Expected = m.journal.values.Add(1), int32(wire.AnyVersion)
		if kind == linear.Swap {
			ops[i].Expected = m.sight.version
		}
		calls[i] = m.New(wire.OpSetData, m.registerNode(), wire.AppendInt32(wire.AppendString(nil, strconv.FormatInt(ops[i].Value, 10)), ops[i].Expected))
		calls[i].Expected = wire.BadVersion
	}
	m.Send(calls...)
	for i, c := range calls {
		failure := m.Wait(ctx, c)
		switch {
		case failure == nil:
			d := wire.NewDecoder(c.Reply)
			ops[i].Outcome, ops[i].Version = linear.Done, d.Stat().Version
			m.saw(ops[i].Version, m.sight.version+1)
		case errors.Is(failure, wire.BadVersion):
			ops[i].Outcome = linear.Refused
		default:
			err = cmp.Or(err, failure)
		}
		m.note(ops[i], c)
	}
	return err
}

func (m *member) readRegister(ctx context.Context, f fence) error {
	op, read := m.newOp(linear.Read), m.New(wire.OpGetData, m.registerNode(), wire.AppendBool(nil, m.sight.watch == nil))
	if m.sight.watch == nil {
		read.Watch = make(chan time.Time, 1)
	}
	// Calls that are sent together share a connection, so a read that is answered came after its fence.
	calls := append(f(m), read)
	m.Send(calls...)
	for _, c := range calls {
		if err := m.Wait(ctx, c); err != nil {
			return err
		}
	}
	d := wire.NewDecoder(read.Reply)
	// No write has a negative value, so garbage fails the check.
	value, err := strconv.ParseInt(d.Text(), 10, 64)
	if op.Outcome, op.State = linear.Done, (linear.State{Value: value, Version: d.Stat().Version}); err != nil {
		op.Value = -1
	}
	m.note(op, read)
	if m.saw(op.Version, m.sight.version); read.Watch != nil {
		m.sight.watch, m.sight.watched = read.Watch, op.Version
	}
	return nil
}

// saw checks a version that the session was told against the least that its own past allows, and against its watch.
func (m *member) saw(version, least int32) {
	s := &m.sight
	if version < least {
		m.conclude(0, fmt.Errorf("%s got version %d of %s after version %d", m.name(), version, m.registerNode(), s.version))
	}
	if s.version = version; s.watch != nil && version > s.watched {
		if len(s.watch) == 0 {
			m.conclude(0, fmt.Errorf("%s saw version %d of %s before its watch on version %d fired", m.name(), version, m.registerNode(), s.watched))
		}
		s.watch = nil
	}
}

func (m *member) newOp(kind linear.Kind) linear.Op {
	return linear.Op{Register: m.sight.register, Client: m.index, Kind: kind, Sent: time.Since(m.journal.began)}
}

// note adds an operation to the history. A call without a known outcome may still be in flight, and is not looked at.
func (m *member) note(op linear.Op, c *call.Call) {
	if op.Outcome != linear.Unknown {
		op.Answered = c.At.Sub(m.journal.began)
	}
	m.journal.mu.Lock()
	defer m.journal.mu.Unlock()
	m.journal.ops = append(m.journal.ops, op)
}
