package disk

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"sync"
	"time"

	"github.com/dustin/go-humanize"
	"golang.org/x/sys/unix"
)

const (
	// tendPeriod is how often memory is checked and Apache's files are purged.
	tendPeriod = 200 * time.Millisecond
	// reserveBytes is the memory that must stay available. It is more than servers write in a tendPeriod.
	reserveBytes = 512 << 20
	lessData     = "use fewer servers, smaller writes or a lower cluster.snapCount, or free some memory"
)

// Disk is the emulated disk of one server. Its methods may be called at the same time.
type Disk struct {
	// Inside has the folders as the server must name them, and Outside the same as this process must.
	Inside, Outside Folders

	volume   volume
	capacity uint64
	// available returns how much memory is left.
	available func() (uint64, error)
	// starter is the parent of every server, and prober runs probes. Each is under a filter of its own,
	// so that a probe which hangs holds up no restart. Supervising is under none.
	starter, prober, supervising thread
	supervisor                   *supervisor
	// clock counts the processor time of supervising.
	clock   int32
	closing chan struct{}
	running sync.WaitGroup

	mu      sync.Mutex
	process *os.Process
	failure error
}

// Open returns an empty disk. If this process may not mount, the data goes in a new folder under parent.
func Open(model Model, parent string) (*Disk, error) {
	return open(model, parent, system{available: findMemory().available})
}

// system is what tests replace.
type system struct {
	available func() (uint64, error)
	// interruptible does without WAIT_KILLABLE_RECV, as an old kernel must.
	interruptible bool
}

func open(model Model, parent string, sys system) (*Disk, error) {
	if err := model.Check(); err != nil {
		return nil, err
	}
	d := &Disk{capacity: model.CapacityBytes, available: sys.available, closing: make(chan struct{})}
	available, err := d.checkMemory()
	if err != nil {
		return nil, err
	}
	if d.capacity == 0 {
		d.capacity = available / 2
	}
	d.starter, d.prober, d.supervising = newThread(), newThread(), newThread()
	if err := d.assemble(model, parent, sys.interruptible); err != nil {
		return nil, errors.Join(err, d.release())
	}
	d.running.Go(d.supervise)
	d.running.Go(d.tend)
	return d, nil
}

func (d *Disk) assemble(model Model, parent string, interruptible bool) error {
	err := d.starter.do(func() (err error) {
		d.volume, err = newVolume(d.capacity, parent)
		return err
	})
	if err != nil {
		return err
	}
	d.Inside, d.Outside = foldersIn(d.volume.inside), foldersIn(d.volume.outside)
	var listeners []listener
	addListener := func() error {
		l, err := listen(interruptible)
		if err == nil {
			listeners = append(listeners, l)
		}
		return err
	}
	err = d.starter.do(addListener)
	if err == nil {
		err = d.prober.do(addListener)
	}
	if err == nil {
		d.supervisor, err = newSupervisor(model, d.Inside.Log, listeners)
	}
	if err != nil {
		closeListeners(listeners)
		return err
	}
	return d.supervising.do(func() error {
		wakePromptly()
		// This is how pthread_getcpuclockid makes a clock's number from a thread's.
		const threadSchedulerClock = 6
		d.clock = int32(^unix.Gettid()<<3 | threadSchedulerClock)
		return nil
	})
}

func (d *Disk) supervise() {
	if err := d.supervising.do(d.supervisor.run); err != nil {
		d.fail(fmt.Errorf("the emulated disk has stopped: %w", err))
	}
	d.supervisor.close()
}

// tend keeps the data within the memory.
func (d *Disk) tend() {
	ticker := time.NewTicker(tendPeriod)
	defer ticker.Stop()
	for {
		select {
		case <-d.closing:
			return
		case <-ticker.C:
		}
		d.checkCapacity()
		purgeApache(d.Outside)
		if _, err := d.checkMemory(); err != nil {
			d.fail(err)
		}
	}
}

func (d *Disk) checkCapacity() {
	if d.volume.full() {
		capacity := humanize.IBytes(d.capacity)
		d.fail(fmt.Errorf("the emulated disk is full: it may keep %s in memory; %s", capacity, lessData))
	}
}

func (d *Disk) checkMemory() (available uint64, err error) {
	available, err = d.available()
	if err == nil && available < reserveBytes {
		err = fmt.Errorf("emulated disks keep their data in memory, and only %s of that is left; %s",
			humanize.IBytes(available), lessData)
	}
	return available, err
}

// fail keeps the first cause. It ends the server, which must neither take more memory nor run on without its disk.
func (d *Disk) fail(cause error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.failure == nil {
		d.failure = cause
	}
	if d.process != nil {
		_ = d.process.Kill() // It fails only for a process that has ended.
	}
}

// Err says why the disk has failed and killed its server, if it has. A Fault is no failure.
func (d *Disk) Err() error {
	d.checkCapacity()
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.failure
}

// Start is command.Start, with this disk. The process's parent is a thread that
// lasts until Close, so a Pdeathsig comes then, or when this process dies.
func (d *Disk) Start(command *exec.Cmd) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.failure != nil {
		return d.failure
	}
	if err := d.starter.do(command.Start); err != nil {
		return err
	}
	d.process = command.Process
	return nil
}

// SetFault replaces the disk's fault, which lasts through restarts of the server.
func (d *Disk) SetFault(fault Fault) error {
	if err := fault.Check(); err != nil {
		return err
	}
	return d.supervisor.setFault(fault)
}

// Probe runs a probe in the log's folder, under the same filter as the server and on the same device.
func (d *Disk) Probe(probe Probe) (timing Timing, err error) {
	if d.supervisor.hung() {
		return timing, errors.New("a hung disk cannot be timed")
	}
	err = d.prober.do(func() (err error) {
		timing, err = probe.Run(d.Outside.Log)
		return err
	})
	if err != nil {
		return timing, errors.Join(d.Err(), err)
	}
	return timing, nil
}

// Counters reads the disk's counters.
func (d *Disk) Counters() Counters {
	counters := d.supervisor.counters()
	counters.InMemory = d.volume.mount != nil
	var used unix.Timespec
	if err := unix.ClockGettime(d.clock, &used); err == nil {
		counters.CPU = time.Duration(used.Nano())
	}
	return counters
}

// Close fails the syncs that wait, and discards the data. It must be called once.
func (d *Disk) Close() error {
	close(d.closing)
	d.supervisor.stop()
	d.running.Wait()
	return d.release()
}

func (d *Disk) release() error {
	d.starter.close()
	d.prober.close()
	d.supervising.close()
	return d.volume.remove()
}

func syncData(file *os.File) error {
	for {
		if err := unix.Fdatasync(int(file.Fd())); !errors.Is(err, unix.EINTR) {
			return os.NewSyscallError("fdatasync", err)
		}
	}
}
