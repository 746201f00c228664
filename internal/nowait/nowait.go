// Package nowait writes to a socket without waiting for room in it.
package nowait

import (
	"net"
	"syscall"
)

// Writer serves one goroutine at a time, and no other write may be under way on its socket.
type Writer struct {
	raw syscall.RawConn
	// The callback is made once, and takes its bytes from unsent, since a closure for each call would be allocated.
	try    func(fd uintptr) bool
	unsent []byte
}

// NewWriter returns nil unless conn is plain TCP.
func NewWriter(conn net.Conn) *Writer {
	tcp, ok := conn.(*net.TCPConn)
	if !ok {
		return nil
	}
	w := &Writer{}
	w.raw, _ = tcp.SyscallConn() // fails only for a nil connection
	w.try = func(fd uintptr) bool {
		w.unsent = w.unsent[write(fd, w.unsent):]
		return true
	}
	return w
}

// Write returns the part of p that the kernel did not take. After a failure that is all of it.
func (w *Writer) Write(p []byte) (rest []byte) {
	w.unsent = p
	_ = w.raw.Write(w.try)
	rest, w.unsent = w.unsent, nil
	return rest
}
