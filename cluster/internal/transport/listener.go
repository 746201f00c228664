package transport

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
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
	// endMove calls off the binding of address.
	endMove context.CancelFunc
	conns   map[net.Conn]struct{}
	closed  bool
	done    sync.WaitGroup
}

// Listen binds address, unless that is zero, and runs serve on a goroutine for
// each connection. name says in errors what the port is for.
func Listen(name string, address membership.Address, logger hclog.Logger, serve func(net.Conn)) (*Listener, error) {
	l := &Listener{name: name, serve: serve, logger: logger, address: address, conns: map[net.Conn]struct{}{}}
	l.endMove = func() {}
	if address.Port == 0 {
		return l, nil
	}
	return l, l.bind(context.Background(), address)
}

// bind may wait for a name server, so it holds no lock meanwhile. It keeps no port once ctx has ended.
func (l *Listener) bind(ctx context.Context, address membership.Address) error {
	socket, err := new(net.ListenConfig).Listen(ctx, "tcp", address.String())
	if err != nil {
		return fmt.Errorf("cannot open the %s: %w", l.name, err)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if ctx.Err() != nil {
		return socket.Close()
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

// Move frees the old port and takes the new one, if need be once it is free. It never waits.
func (l *Listener) Move(to membership.Address) {
	ctx, moved := l.leaveFor(to)
	if !moved {
		return
	}
	// An address that needs no look-up is bound at once, so it is open when the change is answered.
	if _, err := netip.ParseAddr(to.Host); err == nil && l.bind(ctx, to) == nil {
		return
	}
	l.done.Go(func() { l.keepBinding(ctx, to) })
}

// leaveFor frees the port, unless there is nowhere to go. ctx ends with the next move.
func (l *Listener) leaveFor(to membership.Address) (ctx context.Context, moved bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed || to == l.address || to.Port == 0 {
		return nil, false
	}
	l.logger.Info("moving a port", "port", l.name, "from", l.address.String(), "to", to.String())
	l.unbind()
	l.address = to
	ctx, l.endMove = context.WithCancel(context.Background())
	return ctx, true
}

func (l *Listener) keepBinding(ctx context.Context, address membership.Address) {
	err := l.bind(ctx, address)
	if err != nil && ctx.Err() == nil {
		l.logger.Error("will keep trying", "error", err)
	}
	for err != nil {
		select {
		case <-ctx.Done():
			return
		case <-time.After(rebindInterval):
			err = l.bind(ctx, address)
		}
	}
}

func (l *Listener) unbind() {
	l.endMove()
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
