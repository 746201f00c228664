package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// heldSync is a thread's latest sync.
type heldSync struct {
	listener listener
	id       uint64
	file     fileID
	arrived  time.Duration
	state    syncState
}

type syncState int

const (
	flushing syncState = iota
	answered
	// owed is over by the model, but a signal had taken the thread away. It will call again.
	owed
)

// supervisor drives the devices with the real clock, and with the calls that the filters hand over.
type supervisor struct {
	listeners []listener
	// logDir is the log's folder as the kernel names it, with a final slash.
	logDir string
	origin time.Time
	// alarm is an eventfd that makes run look at the state again.
	alarm int

	mu      sync.Mutex
	stopped bool
	// devices has the log's first. The last has all other files.
	devices []*device
	files   map[fileID]dirty
	syncs   map[threadID]*heldSync
}

func newSupervisor(model Model, logDir string, listeners []listener) (*supervisor, error) {
	alarm, err := unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	if err != nil {
		return nil, err
	}
	s := &supervisor{
		listeners: listeners,
		logDir:    logDir + "/",
		origin:    time.Now(),
		alarm:     alarm,
		devices:   []*device{newDevice(model, 0)},
		files:     map[fileID]dirty{},
		syncs:     map[threadID]*heldSync{},
	}
	if model.DedicatedLog {
		s.devices = append(s.devices, newDevice(model, 1))
	}
	return s, nil
}

func (s *supervisor) now() time.Duration { return time.Since(s.origin) }

// wakePromptly asks that the calling thread run soon after its time has come. Both requests need no privilege, and
// a kernel that refuses them only makes for later answers, which are counted.
func wakePromptly() {
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0)
	// From Linux 6.12, a thread with a short time slice may preempt one with a longer.
	const shortestSlice = 100 * time.Microsecond
	if attributes, err := unix.SchedGetAttr(0, 0); err == nil && attributes.Policy == unix.SCHED_NORMAL {
		attributes.Runtime = uint64(shortestSlice)
		_ = unix.SchedSetAttr(0, attributes, 0)
	}
}

