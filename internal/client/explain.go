package client

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"syscall"

	"zklab/internal/wire"
)

// errHungUp is all that a server shows of most refusals.
var errHungUp = errors.New("it closed the connection without an answer")

var errReadOnly = errors.New("it is read-only, as it has lost its quorum; start enough of its peers, or wait")

// ErrBehind is why a server refuses a client that has seen more than it has.
var ErrBehind = errors.New("it lags, or is of another ensemble")

const (
	connectionLimitAdvice = "this host has probably reached the server's maxClientCnxns (60 by default): " +
		"raise that in zoo.cfg, where 0 lifts the limit, and restart the server, or use fewer clients"
	forwardAdvice     = "or is forwarded to a server that is down"
	credentialsAdvice = "a wrong password shows only in this way"
)

func isHangUp(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
}

func explainDial(server string, err error) error {
	var dns *net.DNSError
	switch {
	case errors.Is(err, syscall.ECONNREFUSED):
		return fmt.Errorf("nothing listens on %s (%w); start the server, or give its client port", server, syscall.ECONNREFUSED)
	case errors.Is(err, syscall.EMFILE):
		return fmt.Errorf("%w; each client needs a file, "+
			"so raise the hard limit (ulimit -Hn) or use fewer clients", err)
	case errors.Is(err, syscall.EADDRNOTAVAIL):
		return fmt.Errorf("cannot reach %s: %w; this host may have run out of local ports, "+
			"so widen net.ipv4.ip_local_port_range or use fewer clients", server, err)
	case errors.As(err, &dns):
		return fmt.Errorf("%s: %w; check the host name", server, dns)
	}
	return fmt.Errorf("cannot reach %s: %w", server, err)
}

func explainTLS(server string, err error) error {
	var untrusted *tls.CertificateVerificationError
	var invalid x509.CertificateInvalidError
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("%s took the connection but did not finish the TLS handshake in time; "+
			"it may be frozen or overloaded, or this is not its secureClientPort", server)
	case errors.As(err, &invalid) && invalid.Reason == x509.Expired:
		return fmt.Errorf("%s: %w; renew its certificate, or set this host's clock", server, err)
	case errors.As(err, &untrusted):
		return fmt.Errorf("%s: %w; give the authority that signed its certificate, and connect by a name that the certificate holds", server, err)
	}
	return fmt.Errorf("%s: the TLS handshake failed (%w); check that this is its secureClientPort, and that this host is under its maxClientCnxns", server, err)
}

func explainHandshake(server string, err error) error {
	var size *wire.FrameSizeError
	var op *net.OpError
	switch {
	case isHangUp(err):
		return fmt.Errorf("%s: %w", server, errHungUp)
	case errors.Is(err, context.DeadlineExceeded):
		return fmt.Errorf("%s took the connection but did not answer in time; it may be frozen or overloaded, or this is not its client port", server)
	case errors.As(err, &size), errors.Is(err, wire.ErrMalformed):
		return fmt.Errorf("%s does not answer as ZooKeeper does; check the port, and whether it needs TLS", server)
	case errors.As(err, &op) && op.Op == "remote error":
		return fmt.Errorf("%s: %w; it may need a client certificate from an authority that it trusts", server, err)
	}
	return fmt.Errorf("%s: %w", server, err)
}

// Diagnose adds the likely cause to an error of Attach, asking the server if need be.
func (e Ensemble) Diagnose(ctx context.Context, server string, s Session, err error) error {
	if !errors.Is(err, errHungUp) {
		return err
	}
	status, asked := e.Srvr(ctx, server)
	switch {
	case errors.Is(asked, ErrNotServing):
		return fmt.Errorf("%s: %w", server, ErrNotServing)
	case status.Mode == ReadOnly:
		return fmt.Errorf("%s: %w", server, errReadOnly)
	case asked == nil && status.Zxid < s.LastZxid:
		return fmt.Errorf("%w; it is at zxid %s, behind the %s that this client has seen: %w",
			err, status.Zxid, s.LastZxid, ErrBehind)
	case asked == nil, errors.Is(asked, ErrNotWhitelisted):
		// A server at its limit hangs up on words too.
		return fmt.Errorf("%w, and then took one for srvr; it may be throttling new sessions or have just lost its "+
			"leader, so try again; or else this host was at its maxClientCnxns for a moment", err)
	case errors.Is(asked, syscall.ECONNREFUSED):
		return fmt.Errorf("%w, and then stopped listening; start the server", err)
	case e.TLS == nil:
		return fmt.Errorf("%w; %s; or else the port needs TLS, %s", err, connectionLimitAdvice, forwardAdvice)
	}
	return fmt.Errorf("%w; %s; or else it needs a client certificate, %s", err, connectionLimitAdvice, forwardAdvice)
}

var reconfigAdvice = map[wire.Code]string{
	wire.ReconfigDisabled:   "reconfiguration is off; set reconfigEnabled=true in the zoo.cfg of every server, and restart them one by one",
	wire.Unimplemented:      "the server is standalone; give it a server line and standaloneEnabled=false, and restart it; or else the change has groups, which need replication=zab",
	wire.ReconfigInProgress: "another change has not committed yet; wait for it, read the configuration and try again",
	wire.BadVersion:         "the configuration is no longer at the version given; read it again, and check that the change still makes sense",
	wire.BadArguments: "the server will not take the new configuration; it needs at least 2 participants, " +
		"or 1 with standaloneEnabled=false, and no two servers on one address",
	wire.MarshallingError: "the server could not read the new configuration; check its ids, ports and weights, and that it keeps enough participants",
	wire.NewConfigNoQuorum: "too few of the new participants are connected to the leader and in sync; start the joining servers first, " +
		"and if an observer is needed for the quorum, remove it and then add it as a participant",
	wire.NoAuth: "the caller may not write " + wire.ConfigPath + "; authenticate as the super user " +
		"(DigestAuthenticationProvider.superDigest) or as one whom its ACL names; " + credentialsAdvice,
}

var nodeAdvice = map[wire.Code]string{
	wire.NoAuth:                   "an ACL forbids this; authenticate as a user whom it names, or use a chroot that is open to you; " + credentialsAdvice,
	wire.QuotaExceeded:            "a quota on a parent is used up; raise it, or use another chroot",
	wire.ThrottledOp:              "the server is overloaded, and kept dropping the request; try again later",
	wire.NotReadOnly:              "the server is read-only, as it has lost its quorum",
	wire.SessionClosedRequireSASL: "the server requires SASL, which this client does not speak",
}

func explainCode(r request, code wire.Code) error {
	advice := nodeAdvice[code]
	switch {
	case r.op == wire.OpReconfig && reconfigAdvice[code] != "":
		advice = reconfigAdvice[code]
	case r.op == wire.OpCreate && code == wire.NoNode:
		advice = "its parent is missing; a chroot must be created before it is used"
	case advice == "":
		return fmt.Errorf("%s: %w", r, code)
	}
	return fmt.Errorf("%s: %w: %s", r, code, advice)
}
