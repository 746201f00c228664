// Package loadgen puts a ZooKeeper ensemble under load and measures it.
//
// Prepare makes the nodes and opens the sessions. Run sends requests and
// streams what it measures, an Interval at a time. Check then tests the
// ensemble against what the clients were told, and Close removes the nodes.
package loadgen

import (
	"errors"
	"fmt"
	"time"

	"zklab/internal/client"
)

// Ensemble says how to reach the servers: addresses, chroot, TLS and credentials.
type Ensemble = client.Ensemble

// Driver names the client that sends the load.
type Driver string

// The drivers.
const (
	// Native is this package's pipelined client. An empty Driver means Native.
	Native Driver = "native"
	// GoZooKeeper is github.com/go-zookeeper/zk, with a goroutine for each outstanding request.
	GoZooKeeper Driver = "go-zookeeper"
)

const (
	intervalDefault  = 100 * time.Millisecond
	intervalShortest = 10 * time.Millisecond
	clientsMax       = 1_000_000
	outstandingMax   = 100_000
	sizeMax          = 16 << 20
	// windowBytesMax bounds the data of one client's outstanding requests, and with it the client's send queue.
	windowBytesMax   = 1 << 30
	rateMin, rateMax = 1e-3, 1e9
)

// Config describes a load.
type Config struct {
	// Ensemble lists the servers over which the clients are spread evenly.
	Ensemble Ensemble
	Driver   Driver
	// Clients is the number of sessions, each with a node of its own. It may be 0 if there is a prober.
	Clients int
	// Outstanding is how many requests each client may have unanswered.
	Outstanding int
	// Size is the bytes of random data in each node and each write.
	Size int
	// Writes is the share of setData among the requests, from 0 to 1. The rest are getData.
	Writes float64
	// Rate is the requests a second of all clients together, in an open loop.
	// With 0 the loop is closed: each reply releases the next request.
	Rate float64
	// Seed fixes the data and each client's sequence of reads and writes.
	Seed uint64
	// Prober lists the servers that the outage prober may use, and it starts
	// on the first. If the list is empty there is no prober.
	Prober []string
	// Interval is the length of each Interval. Zero means 100 ms.
	Interval time.Duration
}

// Validate reports the first setting that is out of range. It does not look
// at addresses, so it can be called before there are servers.
func (c Config) Validate() error {
	switch {
	case c.Driver != "" && c.Driver != Native && c.Driver != GoZooKeeper:
		return fmt.Errorf("driver %q is neither %s nor %s", c.Driver, Native, GoZooKeeper)
	case c.Clients < 0 || c.Clients > clientsMax:
		return fmt.Errorf("clients is %d, and must be from 0 to %d", c.Clients, clientsMax)
	case c.Clients > 0 && (c.Outstanding < 1 || c.Outstanding > outstandingMax):
		return fmt.Errorf("outstanding is %d, and must be from 1 to %d", c.Outstanding, outstandingMax)
	case c.Size < 0 || c.Size > sizeMax:
		return fmt.Errorf("size is %d bytes, and must be from 0 to %d MiB", c.Size, sizeMax>>20)
	case c.Size*c.Outstanding > windowBytesMax:
		return fmt.Errorf("%d outstanding requests of %d bytes are over %d GiB for one client; lower either", c.Outstanding, c.Size, windowBytesMax>>30)
	case !within(c.Writes, 0, 1):
		return fmt.Errorf("writes is %g%%, and must be from 0%% to 100%%", 100*c.Writes)
	case c.Rate != 0 && !within(c.Rate, rateMin, rateMax):
		return fmt.Errorf("rate is %g, and must be from %g to %.0f requests a second, or 0 for a closed loop", c.Rate, rateMin, rateMax)
	case c.Rate != 0 && c.Clients == 0:
		return errors.New("a rate needs at least one client")
	case c.Interval != 0 && c.Interval < intervalShortest:
		return fmt.Errorf("the interval is %s, and must be at least %s", c.Interval, intervalShortest)
	}
	return nil
}

// within is false for NaN.
func within(x, low, high float64) bool { return low <= x && x <= high }
