// Package sim runs whole ensembles on a fake network, clock and disk. The
// engine, the replica, the tree and the storage are the real ones. One seed
// decides everything, so a failure replays exactly.
//
// Run plays a random schedule. The tests of this package script rare cases on the same rig.
package sim

import (
	"fmt"
	"io"
	"math/rand/v2"
	"runtime/debug"
	"time"

	"github.com/hashicorp/go-hclog"

	"zklab/cluster/internal/leadership"
	"zklab/cluster/internal/paxos"
	"zklab/internal/membership"
)

// The ensemble's timing. It is in the same proportions as a real one's, but short.
const (
	heartbeat      = 25 * time.Millisecond
	syncLimit      = 300 * time.Millisecond
	initLimit      = 600 * time.Millisecond
	sessionTimeout = 900 * time.Millisecond
	// progressBound is how long an ensemble without faults may take to do what is asked.
	progressBound = 10 * time.Second
	// stepsMax catches a loop that takes no simulated time.
	stepsMax = 5_000_000
)

// Engine is a value of the key replication.
type Engine string

const (
	zabEngine    Engine = "zab"
	alphaEngine  Engine = "alpha"
	frappeEngine Engine = "frappe"
)

// settings are what a schedule fixes at its start.
type settings struct {
	// Servers 1 to voters are the first configuration. The spares after them join.
	voters, spares int
	engine         Engine
	// alpha is for that engine alone, and policy for any but Zab.
	alpha       uint32
	policy      paxos.Policy
	reconfig    leadership.ReconfigOptions
	dropClients bool
	limits      leadership.Limits

	snapshotEntries, segmentBytes    int64
	outstandingMax, firstWindowBytes int
	// Each delay is random, up to these.
	networkDelay, diskDelay time.Duration
	// garble, unless nil, stands between the sender of a message or a notification and the network.
	garble func(message []byte, isNotification bool) []byte
	// trace takes the servers' logs and the faults, if it is not nil.
	trace io.Writer
}

// world is one simulation.
type world struct {
	settings
	random *rand.Rand
	now    time.Duration
	// wallOffset is how far the wall clock has been stepped.
	wallOffset time.Duration
	events     events
	scheduled  uint64
	steps      int

	servers []*server
	clients []*client
	network network
	checker checker
}

func newWorld(random *rand.Rand, s settings) *world {
	w := &world{settings: s, random: random}
	for id := range s.voters + s.spares {
		w.servers = append(w.servers, newServer(w, membership.ID(id+1)))
	}
	first := configOf(w.servers[:s.voters]...)
	for i, server := range w.servers {
		server.seed, server.join = first, i >= s.voters
	}
	w.network, w.checker = newNetwork(w), newChecker(w, first)
	return w
}

type event struct {
	at    time.Duration
	order uint64
	run   func()
}

func (e *event) before(other *event) bool {
	return e.at < other.at || e.at == other.at && e.order < other.order
}

// events is a binary heap, soonest first, and in the order of scheduling among equals.
// container/heap would allocate for each event.
type events []event

func (e *events) push(added event) {
	heap := append(*e, added)
	i := len(heap) - 1
	for i > 0 && added.before(&heap[(i-1)/2]) {
		heap[i] = heap[(i-1)/2]
		i = (i - 1) / 2
	}
	heap[i] = added
	*e = heap
}

func (e *events) pop() event {
	heap, size := *e, len(*e)-1
	first, last := heap[0], heap[size]
	i := 0
	for child := 1; child < size; child = 2*i + 1 {
		if child+1 < size && heap[child+1].before(&heap[child]) {
			child++
		}
		if last.before(&heap[child]) {
			break
		}
		heap[i] = heap[child]
		i = child
	}
	heap[i] = last
	*e = heap[:size]
	return first
}

func (w *world) after(delay time.Duration, run func()) {
	w.scheduled++
	w.events.push(event{w.now + delay, w.scheduled, run})
}

// upTo returns a random delay, mostly short.
func (w *world) upTo(limit time.Duration) time.Duration {
	share := w.random.Float64()
	return time.Microsecond + time.Duration(share*share*float64(limit))
}

func (w *world) oneIn(n int) bool { return w.random.IntN(n) == 0 }

func pick[T any](w *world, choices ...T) T { return choices[w.random.IntN(len(choices))] }

// runUntil reports whether done came true within limit.
func (w *world) runUntil(limit time.Duration, done func() bool) bool {
	for deadline := w.now + limit; !done(); {
		if len(w.events) == 0 || w.events[0].at > deadline {
			w.now = deadline
			return false
		}
		if w.steps++; w.steps > stepsMax {
			w.fail("the simulation does not end")
		}
		next := w.events.pop()
		w.now = next.at
		next.run()
	}
	return true
}

func (w *world) runFor(d time.Duration) { w.runUntil(d, func() bool { return false }) }

// await demands that something happen within progressBound.
func (w *world) await(what string, done func() bool) {
	if !w.runUntil(progressBound, done) {
		w.fail("no progress: waited in vain until %s", what)
	}
}

// violation is a failed check. It unwinds the simulation as a panic.
type violation struct{ error }

func (w *world) fail(format string, args ...any) {
	panic(violation{fmt.Errorf("at %v: %s", w.now, fmt.Sprintf(format, args...))})
}

// guard returns the first failed check, or the panic of the code under test.
func guard(run func()) (err error) {
	defer func() {
		switch caught := recover().(type) {
		case nil:
		case violation:
			err = caught
		default:
			err = fmt.Errorf("panic: %v\n%s", caught, debug.Stack())
		}
	}()
	run()
	return nil
}

func (w *world) logf(format string, args ...any) {
	if w.trace != nil {
		fmt.Fprintf(w.trace, "%s ** %s\n", w.wall().Format(traceTime), fmt.Sprintf(format, args...))
	}
}

const traceTime = "04:05.000000"

func (w *world) wall() time.Time { return time.Unix(1_800_000_000, 0).Add(w.now + w.wallOffset) }

func (w *world) logger(id membership.ID) hclog.Logger {
	if w.trace == nil {
		return hclog.NewNullLogger()
	}
	return hclog.New(&hclog.LoggerOptions{
		Name: fmt.Sprint("server ", id), Output: w.trace, Level: hclog.Debug, TimeFn: w.wall, TimeFormat: traceTime,
	})
}
