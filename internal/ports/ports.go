// Package ports hands out loopback ports that no other run or test on the machine will take.
package ports

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"strconv"
)

// Loopback is the host on which servers listen.
const Loopback = "127.0.0.1"

// Ports come in aligned blocks: a guard, and a server's three. Whoever listens
// on the guard owns the block, so no other run takes the ports of a server that
// is starting, or that a timeline has killed.
const (
	blockSize = 4
	portFirst = 10_000
	portLast  = 65_535
	triesMax  = 1000
)

// Reserve returns a guard to hold, and the first of three free ports.
func Reserve() (guard io.Closer, first uint16, err error) {
	blocks := blocksOutside(ephemeralPorts())
	for range triesMax {
		block := blocks[rand.IntN(len(blocks))]
		if guard, err = takeBlock(block); err == nil {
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

func takeBlock(block int) (io.Closer, error) {
	guard, err := listen(block)
	if err != nil {
		return nil, err
	}
	for port := block + 1; port < block+blockSize; port++ {
		probe, err := listen(port)
		if err != nil {
			guard.Close()
			return nil, err
		}
		probe.Close()
	}
	return guard, nil
}

func listen(port int) (net.Listener, error) {
	return net.Listen("tcp", net.JoinHostPort(Loopback, strconv.Itoa(port)))
}
