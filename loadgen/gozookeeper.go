package loadgen

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/go-zookeeper/zk"

	"zklab/internal/client"
	"zklab/internal/wire"
)

// frameOverheadBytes is room in the library's buffers for all of a frame but its path and data.
const frameOverheadBytes = 1 << 10

// librarySession is a session of the go-zookeeper driver. The library's calls
// block, so each outstanding request has a goroutine. Its habits are kept, the
// second of sleep after a lap of the servers among them, as an application would meet them.
type librarySession struct {
	*seat
	conn *zk.Conn

	mu  sync.Mutex
	due sync.Cond
	// inFlight has each worker's request, or nil.
	inFlight []*request
	// highest is the latest version that a write was acknowledged with.
	highest int32
	stopped bool
}

func newLibrarySession(s *seat, outstanding int) *librarySession {
	session := &librarySession{seat: s, inFlight: make([]*request, outstanding)}
	session.due.L = &session.mu
	return session
}

func (s *librarySession) open(ctx context.Context) (err error) {
	ensemble := s.load.config.Ensemble
	path := ensemble.Path(s.ledger.node)
	hosts := &libraryHosts{seat: s.seat, opened: make(chan bool, 1)}
	conn, _, err := zk.Connect([]string{s.route.home}, ensemble.Timeout(),
		zk.WithHostProvider(hosts), zk.WithEventCallback(hosts.notice), zk.WithLogger(hosts), zk.WithLogInfo(false),
		zk.WithMaxConnBufferSize(len(path)+s.ledger.size+len(ensemble.Auth.Secret())+frameOverheadBytes),
		zk.WithMaxBufferSize(s.ledger.size+frameOverheadBytes),
		zk.WithDialer(func(_, server string, timeout time.Duration) (net.Conn, error) {
			ctx, cancel := context.WithTimeout(s.load.alive, timeout)
			defer cancel()
			return ensemble.Dial(ctx, server, nil)
		}))
	if err != nil {
		return err
	}
	// The library's calls take no context, and closing is what ends them.
	patience, cancel := context.WithTimeout(ctx, ensemble.Timeout())
	defer cancel()
	defer context.AfterFunc(patience, conn.Close)()
	select {
	case opened := <-hosts.opened:
		if !opened {
			err = zk.ErrNoServer
		}
	case <-patience.Done():
		err = patience.Err()
	}
	if secret := ensemble.Auth.Secret(); err == nil && secret != nil {
		err = conn.AddAuth("digest", secret)
	}
	if err == nil {
		_, err = conn.Sync(path) // the server may not have the node yet
	}
	if err != nil {
		conn.Close()
		return s.explain(ctx, err)
	}
	s.conn = conn
	for worker := range s.inFlight {
		s.load.running.Go(func() { s.work(worker, path) })
	}
	return nil
}

// explain repeats a failed connection with the client that can say what is wrong.
func (s *librarySession) explain(ctx context.Context, err error) error {
	conn, explained := client.Connect(ctx, s.load.config.Ensemble.At(s.route.home))
	if explained != nil {
		return explained
	}
	conn.Close()
	return fmt.Errorf("%s: %w", s.route.home, err)
}

func (s *librarySession) work(worker int, path string) {
	var r request
	var latency, lag samples
	s.mu.Lock()
	defer s.mu.Unlock()
	for freeSince := time.Duration(0); !s.stopped; {
		sent := s.load.schedule.now()
		var ok bool
		if r, ok = s.source.take(s.load.schedule.span(), sent); !ok {
			s.due.Wait()
			continue
		}
		s.inFlight[worker] = &r
		s.due.Signal() // another request may be due as well
		s.mu.Unlock()
		var stat *zk.Stat
		var err error
		if r.write {
			stat, err = s.conn.Set(path, s.load.data.at(r.data, s.ledger.size), wire.AnyVersion)
		} else {
			_, _, err = s.conn.Get(path)
		}
		now := s.load.schedule.now()
		s.mu.Lock()
		if s.stopped {
			return
		}
		s.inFlight[worker] = nil
		if latency, lag = latency[:0], lag[:0]; err == nil {
			latency.add(now-r.due, r.write, 1)
		} else {
			s.load.recorder.failed(now, libraryErrorKind(err))
		}
		if s.source.stride > 0 {
			lag.add(sent-max(r.due, freeSince), r.write, 1)
		}
		s.load.recorder.batch(now, latency, lag)
		if r.write {
			s.noteWrite(stat, err)
		}
		freeSince = now
	}
}

