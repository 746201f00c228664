// Package network emulates the links between hosts that are network namespaces of one machine.
//
// Each host has an eth0 whose other end is a packet socket. One process, the
// forwarder, holds all those sockets. It asks a model, which has no I/O and no
// clock, when each packet is due, and hands it to its destination then.
package network

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"time"
)

// HostsMax is how many hosts have an address.
const HostsMax = 254

// ErrNoDelay marks the error of Probe on a system that allows links with a rate, but none with a delay.
var ErrNoDelay = errors.New("links can have no delay")

// Address returns that of a host, counted from 0. It is in the block that RFC 5737 keeps from all real networks.
func Address(host int) netip.Addr { return netip.AddrFrom4([4]byte{192, 0, 2, byte(host + 1)}) }

// Rate is in bits a second, and counts all that Ethernet puts on the wire. The rate 0 has no limit.
type Rate float64

// Mbit is a million bits a second.
const Mbit Rate = 1e6

const (
	// frameBytes is a full Ethernet frame as the kernel sees it. The wire also has a preamble, a checksum and a gap.
	frameBytes, framingBytes = 1514, 24
	// A link's queue holds its longest round trip, which lets one TCP flow keep it full, and at least these.
	queueTimeLeast, queueFramesLeast = 20 * time.Millisecond, 32
	// rateMin keeps the time of a few frames within what the kernel's token bucket can count.
	rateMin Rate = 1000
)

func (r Rate) timeOf(bytes int) time.Duration {
	if r == 0 {
		return 0
	}
	return time.Duration(float64(bytes) * 8 * float64(time.Second) / float64(r))
}

func (r Rate) bytesIn(d time.Duration) int { return int(float64(r) / 8 * d.Seconds()) }

func (r Rate) slower(other Rate) Rate {
	if r == 0 || other == 0 {
		return max(r, other)
	}
	return min(r, other)
}

func (r Rate) check() error {
	if r == 0 || r >= rateMin && !math.IsInf(float64(r), 0) {
		return nil
	}
	return fmt.Errorf("a link cannot have a rate of %g bit/s; the least is %g", r, rateMin)
}

// Network is the links of some hosts, which are counted from 0.
type Network struct {
	// Rates has that of each host's link, in each direction.
	Rates []Rate
	// Delays[from][to] is one way. Nil means none.
	Delays [][]time.Duration
	// Jitter is the most by which a packet's delay differs, up or down. Packets between two hosts keep their order.
	Jitter time.Duration
	Seed   uint64
}

// Check refuses a network that is not one of so many hosts.
func (n Network) Check(hosts int) error {
	if len(n.Rates) != hosts || n.Delays != nil && len(n.Delays) != hosts {
		return fmt.Errorf("there are %d hosts, with %d rates and %d rows of delays", hosts, len(n.Rates), len(n.Delays))
	}
	for _, rate := range n.Rates {
		if err := rate.check(); err != nil {
			return err
		}
	}
	for _, row := range n.Delays {
		if len(row) != hosts {
			return fmt.Errorf("there are %d hosts, and a row of %d delays", hosts, len(row))
		}
		for _, delay := range row {
			if delay < 0 {
				return fmt.Errorf("a delay cannot be %s", delay)
			}
		}
	}
	if n.Jitter < 0 {
		return fmt.Errorf("jitter cannot be %s", n.Jitter)
	}
	return nil
}

func (n Network) delay(from, to int) time.Duration {
	if n.Delays == nil {
		return 0
	}
	return n.Delays[from][to]
}

// LongestRoundTrip returns that from a host to any other.
func (n Network) LongestRoundTrip(host int) (longest time.Duration) {
	for other := range n.Rates {
		if other != host {
			longest = max(longest, n.delay(host, other)+n.delay(other, host))
		}
	}
	return longest
}

// Link is a host's link as it is for now.
type Link struct {
	Rate Rate
	// Queue is the longest that a packet may wait, in each direction.
	Queue time.Duration
	// Slowest is the lowest rate that the host's packets may meet, here or at their destination.
	Slowest Rate
}

// Link returns that of a host with a fault.
func (n Network) Link(host int, fault Fault) Link {
	l := Link{Rate: n.Rates[host].slower(fault.Rate)}
	l.Queue = max(queueTimeLeast, n.LongestRoundTrip(host), l.Rate.timeOf(queueFramesLeast*frameBytes))
	l.Slowest = l.Rate
	for _, rate := range n.Rates {
		l.Slowest = l.Slowest.slower(rate)
	}
	return l
}

// Fault is what is wrong with a host's link, in each direction. The zero Fault is a sound link.
type Fault struct {
	// Delay is added each way, so a round trip grows by twice that.
	Delay time.Duration
	// Rate counts if it is lower than the link's own.
	Rate Rate
	// Loss is the share of packets that are lost, from 0 to 1.
	Loss float64
	// Hung lets nothing pass.
	Hung bool
}

// Check refuses a fault that no link can have.
func (f Fault) Check() error {
	if f.Delay < 0 {
		return fmt.Errorf("a delay cannot be %s", f.Delay)
	}
	if math.IsNaN(f.Loss) || f.Loss < 0 || f.Loss > 1 {
		return errors.New("the share of lost packets must be from 0 to 100%")
	}
	return f.Rate.check()
}

// Block is TCP traffic from one host that another must not hear.
type Block struct {
	From netip.Addr
	// A packet is dropped if it comes from one of FromPorts, or goes to one of ToPorts.
	FromPorts, ToPorts []uint16
}
