package network

import (
	"fmt"
	"net/rpc"
	"os"
	"strconv"
	"sync"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// slack is how late Linux ends a sleep, by default. So the forwarder asks to wake that much sooner.
	slack = 50 * time.Microsecond
	// The leeway is this share of the shortest delay, from slack to leewayMax.
	leewayShare, leewayMax = 25, 200 * time.Microsecond
	// napMax keeps the rings from filling while nobody watches them, and sleepMax lets new faults take effect.
	napMax, sleepMax = 2 * time.Millisecond, 20 * time.Millisecond
	// batchMax is how many packets are read from one host, or delivered, before the others have their turn.
	batchMax = 256
	// firstCable is the file descriptor after standard error.
	firstCable = 3
)

// forwarding is the forwarder's process. Its exported methods are calls, in the form that net/rpc wants.
type forwarding struct {
	origin time.Time

	mu    sync.Mutex
	rings []*ring
	// emptyAt is when each ring was last seen empty.
	emptyAt  []time.Duration
	model    model
	counters Counters
}

// serveForwarder takes calls until standard input ends, as it does when the runner is killed.
func serveForwarder() error {
	hasten()
	calls := rpc.NewServer()
	if err := calls.RegisterName(serviceName, &forwarding{origin: time.Now()}); err != nil {
		return err
	}
	calls.ServeConn(pipes{os.Stdin, os.Stdout})
	return nil
}

// hasten puts the forwarder before the programs whose hardware it stands for. That is real-time
// scheduling where the user may have it. Others get the shortest time slice, with which a thread
// that wakes goes before those that are running, from Linux 6.12 on. New threads inherit either.
func hasten() {
	threads, _ := os.ReadDir("/proc/self/task")
	for _, thread := range threads {
		id, _ := strconv.Atoi(thread.Name())
		if err := unix.SchedSetAttr(id, &unix.SchedAttr{Policy: unix.SCHED_RR, Priority: 1}, 0); err == nil {
			continue
		}
		if attributes, err := unix.SchedGetAttr(id, 0); err == nil {
			attributes.Runtime = uint64(100 * time.Microsecond)
			_ = unix.SchedSetAttr(id, attributes, 0) // If it matters, the lateness shows it.
		}
	}
}

func (f *forwarding) now() time.Duration { return time.Since(f.origin) }

// Start takes each host's socket from its cable, and forwards with no limit or delay.
func (f *forwarding) Start(ports []Port, _ *bool) error {
	for i, port := range ports {
		r, err := receiveRing(firstCable+i, port.slots())
		if err != nil {
			return fmt.Errorf("cannot take the link of %s: %w", Address(i), err)
		}
		f.rings = append(f.rings, r)
	}
	f.emptyAt = make([]time.Duration, len(ports))
	f.model.reset(Network{Rates: make([]Rate, len(ports))})
	go f.run()
	return nil
}

// SetNetwork is the other side of Forwarder.SetNetwork.
func (f *forwarding) SetNetwork(n Network, _ *bool) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.model.reset(n)
	return nil
}

// SetFault is the other side of Forwarder.SetFault.
func (f *forwarding) SetFault(change HostChange, _ *bool) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.collect()
	f.model.setFault(change.Host, change.Fault, f.now())
	return nil
}

// SetBlocks is the other side of Forwarder.SetBlocks.
func (f *forwarding) SetBlocks(change HostChange, _ *bool) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.model.hosts[change.Host].blocks = change.Blocks
	return nil
}

// Counters is the other side of Forwarder.Counters.
func (f *forwarding) Counters(_ bool, counters *Counters) error {
	var overrun uint64
	for _, r := range f.rings {
		drops, err := r.takeDrops()
		if err != nil {
			return err
		}
		overrun += drops
	}
	var used unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &used); err != nil {
		return err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.model.drops.Overrun += overrun
	*counters = f.counters
	counters.Drops, counters.CPU = f.model.drops, time.Duration(used.Nano())
	return nil
}

// run forwards for as long as the process lives.
//
// The kernel notes when each packet was sent, so one need not be read before it can be due.
// While there is traffic, the loop therefore naps for up to the shortest delay, and is not woken by every packet.
func (f *forwarding) run() {
	sockets := make([]unix.PollFd, len(f.rings))
	for i, r := range f.rings {
		sockets[i] = unix.PollFd{Fd: int32(r.socket), Events: unix.POLLIN}
	}
	for {
		f.mu.Lock()
		began := f.now()
		collected := f.collect()
		leeway := min(max(f.model.shortestDelay/leewayShare, slack), leewayMax)
		f.deliver(leeway)
		due, napEnd := f.model.nextDue(), began+min(max(f.model.shortestDelay, 2*leeway), napMax)
		f.mu.Unlock()

		// Waking costs more than a packet does. So a round delivers what is due within the leeway, and the next
		// comes no sooner than twice that. A packet of a stream is then as often early as late, and a lone one on time.
		if due > began+leeway {
			due = max(due, began+2*leeway)
		}
		wake, watched := min(due, began+sleepMax), sockets
		if collected > 0 || due <= napEnd {
			wake, watched = min(due, napEnd), nil
		}
		if wait := wake - slack - f.now(); wait > 0 {
			sleep(wait, watched)
		}
	}
}

// sleep returns early for a packet on one of the sockets, or a signal. Go's timers are good to a millisecond only.
// The call is raw because the scheduler would otherwise wake other threads for each.
// It can still preempt it, by a signal.
func sleep(wait time.Duration, sockets []unix.PollFd) {
	timeout := unix.NsecToTimespec(int64(wait))
	first, count := unsafe.Pointer(unsafe.SliceData(sockets)), uintptr(len(sockets))
	_, _, _ = unix.RawSyscall6(unix.SYS_PPOLL, uintptr(first), count, uintptr(unsafe.Pointer(&timeout)), 0, 0, 0)
}

// collect gives the model what the hosts have sent.
func (f *forwarding) collect() (count int) {
	clock := time.Now()
	now := clock.Sub(f.origin)
	for host, r := range f.rings {
		for read := 0; read < batchMax && !r.isEmpty(); read++ {
			data, sent, whole := r.peek()
			h, ok := parse(data, host, len(f.rings))
			// The kernel gives the time of day, which may have been set meanwhile. The bounds make that harmless.
			at := max(now-clock.Sub(sent), f.emptyAt[host])
			if at > now {
				at = min(at, f.now())
			}
			if !whole {
				f.model.drops.Overrun++
			} else if ok {
				f.model.send(h, data, at)
			}
			r.advance()
			count++
		}
		if r.isEmpty() {
			f.emptyAt[host] = now
		}
	}
	return count
}

// deliver gives the hosts what is due within the leeway.
func (f *forwarding) deliver(leeway time.Duration) {
	for range batchMax {
		now := f.now()
		p := f.model.receive(now + leeway)
		if p == nil {
			return
		}
		if f.rings[p.to].write(p.data) {
			f.counters.Packets++
			f.counters.Bytes += uint64(p.wireBytes)
			f.counters.Late.add(now - p.due)
		} else {
			f.model.drops.Overrun++
		}
		f.model.pool.release(p)
	}
}
