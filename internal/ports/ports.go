// Package ports hands out ports that no other run or test on the machine will take.
package ports

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"os"
	"syscall"
)

// Loopback is the host on which servers listen.
const Loopback = "127.0.0.1"

// Ports come in aligned blocks: a guard, and a server's three. Whoever has
// bound the guard owns the block, so no other run takes the ports of a server that
// is starting, or that a timeline has killed. The guard accepts no connection.
const (
	blockSize = 4
	portFirst = 10_000
	portLast  = 65_535
	triesMax  = 1000
)

// Reserve returns a guard to hold, and the first of three free ports on Loopback.
func Reserve() (guard io.Closer, first uint16, err error) {
	blocks := blocksOutside(ephemeralPorts())
	for range triesMax {
		block := blocks[rand.IntN(len(blocks))]
		if guard, err = Take(netip.AddrPortFrom(netip.MustParseAddr(Loopback), uint16(block))); err == nil {
			return guard, uint16(block + 1), nil
		}
	}
	return nil, 0, fmt.Errorf("found no free ports: %w", err)
}

// blocksOutside avoids the ephemeral ports, which any outgoing connection may
// take at any time, unless the machine is tuned to leave hardly any others.
func blocksOutside(low, high int) []int {
	var all, outside []int
	for block := portFirst; block+blockSize-1 <= portLast; block += blockSize {
		all = append(all, block)
		if block+blockSize <= low || block > high {
			outside = append(outside, block)
		}
	}
	if len(outside) < triesMax/blockSize {
		return all
	}
	return outside
}

// Take binds a guard, and makes sure that the three ports after it are free.
func Take(block netip.AddrPort) (io.Closer, error) {
	guard, err := bind(block)
	if err != nil {
		return nil, fmt.Errorf("port %s: %w", block, err)
	}
	for i := uint16(1); i < blockSize; i++ {
		// As a server will, this gets past the connections that an earlier one left closing.
		port := netip.AddrPortFrom(block.Addr(), block.Port()+i)
		probe, err := net.Listen("tcp", port.String())
		if err != nil {
			guard.Close()
			return nil, fmt.Errorf("port %s: %w", port, cmp.Or(errors.Unwrap(errors.Unwrap(err)), err))
		}
		probe.Close()
	}
	return guard, nil
}

func bind(at netip.AddrPort) (*os.File, error) {
	family, address := syscall.AF_INET6, syscall.Sockaddr(&syscall.SockaddrInet6{Port: int(at.Port()), Addr: at.Addr().As16()})
	if at.Addr().Is4() {
		family, address = syscall.AF_INET, &syscall.SockaddrInet4{Port: int(at.Port()), Addr: at.Addr().As4()}
	}
	// A process that is started meanwhile must not inherit the socket.
	syscall.ForkLock.RLock()
	socket, err := syscall.Socket(family, syscall.SOCK_STREAM, 0)
	if err == nil {
		syscall.CloseOnExec(socket)
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return nil, err
	}
	guard := os.NewFile(uintptr(socket), "guard")
	if err := syscall.Bind(socket, address); err != nil {
		guard.Close()
		return nil, err
	}
	return guard, nil
}
