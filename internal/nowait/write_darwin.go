package nowait

import "syscall"

func write(fd uintptr, p []byte) (written int) {
	n, _ := syscall.Write(int(fd), p)
	return max(n, 0)
}