// run serves until stop or a failure. It sleeps in ppoll, since Go's timers may be a millisecond late.
func (s *supervisor) run() error {
	var watched []unix.PollFd
	for _, l := range s.listeners {
		watched = append(watched, unix.PollFd{Fd: int32(l.fd), Events: unix.POLLIN})
	}
	watched = append(watched, unix.PollFd{Fd: int32(s.alarm), Events: unix.POLLIN})
	for {
		deadline, err := s.step(watched)
		if errors.Is(err, errClosed) {
			return nil
		} else if err != nil {
			return err
		}
		var timeout *unix.Timespec
		if deadline != never {
			timeout = new(unix.NsecToTimespec(int64(max(0, deadline-s.now()))))
		}
		if _, err := unix.Ppoll(watched, timeout, nil); err != nil && !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

// step takes the calls that have come and answers those that are due. It returns when the next is.
func (s *supervisor) step(watched []unix.PollFd) (deadline time.Duration, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stopped {
		return never, errClosed
	}
	for i, l := range s.listeners {
		if watched[i].Revents&unix.POLLIN == 0 {
			continue
		}
		if err := s.take(l); err != nil {
			return never, err
		}
	}
	if watched[len(s.listeners)].Revents != 0 {
		_, _ = unix.Read(s.alarm, make([]byte, 8)) // It fails only if there is nothing to clear.
	}
	deadline = never
	for _, d := range s.devices {
		for _, done := range d.collect(s.now()) {
			held, now := s.syncs[done.thread], s.now()
			d.activity.Waited.record(now - held.arrived)
			d.activity.Late.record(now - done.at)
			if err := held.answer(); err != nil {
				return never, err
			}
		}
		deadline = min(deadline, d.deadline())
	}
	return deadline, nil
}

func (h *heldSync) answer() error {
	err := h.listener.succeed(h.id)
	h.state = answered
	if errors.Is(err, errWithdrawn) {
		h.state = owed
		return nil
	}
	return err
}

// take deals with one call.
func (s *supervisor) take(l listener) error {
	arrived := s.now()
	n, err := l.receive()
	if errors.Is(err, errWithdrawn) {
		return nil
	} else if err != nil {
		return err
	}
	if n.architecture != architecture {
		return errors.New("the server is a program for another architecture; use a 64-bit one")
	}
	switch n.number {
	case unix.SYS_FSYNC, unix.SYS_FDATASYNC:
		err = s.takeSync(l, n, arrived)
	case unix.SYS_PWRITE64, unix.SYS_PWRITEV:
		err = s.takeWrite(l, n)
	default:
		i := slices.IndexFunc(rules, func(r rule) bool { return r.call == n.number })
		return fmt.Errorf("the server uses %s, and only fsync and fdatasync are modelled; run it on a real disk",
			rules[i].name)
	}
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, unix.EFAULT) {
		// A bad descriptor or address gets the kernel's own error.
		err = l.proceed(n.id)
	}
	if err != nil && l.holds(n.id) {
		return fmt.Errorf("cannot see what the server writes: %w", err)
	}
	return nil
}

func (s *supervisor) takeWrite(l listener, n notification) error {
	file, _, err := n.descriptor().file()
	if err != nil {
		return err
	}
	offset, length, err := n.written()
	if err != nil {
		return err
	}
	pages := s.files[file]
	pages.write(offset, length)
	s.files[file] = pages
	return l.proceed(n.id)
}

func (s *supervisor) takeSync(l listener, n notification, arrived time.Duration) error {
	file, kind, err := n.descriptor().file()
	if err != nil {
		return err
	}
	if kind != unix.S_IFREG && kind != unix.S_IFDIR {
		return l.proceed(n.id)
	}
	// A restarted call keeps its place, and is charged once.
	last := s.syncs[n.thread]
	again := l.interruptible && last != nil && last.file == file
	if again && last.state != answered {
		return last.resume(n.id)
	}
	device, err := s.deviceOf(n.descriptor())
	if err != nil {
		return err
	}
	var bytes int64
	if kind == unix.S_IFREG {
		if bytes, err = s.takeDirty(n.descriptor(), file); err != nil {
			return err
		}
		// An answer is lost if it meets a signal. The restarted call shows by having nothing to flush.
		if again && bytes == 0 {
			return last.resume(n.id)
		}
	}
	s.syncs[n.thread] = &heldSync{listener: l, id: n.id, file: file, arrived: arrived}
	device.submit(arrived, n.thread, bytes)
	return nil
}

func (h *heldSync) resume(id uint64) error {
	h.id = id
	if h.state == flushing {
		return nil
	}
	return h.answer()
}

func (s *supervisor) deviceOf(d descriptor) (*device, error) {
	if len(s.devices) == 1 {
		return s.devices[0], nil
	}
	path, err := d.path()
	if strings.HasPrefix(path+"/", s.logDir) {
		return s.devices[0], err
	}
	return s.devices[1], err
}

func (s *supervisor) takeDirty(d descriptor, file fileID) (int64, error) {
	position, err := d.position()
	if err != nil {
		return 0, err
	}
	pages := s.files[file]
	bytes := pages.sync(position)
	s.files[file] = pages
	if pages == (dirty{}) {
		delete(s.files, file)
	}
	return bytes, nil
}

// change alters the state, and has run look at it. Once the supervisor has stopped it fails.
func (s *supervisor) change(alter func(now time.Duration)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stopped {
		return errClosed
	}
	alter(s.now())
	_, err := unix.Write(s.alarm, []byte{1, 0, 0, 0, 0, 0, 0, 0})
	return err
}

func (s *supervisor) setFault(fault Fault) error {
	return s.change(func(now time.Duration) {
		for _, d := range s.devices {
			d.setFault(now, fault)
		}
	})
}

func (s *supervisor) hung() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.devices[0].fault.Hung
}

func (s *supervisor) stop() {
	_ = s.change(func(time.Duration) { s.stopped = true }) // It fails only if it has stopped.
}

// close follows run. It fails the calls that are held, and all later ones.
func (s *supervisor) close() {
	s.stop()
	unix.Close(s.alarm)
	closeListeners(s.listeners)
}

func closeListeners(listeners []listener) {
	for _, l := range listeners {
		unix.Close(l.fd)
	}
}

func (s *supervisor) counters() (c Counters) {
	s.mu.Lock()
	defer s.mu.Unlock()
	c.Log = s.devices[0].activityAt(s.now())
	if len(s.devices) > 1 {
		c.Data = s.devices[1].activityAt(s.now())
	}
	return c
}
