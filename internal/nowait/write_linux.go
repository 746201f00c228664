package nowait

import (
	"syscall"
	"unsafe"
)

// write does not tell the scheduler of the call, which cannot block. Being
// told, it would wake its monitor thread, at more than the cost of the call.
func write(fd uintptr, p []byte) (written int) {
	n, _, errno := syscall.RawSyscall(syscall.SYS_WRITE, fd, uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p)))
	if errno != 0 {
		return 0
	}
	return int(n)
}