// noteWrite only counts, as the workers' writes have no order.
func (s *librarySession) noteWrite(stat *zk.Stat, err error) {
	s.ledger.dataUnknown = true
	if err != nil {
		s.ledger.doubts++
		return
	}
	s.ledger.acknowledged++
	s.ledger.version++
	if stat.Version-s.highest > 0 {
		s.highest = stat.Version
	}
}

func (s *librarySession) pump() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.due.Signal()
}

func (s *librarySession) drained(now time.Duration) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return !slices.ContainsFunc(s.inFlight, func(r *request) bool { return r != nil }) && s.source.exhausted(s.load.schedule.span(), now)
}

func (s *librarySession) stop() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stopped = true
	s.due.Broadcast()
	var unanswered []request
	for _, r := range s.inFlight {
		if r != nil {
			unanswered = append(unanswered, *r)
		}
	}
	s.abandon(unanswered)
	s.ledger.saw(s.highest, 0, s.ledger.size)
	if s.conn != nil {
		s.load.running.Go(s.conn.Close)
	}
}

var libraryCodes = map[error]wire.Code{
	zk.ErrNoNode: wire.NoNode, zk.ErrNoAuth: wire.NoAuth, zk.ErrAuthFailed: wire.AuthFailed, zk.ErrAPIError: wire.APIError,
	zk.ErrSessionExpired: wire.SessionExpired, zk.ErrSessionMoved: wire.SessionMoved, zk.ErrBadArguments: wire.BadArguments,
}

func libraryErrorKind(err error) ErrorKind {
	for known, code := range libraryCodes {
		if errors.Is(err, known) {
			return ErrorKind(code.Error())
		}
	}
	// The library has only this text for the other codes.
	var code wire.Code
	if _, scanErr := fmt.Sscanf(err.Error(), "unknown error: %d", &code); scanErr == nil {
		return ErrorKind(code.Error())
	}
	return ConnectionLoss
}

// libraryHosts steers the library along a route, and records its drops. All
// its calls come from the library's one connecting goroutine.
type libraryHosts struct {
	*seat
	// opened says whether the first attempt gave a session.
	opened           chan bool
	attempts         int
	server           string
	begun, connected bool
}

func (h *libraryHosts) Init([]string) error { return nil }

func (h *libraryHosts) Len() int { return len(h.route.list.get()) }

func (h *libraryHosts) Next() (server string, retryStart bool) {
	if h.server == "" {
		h.server = h.route.home
		return h.server, false
	}
	if !h.begun {
		h.begun = true
		h.opened <- false
	}
	h.attempts++
	h.server = h.route.next()
	return h.server, h.attempts%h.Len() == 0
}

func (h *libraryHosts) Connected() {
	if !h.begun {
		h.begun = true
		h.opened <- true
	}
	h.attempts, h.connected = 0, true
	h.load.connected.Add(1)
	h.route.restart(h.server, false)
}

func (h *libraryHosts) notice(event zk.Event) {
	switch {
	case h.load.alive.Err() != nil:
	case event.State == zk.StateExpired:
		h.load.recorder.expired(h.load.schedule.now())
	case event.State == zk.StateDisconnected && h.connected:
		h.connected = false
		h.load.connected.Add(-1)
		h.load.recorder.dropped(h.load.schedule.now(), h.server)
	}
}

// Printf discards the library's log, whose events are counted instead.
func (*libraryHosts) Printf(string, ...any) {}
