package testbed

import (
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"zklab/experiments/internal/agent"
	"zklab/experiments/internal/emulate/network"
	"zklab/experiments/internal/target"
	"zklab/internal/membership"
)

// The test binary is also the agent, and a server that sends and fetches bytes.
func TestMain(m *testing.M) {
	switch os.Args[min(1, len(os.Args)-1)] {
	case agent.Command:
		if err := agent.Serve(context.Background(), "test", os.Stdin, os.Stdout); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
	case "server":
		go serveBytes(namespacePort + 1)
		serveBytes(namespacePort + 3)
	default:
		m.Run()
	}
}

func serveBytes(port int) {
	listener, err := net.Listen("tcp", fmt.Sprint(":", port))
	for err == nil {
		var conn net.Conn
		if conn, err = listener.Accept(); err == nil {
			go answer(conn)
		}
	}
	panic(err)
}

// answer takes "send BYTES", or "from ADDRESS BYTES", for which it tells
// how many came and how long the later half took.
func answer(conn net.Conn) {
	defer conn.Close()
	word, _ := io.ReadAll(io.LimitReader(conn, 4))
	var address string
	var bytes int
	chunk := make([]byte, 256<<10)
	switch string(word) {
	case "send":
		for _, _ = fmt.Fscanln(conn, &bytes); bytes > 0; bytes -= len(chunk) {
			_, _ = conn.Write(chunk[:min(bytes, len(chunk))])
		}
	case "from":
		_, _ = fmt.Fscanln(conn, &address, &bytes)
		source, err := net.Dial("tcp", address)
		if err != nil {
			return
		}
		defer source.Close()
		fmt.Fprintln(source, "send", bytes)
		got, half := 0, time.Now()
		for n := 0; err == nil; got += n {
			if got <= bytes/2 {
				half = time.Now()
			}
			n, err = source.Read(chunk)
		}
		fmt.Fprintln(conn, got, int64(time.Since(half)))
	}
}

// rig is two servers and a client host.
type rig struct {
	testing.TB
	*Testbed
	dir     string
	members []membership.Member
}

func newRig(t testing.TB) *rig {
	if err := CanEmulate(); err != nil {
		t.Skip(err)
	}
	r := &rig{TB: t, dir: t.TempDir()}
	self, err := os.Executable()
	r.must(err)
	r.Testbed, err = Namespaces(self, "test", r.dir, 2, 1)
	r.must(err)
	t.Cleanup(func() { r.must(r.Close()) })
	r.start()
	return r
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) await(what string, done func() bool) {
	r.Helper()
	for began := time.Now(); !done(); time.Sleep(time.Millisecond) {
		if time.Since(began) > 30*time.Second {
			r.Fatal("gave up waiting for", what)
		}
	}
}

func (r *rig) start() {
	r.must(r.Open(r.Context(), r.Hosts(), Needs{Partitions: true}))
	r.members = nil
	for _, h := range r.servers {
		r.must(h.Begin())
		m, err := h.Reserve(1)
		r.must(err)
		r.must(h.Start(agent.Launch{ID: 1, Program: target.Program{Target: "reference"}}))
		r.members = append(r.members, m)
		for _, address := range []membership.Address{m.Quorum, m.Client} {
			r.await("a server", func() bool {
				_, err := r.clients[0].RoundTrips(address.String(), 1)
				return err == nil
			})
		}
	}
}

// set gives the servers a rate, and all hosts a round trip.
func (r *rig) set(rate network.Rate, trip time.Duration) {
	delays := slices.Repeat([][]time.Duration{{trip / 2, trip / 2, trip / 2}}, 3)
	r.must(r.SetNetwork(network.Network{Rates: []network.Rate{rate, rate, 0}, Delays: delays}))
}

func (r *rig) trips(from *Host, to membership.Address, count int) []time.Duration {
	r.Helper()
	trips, err := from.RoundTrips(to.String(), count)
	r.must(err)
	slices.Sort(trips)
	return trips
}

func (r *rig) counters() network.Counters {
	counters, err := r.NetworkCounters()
	r.must(err)
	return counters
}

// fetch has the first server fetch bytes from the second, and returns how long the later half took.
func (r *rig) fetch(bytes int) (took time.Duration) {
	conn, err := r.servers[0].Dial(r.Context(), r.members[0].Client.String())
	r.must(err)
	defer conn.Close()
	fmt.Fprintln(conn, "from", r.members[1].Client, bytes)
	var got int
	if _, err = fmt.Fscanln(conn, &got, &took); err != nil || got != bytes {
		r.Errorf("got %d bytes of %d, and %v", got, bytes, err)
	}
	return took
}

// wantSilence dials until the forwarder has dropped a packet, and fails if anything answers.
func (r *rig) wantSilence(from *Host, to membership.Address, dropped func(network.Drops) uint64) {
	r.Helper()
	before := dropped(r.counters().Drops)
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	go func() {
		for ctx.Err() == nil {
			if counters, _ := r.NetworkCounters(); dropped(counters.Drops) > before {
				cancel()
			}
		}
	}()
	if _, err := from.Dial(ctx, to.String()); ctx.Err() == nil {
		r.Errorf("dialling %s gave %v", to, err)
	}
}

