package disk

import (
	"errors"
	"fmt"
	"unsafe"

	"golang.org/x/sys/unix"
)

// rule hands a system call to the supervisor: always or, if it has flags, when an argument has one of them.
type rule struct {
	call            int32
	argument, flags uint32
	// name is set for a way to make data durable that is not modelled.
	name string
}

var rules = append([]rule{
	{call: unix.SYS_FSYNC},
	{call: unix.SYS_FDATASYNC},
	{call: unix.SYS_PWRITE64},
	{call: unix.SYS_PWRITEV},
	{call: unix.SYS_PWRITEV2, name: "pwritev2"},
	{call: unix.SYS_SYNC, name: "sync"},
	{call: unix.SYS_SYNCFS, name: "syncfs"},
	{call: unix.SYS_SYNC_FILE_RANGE, name: "sync_file_range"},
	{call: unix.SYS_MSYNC, argument: 2, flags: unix.MS_SYNC, name: "msync"},
	// O_SYNC includes the bit of O_DSYNC.
	{call: unix.SYS_OPENAT, argument: 2, flags: unix.O_DSYNC, name: "O_SYNC or O_DSYNC"},
}, ownRules...)

// systemCall is the kernel's struct seccomp_data.
type systemCall struct {
	number       int32
	architecture uint32
	_            uint64
	arguments    [6]uint64
}

// notification is struct seccomp_notif.
type notification struct {
	id     uint64
	thread threadID
	_      uint32
	systemCall
}

// response is struct seccomp_notif_resp.
type response struct {
	id    uint64
	_     int64
	errno int32
	flags uint32
}

// filter compiles the rules to classic BPF.
func filter() []unix.SockFilter {
	const jumpIfEqual, jumpIfSet = unix.BPF_JMP | unix.BPF_JEQ, unix.BPF_JMP | unix.BPF_JSET
	load := func(offset uintptr) unix.SockFilter {
		return unix.SockFilter{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: uint32(offset)}
	}
	notify := unix.SockFilter{Code: unix.BPF_RET, K: unix.SECCOMP_RET_USER_NOTIF}
	allow := unix.SockFilter{Code: unix.BPF_RET, K: unix.SECCOMP_RET_ALLOW}
	var call systemCall
	program := []unix.SockFilter{
		// A 32-bit program numbers its calls differently, and must not get its syncs for nothing.
		load(unsafe.Offsetof(call.architecture)),
		{Code: jumpIfEqual, K: architecture, Jt: 1},
		notify,
		load(unsafe.Offsetof(call.number)),
	}
	for _, r := range rules {
		body := []unix.SockFilter{notify}
		if r.flags != 0 {
			// Both architectures are little-endian, so an argument's low half comes first.
			offset := unsafe.Offsetof(call.arguments) + uintptr(r.argument)*unsafe.Sizeof(call.arguments[0])
			body = []unix.SockFilter{load(offset), {Code: jumpIfSet, K: r.flags, Jf: 1}, notify, allow}
		}
		program = append(program, unix.SockFilter{Code: jumpIfEqual, K: uint32(r.call), Jf: uint8(len(body))})
		program = append(program, body...)
	}
	return append(program, allow)
}

// listener is the supervisor's end of a filter. Once it is closed, the calls that it would get fail with ENOSYS.
type listener struct {
	fd int
	// interruptible says that a signal restarts a call which the supervisor holds, as before Linux 5.19.
	interruptible bool
}

// listen puts the calling thread, and the processes that it starts, under the filter for good.
func listen(interruptible bool) (listener, error) {
	if architecture == 0 {
		return listener{}, errors.New("the filter knows only amd64 and arm64; use such a machine")
	}
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		return listener{}, fmt.Errorf("giving up privileges: %w", err)
	}
	// Without SPEC_ALLOW, kernels before 5.16 slow a filtered process with mitigations against speculation.
	flags := uintptr(unix.SECCOMP_FILTER_FLAG_NEW_LISTENER | unix.SECCOMP_FILTER_FLAG_SPEC_ALLOW)
	if !interruptible {
		flags |= unix.SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV
	}
	code := filter()
	program := unix.SockFprog{Len: uint16(len(code)), Filter: &code[0]}
	fd, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, flags,
		uintptr(unsafe.Pointer(&program)))
	switch {
	case errno == unix.EINVAL && !interruptible:
		return listen(true)
	case errno == unix.EBUSY:
		return listener{}, errors.New("a container or sandbox already has a seccomp listener on this process, " +
			"and Linux allows only one; run zklab outside it")
	case errno != 0:
		return listener{}, fmt.Errorf("the system refuses a seccomp filter with a listener (%w); "+
			"use Linux 5.5 or later, outside any sandbox that forbids seccomp", errno)
	}
	// From Linux 6.6, caller and supervisor can hand one processor to each other. Without it they are only slower.
	_ = unix.IoctlSetInt(int(fd), unix.SECCOMP_IOCTL_NOTIF_SET_FLAGS, unix.SECCOMP_USER_NOTIF_FD_SYNC_WAKE_UP)
	return listener{int(fd), interruptible}, nil
}

// errWithdrawn says that a signal has ended a call, or killed its thread.
const errWithdrawn = unix.ENOENT

func (l listener) ioctl(request uintptr, argument unsafe.Pointer) error {
	for {
		_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(l.fd), request, uintptr(argument))
		if errno == 0 {
			return nil
		}
		if errno != unix.EINTR {
			return errno
		}
	}
}

// receive does not block if the listener was readable.
func (l listener) receive() (n notification, err error) {
	err = l.ioctl(unix.SECCOMP_IOCTL_NOTIF_RECV, unsafe.Pointer(&n))
	return n, err
}

// succeed ends a call, which the kernel never carries out.
func (l listener) succeed(id uint64) error {
	return l.ioctl(unix.SECCOMP_IOCTL_NOTIF_SEND, unsafe.Pointer(&response{id: id}))
}

// proceed lets the kernel carry out a call.
func (l listener) proceed(id uint64) error {
	proceed := response{id: id, flags: unix.SECCOMP_USER_NOTIF_FLAG_CONTINUE}
	return l.ioctl(unix.SECCOMP_IOCTL_NOTIF_SEND, unsafe.Pointer(&proceed))
}

// holds reports whether a call still waits for its answer.
func (l listener) holds(id uint64) bool {
	return !errors.Is(l.ioctl(unix.SECCOMP_IOCTL_NOTIF_ID_VALID, unsafe.Pointer(&id)), errWithdrawn)
}
