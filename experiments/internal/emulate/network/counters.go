package network

import (
	"math"
	"time"
)

// Counters only grow, so two readings give those of a window.
type Counters struct {
	// Packets and Bytes were delivered. A packet may stand for several frames,
	// and Bytes counts all that they take on the wire.
	Packets, Bytes uint64
	Drops          Drops
	// Late is how long after their time the packets were delivered.
	Late Lateness
	// CPU is the processor time of the forwarder. That is a process of its own, and so part of no agent's time.
	// It includes the kernel's work to receive each packet on its destination.
	CPU time.Duration
}

// Drops counts packets by why they were not delivered.
type Drops struct {
	// Queue found a link's queue full, as they would on real hardware.
	Queue uint64
	// Loss, Hung and Partition were asked for.
	Loss, Hung, Partition uint64
	// Overrun is the emulation's own failure: the forwarder was too far behind, or out of room.
	Overrun uint64
}

// Since returns what has been counted after an earlier reading.
func (c Counters) Since(earlier Counters) Counters {
	c.Packets -= earlier.Packets
	c.Bytes -= earlier.Bytes
	c.CPU -= earlier.CPU
	c.Drops.Queue -= earlier.Drops.Queue
	c.Drops.Loss -= earlier.Drops.Loss
	c.Drops.Hung -= earlier.Drops.Hung
	c.Drops.Partition -= earlier.Drops.Partition
	c.Drops.Overrun -= earlier.Drops.Overrun
	c.Late.Total -= earlier.Late.Total
	for i, count := range earlier.Late.Buckets {
		c.Late.Buckets[i] -= count
	}
	return c
}

// The buckets reach from a microsecond to over a minute, each 9% wider than the one before.
const bucketsPerDoubling, buckets = 8, 8 * 27

// Lateness is a histogram whose readings can be subtracted. A packet that was early counts as on time.
type Lateness struct {
	Total   time.Duration
	Buckets [buckets]uint64
}

func (l *Lateness) add(late time.Duration) {
	l.Total += max(late, 0)
	doublings := math.Log2(max(1, float64(late)/float64(time.Microsecond)))
	l.Buckets[min(int(math.Ceil(doublings*bucketsPerDoubling)), buckets-1)]++
}

func (l Lateness) count() (count uint64) {
	for _, n := range l.Buckets {
		count += n
	}
	return count
}

// Mean is 0 if there was no packet.
func (l Lateness) Mean() time.Duration { return l.Total / time.Duration(max(1, l.count())) }

// Quantile returns the most by which a share of the packets, from 0 to 1, were late.
func (l Lateness) Quantile(share float64) time.Duration {
	wanted := uint64(math.Ceil(share * float64(l.count())))
	bucket, seen := 0, l.Buckets[0]
	for seen < wanted && bucket < buckets-1 {
		bucket++
		seen += l.Buckets[bucket]
	}
	if bucket == 0 {
		return 0
	}
	return time.Duration(math.Exp2(float64(bucket)/bucketsPerDoubling) * float64(time.Microsecond))
}
