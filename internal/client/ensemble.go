// Package client is a blocking ZooKeeper client for administration: nodes,
// the configuration and four-letter words. Its errors name a cause and a remedy.
package client

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	// SessionTimeoutDefault is asked for when an Ensemble names no timeout.
	SessionTimeoutDefault = 10 * time.Second
	// ReplyBytesMax bounds a reply, well above Apache's default limit on a node.
	ReplyBytesMax = 64 << 20

	portDefault = "2181"
)

// Ensemble says how to reach a set of servers.
type Ensemble struct {
	// Servers are client addresses, as HOST:PORT.
	Servers []string
	// Chroot goes before every path but that of the configuration. It is
	// empty, or a path such as /apps/test.
	Chroot string
	// TLS is nil for plain connections.
	TLS *tls.Config `json:"-" yaml:"-"`
	// Auth is sent on every connection, unless it is zero.
	Auth Digest `json:"-" yaml:"-"`
	// SessionTimeout is what sessions ask for. Zero means SessionTimeoutDefault.
	SessionTimeout time.Duration

	// pem is what UseTLS made TLS of.
	pem hiddenPEM
	// relay is nil if connections are made from this machine.
	relay Relay
}

// Relay connects to a server from another machine.
type Relay func(ctx context.Context, server string) (net.Conn, error)

// Through returns e with its connections made by relay, in this process alone.
func (e Ensemble) Through(relay Relay) Ensemble {
	e.relay = relay
	return e
}

// ParseConnect reads a connect string: HOST[:PORT],...[/CHROOT].
func ParseConnect(text string) (Ensemble, error) {
	if strings.Contains(text, "@") {
		// The text is not quoted, as it may hold a password.
		return Ensemble{}, errors.New(`a connect string holds no "@": give credentials apart from it`)
	}
	hosts, chroot, _ := strings.Cut(strings.TrimSpace(text), "/")
	var e Ensemble
	if chroot != "" {
		if e.Chroot = "/" + chroot; path.Clean(e.Chroot) != e.Chroot {
			return Ensemble{}, fmt.Errorf("connect string %q: the chroot must be a plain path such as /apps/test", text)
		}
	}
	for host := range strings.SplitSeq(hosts, ",") {
		server, ok := parseServer(strings.TrimSpace(host))
		if !ok {
			return Ensemble{}, fmt.Errorf("connect string %q: %q is not HOST:PORT, with a port from 1 to 65535 and brackets around an IPv6 host", text, host)
		}
		if !slices.Contains(e.Servers, server) {
			e.Servers = append(e.Servers, server)
		}
	}
	return e, nil
}

func parseServer(text string) (server string, ok bool) {
	if !strings.Contains(text, ":") || strings.HasSuffix(text, "]") {
		text += ":" + portDefault
	}
	host, port, err := net.SplitHostPort(text)
	if err != nil || host == "" || strings.ContainsAny(host, " \t;=") {
		return "", false
	}
	if _, err := netip.ParseAddr(host); err != nil && strings.Contains(host, ":") {
		return "", false
	}
	number, err := strconv.ParseUint(port, 10, 16)
	return text, err == nil && number > 0
}

// String returns the connect string, which holds no credentials.
func (e Ensemble) String() string { return strings.Join(e.Servers, ",") + e.Chroot }

// At returns e with other servers.
func (e Ensemble) At(servers ...string) Ensemble {
	e.Servers = servers
	return e
}

// Timeout returns the session timeout to ask for.
func (e Ensemble) Timeout() time.Duration {
	if e.SessionTimeout == 0 {
		return SessionTimeoutDefault
	}
	return e.SessionTimeout
}

// Dial opens a connection to one server, through TLS if e has it. If wrap is
// not nil, it replaces the socket beneath TLS.
func (e Ensemble) Dial(ctx context.Context, server string, wrap func(*net.TCPConn) net.Conn) (net.Conn, error) {
	conn, err := e.dialPlain(ctx, server, wrap)
	if err != nil || e.TLS == nil {
		return conn, err
	}
	config := e.TLS.Clone()
	if config.ServerName == "" {
		config.ServerName, _, _ = net.SplitHostPort(server)
	}
	secure := tls.Client(conn, config)
	if err := secure.HandshakeContext(ctx); err != nil {
		conn.Close()
		return nil, explainTLS(server, err)
	}
	return secure, nil
}

func (e Ensemble) dialPlain(ctx context.Context, server string, wrap func(*net.TCPConn) net.Conn) (net.Conn, error) {
	if e.relay != nil && wrap == nil {
		return e.relay(ctx, server)
	}
	// Pings find a dead peer, so TCP's own probes would only cost system calls.
	dialer := net.Dialer{KeepAlive: -1}
	conn, err := dialer.DialContext(ctx, "tcp", server)
	if err != nil {
		return nil, explainDial(server, err)
	}
	if wrap != nil {
		conn = wrap(conn.(*net.TCPConn))
	}
	return conn, nil
}

// interruptOn makes calls on conn fail once ctx ends. The function that it
// returns undoes this, and reports whether conn is still good to use.
func interruptOn(ctx context.Context, conn net.Conn) (undo func() bool) {
	return context.AfterFunc(ctx, func() { conn.Close() })
}
