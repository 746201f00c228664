// Package transport carries an engine's messages between servers over TCP:
// links on the quorum port, and notifications on the election port.
package transport

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"zklab/cluster/internal/limit"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
)

// preamble opens a connection: the protocol, its version, and the port that the dialler meant.
type preamble string

const (
	linkPreamble preamble = "zklab/1 link\n\n\n\n"
	// Released servers expect these very bytes.
	notificationPreamble preamble = "zklab/1 notice\n\n"
)

// Receiver takes what arrives. It is called on many goroutines, and may block to slow a peer down.
type Receiver interface {
	// Receive is told whether the next message has begun to arrive.
	Receive(link ordering.Link, message []byte, more bool)
	LinkClosed(link ordering.Link)
	Notification(message []byte, host string)
}

// Options configure a Network.
type Options struct {
	// Self has the ports to listen on. They are zero on a standalone server.
	Self membership.Member
	// ListenOnAll binds every address of the machine, whatever host Self has.
	ListenOnAll bool
	// AcceptTLS and DialTLS are nil for plain TCP.
	AcceptTLS, DialTLS *tls.Config
	// MessageBytesMax bounds one message on a link.
	MessageBytesMax int
	// QueueBytesMax closes a link whose peer falls that far behind.
	QueueBytesMax int
	// SilenceMax closes a link that brings nothing for that long.
	SilenceMax time.Duration
	Logger     hclog.Logger
}

// Network implements ordering.Network.
type Network struct {
	Options
	receiver         Receiver
	quorum, election *Listener
	ctx              context.Context
	cancel           context.CancelFunc
	done             sync.WaitGroup

	mu        sync.Mutex
	lastLink  ordering.Link
	links     map[ordering.Link]*link
	notifiers map[membership.Address]chan []byte

	// These belong to the goroutine that sends.
	corked  bool
	held    []*link
	scratch []byte
}

var _ ordering.Network = (*Network)(nil)

// Open starts to listen.
func Open(options Options, receiver Receiver) (*Network, error) {
	n := &Network{
		Options: options, receiver: receiver,
		links: map[ordering.Link]*link{}, notifiers: map[membership.Address]chan []byte{},
	}
	// The host that others know such a server by may not be one that it can bind.
	n.ListenOnAll = n.ListenOnAll || n.Self.Quorum.IsWildcard()
	n.ctx, n.cancel = context.WithCancel(context.Background())
	var quorumErr, electionErr error
	n.quorum, quorumErr = Listen("quorum port", n.local(n.Self.Quorum), n.Logger, n.acceptLink)
	n.election, electionErr = Listen("election port", n.local(n.Self.Election), n.Logger, n.acceptNotifications)
	if err := errors.Join(quorumErr, electionErr); err != nil {
		n.Shutdown()
		return nil, err
	}
	return n, nil
}

func (n *Network) local(address membership.Address) membership.Address {
	if n.ListenOnAll {
		address.Host = membership.Wildcard
	}
	return address
}

// Move listens on a server's new addresses.
func (n *Network) Move(self membership.Member) {
	n.quorum.Move(n.local(self.Quorum))
	n.election.Move(n.local(self.Election))
}

// Shutdown closes everything. The Receiver must no longer block.
func (n *Network) Shutdown() {
	n.cancel()
	n.quorum.Close()
	n.election.Close()
	n.done.Wait()
}

// connect resolves the host afresh each time, as names may appear late or change.
func (n *Network) connect(ctx context.Context, to membership.Address, p preamble) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, limit.PeerConnectTimeout)
	defer cancel()
	dial := (&net.Dialer{}).DialContext
	if n.DialTLS != nil {
		dial = (&tls.Dialer{Config: n.DialTLS}).DialContext
	}
	conn, err := dial(ctx, "tcp", to.String())
	if err != nil {
		return nil, err
	}
	if _, err := io.WriteString(conn, string(p)); err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}

// admit returns an accepted connection, past its preamble, or nil.
func (n *Network) admit(conn net.Conn, want preamble) net.Conn {
	if n.AcceptTLS != nil {
		conn = tls.Server(conn, n.AcceptTLS)
	}
	got := make([]byte, len(want))
	err := conn.SetDeadline(time.Now().Add(limit.PeerConnectTimeout))
	if err == nil {
		_, err = io.ReadFull(conn, got)
	}
	if err == nil && preamble(got) != want {
		err = fmt.Errorf("it began with %q: it is no zklab server of this version, has the wrong port, or differs in sslQuorum", got)
	}
	if err == nil {
		err = conn.SetDeadline(time.Time{})
	}
	if err != nil {
		if !errors.Is(err, io.EOF) && n.ctx.Err() == nil {
			n.Logger.Warn("refusing a peer", "from", conn.RemoteAddr().String(), "error", err)
		}
		return nil
	}
	return conn
}
