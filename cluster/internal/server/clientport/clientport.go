// Package clientport serves the sockets that arrive on the client ports. It admits each, reads
// its handshake, and then carries bytes between the socket and a replica.Conn.
package clientport

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"time"

	"github.com/hashicorp/go-hclog"

	"zklab/cluster/internal/limit"
	"zklab/cluster/internal/replica"
	"zklab/cluster/internal/server/clock"
	"zklab/cluster/internal/server/loop"
	"zklab/cluster/internal/server/wake"
	"zklab/cluster/internal/tree"
	"zklab/internal/wire"
)

// Options are what the clients of a server need.
type Options struct {
	Replica *replica.Replica
	Loop    *loop.Loop
	Clock   *clock.Clock
	Logger  hclog.Logger
	// AnswerWord returns the reply to a four-letter word, if that is what the four bytes are.
	AnswerWord func(word string) (reply string, known bool)
	// MaxClientCnxns counts sockets by source address, and MaxCnxns in all. 0 is no limit.
	MaxClientCnxns, MaxCnxns int
	// FrameBytesMax is jute.maxbuffer.
	FrameBytesMax int
}

// Clients is all the connections of a server, plain and secure.
type Clients struct {
	options   Options
	ctx       context.Context
	admission *admission
	// room holds the connections that wait because of globalOutstandingLimit.
	room wake.Turnstile
	// woken has the connections to which this round has given output. Only the loop uses it.
	woken []*conn
}

// New returns clients that are served until ctx ends.
func New(ctx context.Context, options Options) *Clients {
	return &Clients{
		options:   options,
		ctx:       ctx,
		admission: newAdmission(options.MaxClientCnxns, options.MaxCnxns),
		room:      wake.NewTurnstile(),
	}
}

// Count returns how many sockets are open.
func (cs *Clients) Count() int { return cs.admission.count() }

// EndRound sends what a round of the loop has produced. The loop writes a lone client's replies
// itself. Those of several clients go out in parallel, on their own goroutines.
func (cs *Clients) EndRound() {
	for _, c := range cs.woken {
		sent := false
		if len(cs.woken) == 1 {
			sent = c.trySend()
		}
		if !sent {
			c.output.Raise()
		}
	}
	clear(cs.woken)
	cs.woken = cs.woken[:0]
	cs.room.Changed()
}

// Serve returns once a socket's connection has ended. The caller closes a socket that was refused.
func (cs *Clients) Serve(socket net.Conn) {
	logger := cs.options.Logger
	peer := socket.RemoteAddr().(*net.TCPAddr).AddrPort()
	peer = netip.AddrPortFrom(peer.Addr().Unmap(), peer.Port())
	if err := cs.admission.enter(peer.Addr()); err != nil {
		logger.Warn("refusing a connection", "client", peer.String(), "error", err)
		return
	}
	defer cs.admission.leave(peer.Addr())
	defer socket.Close()

	err := cs.serveAdmitted(socket, peer)
	var tooLarge *wire.FrameSizeError
	if errors.As(err, &tooLarge) {
		logger.Warn("closing a connection that sent garbage, or a request past jute.maxbuffer",
			"client", peer.String(), "error", err)
	}
}

// serveAdmitted tells by the first four bytes whether the client wants a word or a session.
func (cs *Clients) serveAdmitted(socket net.Conn, peer netip.AddrPort) error {
	if err := socket.SetDeadline(time.Now().Add(limit.HandshakeTimeout)); err != nil {
		return err
	}
	frames := wire.NewFrameReader(socket, cs.options.FrameBytesMax)
	for len(frames.Buffered()) < wire.LengthBytes {
		if err := frames.Fill(); err != nil {
			return err
		}
	}
	reply, isWord := cs.options.AnswerWord(string(frames.Buffered()[:wire.LengthBytes]))
	if isWord {
		_, err := socket.Write([]byte(reply))
		return err
	}

	request, err := readHandshake(frames)
	if err != nil {
		return err
	}
	if err := socket.SetDeadline(time.Time{}); err != nil {
		return err
	}
	return newConn(cs, socket, peer, request.Timeout).serve(request, frames)
}

func readHandshake(frames *wire.FrameReader) (wire.ConnectRequest, error) {
	frame, err := frames.Read()
	if err != nil {
		return wire.ConnectRequest{}, err
	}
	d := wire.NewDecoder(frame)
	request := d.ConnectRequest()
	return request, d.Err()
}

// identitiesOf returns who a client is before it sends any auth:
// its address, and the subject of its certificate.
func identitiesOf(socket net.Conn, address netip.Addr) tree.Identities {
	byAddress := tree.PeerIdentities(address)
	secure, ok := socket.(*tls.Conn)
	if !ok {
		return byAddress
	}
	chains := secure.ConnectionState().VerifiedChains
	if len(chains) == 0 {
		return byAddress
	}
	both, ok := byAddress.WithCertificate(chains[0][0].Subject.String())
	if !ok {
		return byAddress
	}
	return both
}
