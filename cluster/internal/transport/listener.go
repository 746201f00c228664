package transport

import (
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"zklab/internal/membership"
)

const (
	rebindInterval = 100 * time.Millisecond
	// acceptPause lets a process that is out of file descriptors recover.
	acceptPause = 50 * time.Millisecond
)

// Listener accepts connections on a port that a reconfiguration can move.
// Connections that it has accepted outlive a move.
type Listener struct {
	name   string
	serve  func(net.Conn)
	logger hclog.Logger

	mu      sync.Mutex
	address membership.Address
	// socket is nil while address cannot be bound.
	socket net.Listener
	conns  map[net.Conn]struct{}
	closed bool
	done   sync.WaitGroup
}

// Listen binds address, unless that is zero, and runs serve on a goroutine for
// each connection. name says in errors what the port is for.
func Listen(name string, address membership.Address, logger hclog.Logger, serve func(net.Conn)) (*Listener, error) {
	l := &Listener{name: name, serve: serve, logger: logger, address: address, conns: map[net.Conn]struct{}{}}
	return l, l.bind()
}

func (l *Listener) bind() error {
	if l.address.Port == 0 {
		return nil
	}
	socket, err := net.Listen("tcp", l.address.String())
	if err != nil {
		return fmt.Errorf("cannot open the %s: %w", l.name, err)
	}
	l.socket = socket
	l.done.Go(func() { l.accept(socket) })
	return nil
}

func (l *Listener) accept(socket net.Listener) {
	for {
		conn, err := socket.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			l.logger.Warn("cannot accept a connection", "port", l.name, "error", err)
			time.Sleep(acceptPause)
			continue
		}
		l.mu.Lock()
		if l.conns[conn] = struct{}{}; l.closed {
			conn.Close()
		}
		l.mu.Unlock()
		l.done.Go(func() {
			l.serve(conn)
			conn.Close()
			l.mu.Lock()
			delete(l.conns, conn)
			l.mu.Unlock()
		})
	}
}

// Move frees the old port and takes the new one, if need be once it is free.
func (l *Listener) Move(to membership.Address) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed || to == l.address || to.Port == 0 {
		return
	}
	l.logger.Info("moving a port", "port", l.name, "from", l.address.String(), "to", to.String())
	l.unbind()
	l.address = to
	if err := l.bind(); err != nil {
		l.logger.Error("will keep trying", "error", err)
		l.done.Go(func() { l.rebind(to) })
	}
}

func (l *Listener) rebind(address membership.Address) {
	for settled := false; !settled; {
		time.Sleep(rebindInterval)
		l.mu.Lock()
		settled = l.closed || l.address != address || l.socket != nil || l.bind() == nil
		l.mu.Unlock()
	}
}

func (l *Listener) unbind() {
	if l.socket != nil {
		l.socket.Close()
		l.socket = nil
	}
}

// Close closes the port and its connections, and waits for their goroutines.
func (l *Listener) Close() {
	l.mu.Lock()
	l.closed = true
	l.unbind()
	for conn := range l.conns {
		conn.Close()
	}
	l.mu.Unlock()
	l.done.Wait()
}
