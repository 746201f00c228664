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
	"zklab/loadgen/balance"
)

const (
	// frameOverheadBytes is room for all of a frame but its path and data.
	frameOverheadBytes = 1 << 10
	configBytesMax     = 1 << 20
)

// librarySession is a session of the go-zookeeper driver. The library's calls
// block, so each outstanding request has a goroutine. Its habits are kept, the
// second of sleep after a lap of the servers among them, as an application would meet them.
type librarySession struct {
	*sessionState
	conn  *zk.Conn
	hosts *libraryHosts

	mu  sync.Mutex
	due sync.Cond
	// inFlight has each worker's request, or nil.
	inFlight []*request
	// highest is the latest version that a write was acknowledged with.
	highest int32
	stopped bool
}

func newLibrarySession(s *sessionState, outstanding int) *librarySession {
	session := &librarySession{sessionState: s, inFlight: make([]*request, outstanding)}
	session.due.L = &session.mu
	return session
}

func (s *librarySession) open(ctx context.Context) (err error) {
	ensemble := s.load.config.Ensemble
	hosts := &libraryHosts{sessionState: s.sessionState, opened: make(chan bool, 1)}
	hosts.Route = (*balance.Route)(s.route)
	hosts.MoveWithin = s.load.config.MoveWithin
	hosts.Dialer = func(_, server string, timeout time.Duration) (net.Conn, error) {
		ctx, cancel := context.WithTimeout(s.load.alive, timeout)
		defer cancel()
		return ensemble.Dial(ctx, server, nil)
	}
	replyBytes := s.ledger.size + frameOverheadBytes
	if s.follows {
		replyBytes += configBytesMax
	}
	conn, _, err := zk.Connect(ensemble.Servers, ensemble.Timeout(),
		zk.WithHostProvider(hosts), zk.WithEventCallback(hosts.recordEvent), zk.WithLogger(hosts), zk.WithLogInfo(false),
		zk.WithMaxConnBufferSize(len(s.path)+s.ledger.size+len(ensemble.Auth.Secret())+frameOverheadBytes),
		zk.WithMaxBufferSize(replyBytes), zk.WithDialer(hosts.Dial))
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
		conn.Close()
		return fmt.Errorf("connecting to %s: %w", ensemble, patience.Err())
	}
	if secret := ensemble.Auth.Secret(); err == nil && secret != nil {
		err = conn.AddAuth("digest", secret)
	}
	if err == nil {
		_, err = conn.Sync(s.path) // the server may not have the node yet
	}
	if err != nil {
		conn.Close()
		return s.explain(ctx, hosts.home, err)
	}
	s.conn, s.hosts = conn, hosts
	for worker := range s.inFlight {
		s.load.running.Go(func() { s.work(worker) })
	}
	if s.follows {
		s.load.running.Go(func() { hosts.Follow(s.load.alive, conn) })
	}
	return nil
}

func (s *librarySession) id() wire.SessionID { return wire.SessionID(s.conn.SessionID()) }

// explain repeats a failed connection with the client that can say what is wrong.
func (s *librarySession) explain(ctx context.Context, server string, err error) error {
	conn, explained := client.Connect(ctx, s.load.config.Ensemble.At(server))
	if explained != nil {
		return explained
	}
	conn.Close()
	return fmt.Errorf("%s: %w", server, err)
}

func (s *librarySession) work(worker int) {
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
		stat, err := s.perform(r)
		now := s.load.schedule.now()
		s.mu.Lock()
		if s.stopped {
			return
		}
		s.inFlight[worker] = nil
		if latency, lag = latency[:0], lag[:0]; err == nil {
			latency.add(now-r.due, r.write(), 1)
		} else {
			s.load.recorder.failed(now, libraryErrorKind(err))
		}
		if s.source.stride > 0 {
			lag.add(sent-max(r.due, freeSince), r.write(), 1)
		}
		s.load.recorder.batch(now, latency, lag)
		if r.setsData() {
			s.noteWrite(r, stat, err)
		}
		freeSince = now
	}
}

func (s *librarySession) perform(r request) (stat *zk.Stat, err error) {
	path := s.path
	if s.source.keys != nil {
		path = string(appendTreeNode([]byte(s.load.wholeRoot), r.key))
	}
	s.hosts.Do(func() {
		if r.setsData() {
			stat, err = s.conn.Set(path, s.load.data.at(r.data, s.ledger.size), wire.AnyVersion)
		} else {
			_, _, err = s.conn.Get(path)
		}
	})
	return stat, err
}

// noteWrite only counts, as the workers' writes have no order.
func (s *librarySession) noteWrite(r request, stat *zk.Stat, err error) {
	if s.ledger.dataUnknown = true; err != nil {
		s.doubt(r)
		return
	}
	if keys := s.source.keys; keys != nil {
		keys.tallies[r.key].acknowledged.Add(1)
		return
	}
	s.ledger.acknowledged++
	s.ledger.version++
	if stat.Version-s.highest > 0 {
		s.highest = stat.Version
	}
}

// set ignores its context, as the library's calls take none. They end when its connection does.
func (s *librarySession) set(_ context.Context, path string, data []byte) {
	s.hosts.Do(func() { _, _ = s.conn.Set(path, data, wire.AnyVersion) })
}

func (s *librarySession) sendDue() {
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

// libraryHosts records what the library makes of its route. Its methods are
// called by the library's one connecting goroutine.
type libraryHosts struct {
	*sessionState
	balance.HostProvider
	// opened says whether the first attempt, on home, gave a session.
	opened           chan bool
	home, server     string
	begun, connected bool
}

func (h *libraryHosts) Next() (server string, retryStart bool) {
	if h.home != "" && !h.begun {
		h.begun = true
		h.opened <- false
	}
	if h.server, retryStart = h.HostProvider.Next(); h.home == "" {
		h.home = h.server
	}
	return h.server, retryStart
}

func (h *libraryHosts) Connected() {
	if !h.begun {
		h.begun = true
		h.opened <- true
	}
	h.connected = true
	h.load.connected.Add(1)
	h.HostProvider.Connected()
}

// recordEvent counts the expiries and the dropped connections that the library reports.
func (h *libraryHosts) recordEvent(event zk.Event) {
	switch {
	case h.load.alive.Err() != nil:
	case event.State == zk.StateExpired:
		h.load.recorder.expired(h.load.schedule.now())
	case event.State == zk.StateDisconnected && h.connected:
		h.connected = false
		h.load.connected.Add(-1)
		if !h.route.Moving() {
			h.load.recorder.dropped(h.load.schedule.now(), h.server)
		}
	}
}

// Printf discards the library's log, whose events are counted instead.
func (*libraryHosts) Printf(string, ...any) {}
