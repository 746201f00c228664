package link

import (
	"io"
	"net"
	"sync"
	"syscall"

	"zklab/internal/nowait"
)

// socket is a TCP connection whose Write never blocks. So one goroutine can
// both send and receive without a deadlock against a server that has stopped
// reading, and one pacer can send on every connection.
type socket struct {
	*net.TCPConn
	raw syscall.RawConn

	// The callback of raw is made once, and passes its values through the
	// fields beside it, since a closure for each call would be allocated.
	tryRead  func(fd uintptr) bool
	borrowed *Buffer
	readErr  error

	mu     sync.Mutex
	direct *nowait.Writer
	// queue holds what the kernel had no room for. The caller's window of outstanding requests bounds it.
	queue    []byte
	flushing bool
}

func newSocket(conn *net.TCPConn) *socket {
	s := &socket{TCPConn: conn, direct: nowait.NewWriter(conn)}
	s.raw, _ = conn.SyscallConn() // fails only for a nil connection
	s.tryRead = s.readOnce
	return s
}

// Write sends or queues p. A broken connection shows in the next read.
func (s *socket) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.flushing {
		s.queue = append(s.queue, p...)
	} else if rest := s.direct.Write(p); len(rest) > 0 {
		s.queue, s.flushing = append(s.queue, rest...), true
		go s.flush()
	}
	return len(p), nil
}

func (s *socket) flush() {
	s.mu.Lock()
	defer s.mu.Unlock()
	var out []byte
	for len(s.queue) > 0 {
		out, s.queue = s.queue, out[:0]
		s.mu.Unlock()
		_, _ = s.TCPConn.Write(out)
		s.mu.Lock()
	}
	s.queue, s.flushing = nil, false
}

// readBorrowed waits for input and returns it in a borrowed buffer. It holds
// none while it waits.
func (s *socket) readBorrowed() (*Buffer, error) {
	if err := s.raw.Read(s.tryRead); err != nil {
		return nil, err
	}
	return s.borrowed, s.readErr
}

func (s *socket) readOnce(fd uintptr) bool {
	b := Borrow()
	n, err := syscall.Read(int(fd), b.Bytes[:cap(b.Bytes)])
	if n > 0 {
		b.Bytes = b.Bytes[:n]
		s.borrowed, s.readErr = b, nil
		return true
	}
	b.Return()
	if s.borrowed, s.readErr = nil, err; err == nil {
		s.readErr = io.EOF
	}
	return err != syscall.EAGAIN
}
