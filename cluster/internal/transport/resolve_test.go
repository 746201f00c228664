package transport

import (
	"bytes"
	"context"
	"encoding/binary"
	"io"
	"net"
	"net/netip"
	"sync/atomic"
	"testing"

	"zklab/internal/membership"
	"zklab/internal/testensemble"
)

// resolveInMemory has every name stand for what address holds, or for nothing
// while that is nil. The queries go through a pipe and touch no network.
func resolveInMemory(t *testing.T, address *atomic.Pointer[netip.Addr]) {
	system := net.DefaultResolver
	t.Cleanup(func() { net.DefaultResolver = system })
	net.DefaultResolver = &net.Resolver{PreferGo: true, Dial: func(context.Context, string, string) (net.Conn, error) {
		near, far := net.Pipe()
		go func() {
			defer far.Close()
			var length uint16
			_ = binary.Read(far, binary.BigEndian, &length)
			query := make([]byte, length)
			if _, err := io.ReadFull(far, query); err == nil && length > 0 {
				reply := answer(query, address.Load())
				_, _ = far.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(reply))), reply...))
			}
		}()
		return near, nil
	}}
}

// answer returns the DNS reply to a query with one question.
func answer(query []byte, address *netip.Addr) []byte {
	const headerBytes, typeAAAA = 12, 28
	question := query[headerBytes:]
	question = question[:bytes.IndexByte(question, 0)+5]
	typeAndClass := question[len(question)-4:]
	// The query's id, the flags of an authoritative reply, and one question.
	reply := append([]byte{query[0], query[1], 0x85, 0x80, 0, 1, 0, 0, 0, 0, 0, 0}, question...)
	if address == nil || address.Is6() != (typeAndClass[1] == typeAAAA) {
		return reply
	}
	// One answer: a pointer to the question's name, its type and class, no time to live, and the address.
	reply[7] = 1
	reply = append(append(reply, 0xc0, headerBytes), typeAndClass...)
	return append(append(reply, 0, 0, 0, 0, 0, byte(address.BitLen()/8)), address.AsSlice()...)
}

func TestMoveDoesNotWaitForANameServer(t *testing.T) {
	var address atomic.Pointer[netip.Addr]
	resolveInMemory(t, &address)
	answers, dial := make(chan struct{}), net.DefaultResolver.Dial
	net.DefaultResolver.Dial = func(ctx context.Context, network, server string) (net.Conn, error) {
		<-answers
		return dial(ctx, network, server)
	}
	a, b := open(t), open(t)
	var moved membership.Member
	moved.Quorum, moved.Election, _ = testensemble.Addresses(t)
	address.Store(new(netip.MustParseAddr(moved.Election.Host)))
	named := moved
	named.Quorum.Host, named.Election.Host = "peer.test.", "peer.test."
	b.Move(named)
	close(answers)
	notifyUntilHeard(a, b, moved.Election)
}

func TestNameIsResolvedAtEachDial(t *testing.T) {
	var address atomic.Pointer[netip.Addr]
	resolveInMemory(t, &address)
	a, b := open(t), open(t)
	quorum := membership.Address{Host: "peer.test.", Port: b.Self.Quorum.Port}
	election := membership.Address{Host: quorum.Host, Port: b.Self.Election.Port}
	a.expectEnd(a.Dial(quorum))

	address.Store(new(netip.MustParseAddr(b.Self.Quorum.Host)))
	a.linkTo(b, quorum)
	notifyUntilHeard(a, b, election)

	if testing.Short() {
		t.Skip("a change of address waits for a connection to age")
	}
	probe, err := net.Listen("tcp", "[::1]:0")
	if err != nil {
		t.Skip("a change of address needs ::1: ", err)
	}
	probe.Close()
	moved := open(t, func(o *Options) {
		o.Self = b.Self
		o.Self.Quorum.Host, o.Self.Election.Host = "::1", "::1"
	})
	address.Store(new(netip.IPv6Loopback()))
	a.linkTo(moved, quorum)
	// The old address still takes notifications, so only the age of a connection can end it.
	notifyUntilHeard(a, moved, election)
}