// A busy machine can make a link slower than was asked, so these tests check only that it is never faster.
func TestLinksHaveADelayAndARate(t *testing.T) {
	r := newRig(t)
	r.set(100*network.Mbit, 10*time.Millisecond)
	if trip := r.trips(r.clients[0], r.members[0].Client, 3)[0]; trip < 9500*time.Microsecond {
		t.Errorf("a round trip took %s", trip)
	}
	before, began := r.counters(), time.Now()
	r.fetch(2e6)
	if took := time.Since(began); took < 170*time.Millisecond {
		t.Errorf("16 Mbit took %s", took)
	}
	if c := r.counters().Since(before); c.Bytes < 2_000_000*1538/1448 || c.CPU <= 0 || c.Drops.Overrun > 0 {
		t.Errorf("counted %d bytes, %s and %+v", c.Bytes, c.CPU, c.Drops)
	}
}

func TestAFaultLastsUntilItIsHealed(t *testing.T) {
	r := newRig(t)
	r.must(r.servers[0].SetLinkFault(network.Fault{Delay: 5 * time.Millisecond, Rate: network.Mbit}))
	if trip := r.trips(r.clients[0], r.members[0].Client, 1)[0]; trip < 11*time.Millisecond {
		t.Errorf("a round trip took %s", trip)
	}
	clearFault := func() { r.must(r.servers[0].SetLinkFault(network.Fault{})) }
	for _, heal := range []func(){clearFault, func() { r.set(0, 0) }} {
		r.must(r.servers[0].SetLinkFault(network.Fault{Hung: true}))
		r.wantSilence(r.clients[0], r.members[0].Client, func(d network.Drops) uint64 { return d.Hung })
		r.trips(r.clients[0], r.members[1].Client, 1)
		heal()
		r.fetch(1e6)
	}
}

func TestAPartitionCutsOnlyPeerPorts(t *testing.T) {
	r := newRig(t)
	r.must(r.servers[0].Cut(agent.Cut{Own: r.members[0], From: r.members[1:]}))
	dropped := func(d network.Drops) uint64 { return d.Partition }
	r.wantSilence(r.servers[1], r.members[0].Quorum, dropped)
	r.wantSilence(r.servers[0], r.members[1].Quorum, dropped)
	r.trips(r.servers[1], r.members[0].Client, 1)
	r.trips(r.clients[0], r.members[0].Quorum, 1)
	r.must(r.servers[0].Cut(agent.Cut{Own: r.members[0]}))
	r.trips(r.servers[1], r.members[0].Quorum, 1)
}

func TestAKilledProcessLosesItsHostsAndLeavesNothing(t *testing.T) {
	r := newRig(t)
	r.must(syscall.Kill(r.fabric.forwarder.Pid(), syscall.SIGKILL))
	if _, err := r.servers[0].Wait(1); err == nil || !strings.Contains(err.Error(), "forwarder") {
		t.Errorf("waiting for a server gave %v", err)
	}
	for _, h := range r.Hosts() {
		r.await("the agent to end", func() bool { return h.Err() != nil })
	}
	if _, err := r.NetworkCounters(); err == nil || !strings.Contains(err.Error(), "forwarder") {
		t.Errorf("the counters gave %v", err)
	}
	for range 2 {
		r.start()
		r.must(syscall.Kill(r.servers[0].Pid(), syscall.SIGKILL))
		<-r.servers[0].Lost()
	}
	r.must(r.Close())
	if left, _ := filepath.Glob(filepath.Join(r.dir, "*")); len(left) > 0 {
		t.Errorf("left behind: %q", left)
	}
}

func reportLateness(b *testing.B, c network.Counters) {
	b.ReportMetric(c.Late.Quantile(0.5).Seconds()*1e6, "late-p50-µs")
	b.ReportMetric(c.Late.Quantile(0.99).Seconds()*1e6, "late-p99-µs")
	b.ReportMetric(c.CPU.Seconds()*1e6/float64(c.Packets), "cpu-µs/packet")
}

// BenchmarkRoundTrips compares round trips with what was asked.
func BenchmarkRoundTrips(b *testing.B) {
	for _, asked := range []time.Duration{time.Millisecond, 10 * time.Millisecond, 100 * time.Millisecond} {
		b.Run(asked.String(), func(b *testing.B) {
			r := newRig(b)
			r.set(1000*network.Mbit, asked)
			before := r.counters()
			var trips []time.Duration
			for b.Loop() {
				trips = append(trips, r.trips(r.clients[0], r.members[0].Client, 1)...)
			}
			slices.Sort(trips)
			b.ReportMetric(float64(trips[len(trips)/2])/float64(asked), "p50/asked")
			b.ReportMetric(float64(trips[len(trips)*9/10])/float64(asked), "p90/asked")
			reportLateness(b, r.counters().Since(before))
		})
	}
}

// BenchmarkOneFlow compares what a connection carries, once it has sped up, with the most that a gigabit link can.
func BenchmarkOneFlow(b *testing.B) {
	const bytes, rate = 500e6, 1000 * network.Mbit
	for _, trip := range []time.Duration{time.Millisecond, 10 * time.Millisecond, 100 * time.Millisecond} {
		b.Run(trip.String(), func(b *testing.B) {
			r := newRig(b)
			r.set(rate, trip)
			var took time.Duration
			for b.Loop() {
				took += r.fetch(bytes)
			}
			c := r.counters()
			b.ReportMetric(float64(b.N)*bytes/2*8/took.Seconds()/(float64(rate)*1448/1538), "got/most")
			b.ReportMetric(c.CPU.Seconds()/(float64(c.Bytes)*8/1e9), "cpu-s/Gbit")
			b.ReportMetric(float64(c.Drops.Queue+c.Drops.Overrun), "drops")
			reportLateness(b, c)
		})
	}
}
