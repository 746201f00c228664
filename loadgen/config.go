// Package loadgen puts a ZooKeeper ensemble under load and measures it.
//
// Prepare makes the nodes and opens the sessions. Run sends requests and
// streams what it measures, an Interval at a time. Check then tests the
// ensemble against what the clients were told, and Close removes the nodes.
package loadgen

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"zklab/internal/client"
	"zklab/loadgen/balance"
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
	nodesMax         = 10_000_000
	skewMax          = 10
)

// Config describes a load.
type Config struct {
	// Ensemble lists the servers over which the clients are spread.
	Ensemble Ensemble
	Driver   Driver
	Workload Workload
	// Clients is the number of sessions, each with a node of its own. It may be 0 if there is a prober.
	Clients int
	// Outstanding is how many requests each client may have unanswered.
	Outstanding int
	// Size is the bytes of random data in each node and each write.
	Size int
	// Mix is what the clients send. Nil means only getData.
	Mix Mix
	// Rate is the requests a second of all clients together, in an open loop.
	// With 0 the loop is closed: each reply releases the next request.
	Rate float64

	// Nodes is the size of a tree that is made before the run.
	Nodes int
	// Shared has the clients choose among those nodes, in place of their own. The
	// nth is chosen in proportion to n^-Skew, which is Zipf's law, or uniform for 0.
	Shared bool
	Skew   float64
	// Watchers is how many more sessions time the watches on a node that one more writes.
	Watchers int

	// Speculative asks for FRAPPÉ's notices, which only zklab's server gives.
	Speculative bool

	// Rounds, unless 0, ends a recipe once each client has gone round so often after Warmup.
	Rounds int
	Warmup time.Duration

	// Balance has the clients follow the configuration, each after a random part of MoveWithin.
	Balance    balance.Policy
	MoveWithin time.Duration
	// RandomStart lets each client choose its first server, as applications do. Otherwise they start evenly spread.
	RandomStart bool

	// Seed fixes the data, and each client's requests and choice of servers.
	Seed uint64
	// Prober lists the servers that the outage prober may use, and it starts
	// on the first. If the list is empty there is no prober.
	Prober []string
	// ProbePause is how long the prober waits after each reply. An outage shorter than that may go unseen.
	ProbePause time.Duration

	// Guest says that others depend on the ensemble. Set-up, self-checks and clean-up are
	// then paced, and the load writes its root every few seconds to show that it is in progress.
	Guest bool
	// GrowthMax, unless 0, bounds the bytes of nodes and watches that the load adds to the
	// ensemble. With it, nodes and lists of children also keep within the default jute.maxbuffer.
	GrowthMax int64

	// Interval is the length of each Interval. Zero means 100 ms.
	Interval time.Duration
	// Share is set by Split. The rest of a share's Config still describes the whole load.
	//
	// Deprecated: To send a load from several hosts, use package experiments.
	Share Share
}

// Change is what may become of a load while it runs. What it leaves zero stays as it was.
type Change struct {
	Mix  Mix
	Rate float64
}

func (c Config) mix() Mix {
	if c.Mix == nil {
		return Writes(0)
	}
	return c.Mix
}

// Validate reports the first setting that is out of range, or at odds with
// another. It does not look at addresses, so it can be called before there are servers.
func (c Config) Validate() error {
	if err := c.validateRanges(); err != nil {
		return err
	}
	if err := c.validateRequests(Change{c.Mix, c.Rate}); err != nil {
		return err
	}
	if err := c.validateWorkload(); err != nil {
		return err
	}
	return c.validateGrowth()
}

func (c Config) validateRanges() error {
	outside := func(name string, value, low, high int) error {
		if value < low || value > high {
			return fmt.Errorf("%s is %d, and must be from %d to %d", name, value, low, high)
		}
		return nil
	}
	switch {
	case c.Driver != "" && c.Driver != Native && c.Driver != GoZooKeeper:
		return fmt.Errorf("driver %q is neither %s nor %s", c.Driver, Native, GoZooKeeper)
	case c.Size < 0 || c.Size > sizeMax:
		return fmt.Errorf("size is %d bytes, and must be from 0 to %d MiB", c.Size, sizeMax>>20)
	case c.Outstanding <= outstandingMax && c.Size*c.Outstanding > windowBytesMax:
		return fmt.Errorf("%d outstanding requests of %d bytes are over %d GiB for one client; lower either", c.Outstanding, c.Size, windowBytesMax>>30)
	case !within(c.Skew, 0, skewMax):
		return fmt.Errorf("the exponent of zipf is %g, and must be from 0 to %d", c.Skew, skewMax)
	case c.ProbePause < 0:
		return fmt.Errorf("the prober's pause is %s, and must be 0 or more", c.ProbePause)
	case c.Interval != 0 && c.Interval < intervalShortest:
		return fmt.Errorf("the interval is %s, and must be at least %s", c.Interval, intervalShortest)
	}
	_, policyErr := balance.ParsePolicy(string(cmp.Or(c.Balance, balance.None)))
	return cmp.Or(policyErr, outside("clients", c.Clients, 0, clientsMax), outside("watchers", c.Watchers, 0, clientsMax),
		outside("outstanding", c.Outstanding, min(c.Clients, 1), outstandingMax), outside("nodes", c.Nodes, 0, nodesMax))
}

// ValidateChange reports why a load of c could not make a change.
func (c Config) ValidateChange(change Change) error {
	if c.Workload.IsRecipe() {
		return fmt.Errorf("the workload %s makes its own requests, so its rate and mix cannot change", c.Workload)
	}
	return c.validateRequests(change)
}

func (c Config) validateRequests(r Change) error {
	switch {
	case r.Rate != 0 && !within(r.Rate, rateMin, rateMax):
		return fmt.Errorf("rate is %g, and must be from %g to %.0f requests a second, or 0 for a closed loop", r.Rate, rateMin, rateMax)
	case r.Rate != 0 && c.Rate == 0:
		return errors.New("a closed loop cannot change to a rate; give it a rate from the start")
	case r.Rate != 0 && c.Clients == 0:
		return errors.New("a rate needs at least one client")
	case c.Driver == GoZooKeeper && !r.Mix.plain():
		return errors.New("the driver go-zookeeper sends only getData and setData; use the driver native for this mix")
	case r.Mix != nil:
		return r.Mix.validate()
	}
	return nil
}

func (c Config) validateWorkload() error {
	_, known := recipes[c.Workload]
	switch {
	case c.Speculative && (c.Driver == GoZooKeeper || c.Workload.IsRecipe()):
		return errors.New("speculative notices need the driver native and the workload requests")
	case c.Shared && c.Nodes == 0:
		return errors.New("uniform and zipf keys choose among a preloaded tree; give it some nodes")
	case !c.Workload.IsRecipe() && c.Rounds != 0:
		return errors.New("rounds are for a recipe, and the workload requests has none")
	case !c.Workload.IsRecipe():
	case !known:
		return fmt.Errorf("%q is no workload", c.Workload)
	case c.Driver == GoZooKeeper:
		return fmt.Errorf("the workload %s needs the driver native", c.Workload)
	case c.Rate != 0 || c.Shared || !c.Mix.plain():
		return fmt.Errorf("the workload %s makes its own requests, so it takes no rate, keys or mix", c.Workload)
	case c.Clients < max(1, recipes[c.Workload].ClientsMin):
		return fmt.Errorf("the workload %s needs more than %d clients", c.Workload, c.Clients)
	}
	return nil
}

// within is false for NaN.
func within(x, low, high float64) bool { return low <= x && x <= high }
