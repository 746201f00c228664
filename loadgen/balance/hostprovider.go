package balance

import (
	"context"
	"errors"
	"math/rand/v2"
	"net"
	"sync"
	"time"

	"github.com/go-zookeeper/zk"

	"zklab/internal/membership"
	"zklab/internal/wire"
	"zklab/loadgen/internal/follow"
)

const (
	// movePatience is how long a move holds calls back while it finds no server.
	movePatience = 10 * time.Second
	// dialPatience is what go-zookeeper allows a connection, so a slower address is of no use to it.
	dialPatience = time.Second
)

// HostProvider steers one go-zookeeper connection. Give zk.Connect both it and
// its Dial, and run Follow. A move keeps the session, its credentials and its watches.
//
// It moves only to addresses that it has reached, and falls back on those given to
// zk.Connect, so it is safe behind a forwarded port and where servers list themselves as 0.0.0.0.
type HostProvider struct {
	Policy Policy
	// MoveWithin bounds the random wait between a change and the move, which keeps clients from all moving at once.
	MoveWithin time.Duration
	// Dialer opens the sockets. By default they are plain TCP.
	Dialer zk.Dialer
	// Route, if set, replaces Policy and the servers given to zk.Connect.
	Route *Route

	// calls is held by every Do, and by a move alone.
	calls sync.RWMutex
	// attempts belongs to the library's connecting goroutine.
	attempts int

	mu     sync.Mutex
	socket net.Conn
	// arrived is closed by the connection that ends a move.
	arrived chan struct{}
}

var _ zk.HostProvider = (*HostProvider)(nil)

// Init implements zk.HostProvider.
func (h *HostProvider) Init(servers []string) error {
	if h.Route != nil {
		return nil
	}
	if len(servers) == 0 {
		return errors.New("there is no server to connect to")
	}
	policy, err := ParsePolicy(string(h.Policy))
	h.Route = NewRoute(policy, servers, Seed{Client: rand.Uint64()})
	return err
}

// Len implements zk.HostProvider.
func (h *HostProvider) Len() int { return h.Route.inner().LapLength() }

// Next implements zk.HostProvider. The library sleeps for a second after each lap of failures.
func (h *HostProvider) Next() (server string, retryStart bool) {
	if retryStart = h.attempts >= h.Len(); retryStart {
		h.attempts = 0
	}
	h.attempts++
	return h.Route.Next(), retryStart
}

// Connected implements zk.HostProvider.
func (h *HostProvider) Connected() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.attempts = 0
	h.Route.Connected()
	if h.arrived != nil {
		close(h.arrived)
		h.arrived = nil
	}
}

// Dial is a zk.Dialer. It keeps the socket, since closing that is the only way to move the library.
func (h *HostProvider) Dial(network, address string, timeout time.Duration) (net.Conn, error) {
	socket, err := h.dial(network, address, timeout)
	if err != nil {
		return nil, err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.socket = socket
	return &handshakeConn{Conn: socket}, nil
}

func (h *HostProvider) dial(network, address string, timeout time.Duration) (net.Conn, error) {
	if h.Dialer == nil {
		return net.DialTimeout(network, address, timeout)
	}
	return h.Dialer(network, address, timeout)
}

// Do runs calls on the connection so that no move fails them: a move waits for
// it, and it waits for a move. It must not be nested. A call outside Do that is
// in flight during a move fails with zk.ErrConnectionClosed.
func (h *HostProvider) Do(calls func()) {
	h.calls.RLock()
	defer h.calls.RUnlock()
	calls()
}

// Follow watches the ensemble's configuration through conn and moves conn as
// the policy says. It returns once ctx has ended, which should be before conn closes.
func (h *HostProvider) Follow(ctx context.Context, conn *zk.Conn) {
	read := func() (config []byte, changed <-chan zk.Event, err error) {
		if _, err = conn.Sync(wire.ConfigPath); err == nil {
			config, _, changed, err = conn.GetW(wire.ConfigPath)
		}
		return config, changed, err
	}
	route := h.Route.inner()
	reach := follow.Reach{Given: route.Given(), Dial: func(_ context.Context, address string) (net.Conn, error) {
		return h.dial("tcp", address, dialPatience)
	}}
	follow.Config(ctx, h.MoveWithin, route.Seed().Client, read, func(config membership.Config) {
		unreachable := reach.Unreachable(ctx, config, route.Servers())
		move := route.Reconfigured(config.ClientAddresses(), unreachable)
		if move {
			h.move(ctx)
		}
	})
}

func (h *HostProvider) move(ctx context.Context) {
	h.calls.Lock()
	defer h.calls.Unlock()
	arrived := make(chan struct{})
	h.mu.Lock()
	// A connection that broke meanwhile has made the move already.
	if !h.Route.Moving() || h.socket == nil {
		h.mu.Unlock()
		return
	}
	h.arrived = arrived
	h.socket.Close()
	h.mu.Unlock()
	select {
	case <-arrived:
	case <-time.After(movePatience):
	case <-ctx.Done():
	}
}
