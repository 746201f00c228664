package cluster_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"testing"

	"zklab/internal/client"
	"zklab/internal/membership"
	rig "zklab/internal/testensemble"
	"zklab/internal/wire"
)

func TestMaxClientCnxns(t *testing.T) {
	t.Parallel()
	s := standalone(t, "maxClientCnxns=2")
	s.Start()
	first, second := connect(t, s), connect(t, s)
	_, err := client.Connect(t.Context(), rig.At(s))
	contains(t, fmt.Sprint(err), "maxClientCnxns")
	s.AwaitLog("maxClientCnxns=2")
	first.Close()
	connect(t, s).stayed()
	second.stayed()
}

func TestBadFrameClosesOnlyItsConnection(t *testing.T) {
	t.Parallel()
	s := started(standalone(t, "jute.maxbuffer=4096"))
	bystander := connect(t, s)
	bystander.set("/", strings.Repeat("x", 4000))
	for _, bad := range [][]byte{setData("/", make([]byte, 4097), wire.AnyVersion), {0x7f, 0xff, 0xff, 0xff}, {0xff, 0xff, 0xff, 0xff}} {
		conn := attach(t, rig.At(s), client.Session{})
		_, err := conn.Write(bad)
		must(t, err)
		conn.awaitHangUp(t)
	}
	s.AwaitLog("jute.maxbuffer")
	_, stat := bystander.get("/")
	equal(t, "the length of the data", stat.DataLength, 4000)
	bystander.stayed()
}

func TestClientThatStopsReadingBlocksNoOther(t *testing.T) {
	t.Parallel()
	s := started(standalone(t))
	other := connect(t, s)
	other.set("/", strings.Repeat("x", 512<<10))
	// The replies are far more than the kernel buffers. Half of them are behind a write, and so made on the server's loop.
	const reads = 32
	read := frame(1, wire.OpGetData, wire.AppendBool(wire.AppendString(nil, "/"), true))
	stuck := []*socket{attach(t, rig.At(s), client.Session{}), attach(t, rig.At(s), client.Session{})}
	other.create("/written", 0)
	_, err1 := stuck[0].Write(slices.Repeat(read, reads))
	_, err2 := stuck[1].Write(append(setData("/written", nil, 0), slices.Repeat(read, reads)...))
	must(t, errors.Join(err1, err2))
	awaitMetric(t, s, "watch_count", 2)

	for range 20 {
		other.set("/", strings.Repeat("y", 512<<10))
		other.get("/")
	}
	other.stayed()
	for _, conn := range stuck {
		for range reads {
			_, err := conn.replies.Read()
			must(t, err)
		}
	}
	s.Stop()
}

func TestMaxCnxns(t *testing.T) {
	t.Parallel()
	s := standalone(t, "maxCnxns=1")
	s.Start()
	first := connect(t, s)
	if _, err := client.Connect(t.Context(), rig.At(s)); err == nil {
		t.Fatal("a second connection was let in")
	}
	s.AwaitLog("maxCnxns=1")
	first.stayed()
}

func TestWatchesOfOneConnectionAreBounded(t *testing.T) {
	t.Parallel()
	s := started(standalone(t, "maxClientWatchBytes=2500"))
	other, greedy := connect(t, s), attach(t, rig.At(s), client.Session{})
	path := func(n int) string { return fmt.Sprintf("/%01000d", n) }
	call := func(op wire.Op, body []byte) wire.Code {
		t.Helper()
		_, err := greedy.Write(frame(1, op, body))
		must(t, err)
		reply, err := greedy.replies.Read()
		must(t, err)
		d := wire.NewDecoder(reply)
		return d.ReplyHeader().Code
	}
	watch := func(n int) wire.Code {
		return call(wire.OpExists, wire.AppendBool(wire.AppendString(nil, path(n)), true))
	}
	equal(t, "the answers", [4]wire.Code{watch(1), watch(2), watch(3), watch(1)}, [4]wire.Code{wire.NoNode, wire.NoNode, wire.QuotaExceeded, wire.NoNode})
	equal(t, "the answer to addWatch", call(wire.OpAddWatch, wire.AppendInt32(wire.AppendString(nil, path(3)), wire.ModePersistent)), wire.QuotaExceeded)
	_, _, _, err := other.ExistsW(path(3))
	must(t, err)

	equal(t, "the answer to removeWatches", call(wire.OpRemoveWatches, wire.AppendInt32(wire.AppendString(nil, path(1)), wire.WatcherAny)), wire.OK)
	equal(t, "the answer with room again", watch(3), wire.NoNode)
	restored := wire.AppendStrings(wire.AppendStrings(wire.AppendStrings(make([]byte, 8), nil), []string{path(4)}), nil)
	equal(t, "the answer to setWatches", call(wire.OpSetWatches, restored), wire.QuotaExceeded)
	greedy.awaitHangUp(t)
	awaitMetric(t, s, "watch_count", 1)
}

func TestGarbageAndSilenceOnEveryPortHarmNoClient(t *testing.T) {
	each(t, map[string]string{"zab": "replication=zab", "frappe": "replication=frappe"}, func(t *testing.T, engine string) {
		seed := rand.Uint64()
		t.Log("seed", seed)
		random := rand.NewChaCha8([32]byte(wire.AppendInt64(make([]byte, 24), seed)))
		e, ports := rig.New(t, 3, engine), []membership.Address(nil)
		for _, s := range e.Servers {
			metrics, pprof, secure := rig.Addresses(t)
			s.Configure(slices.Concat(rig.Lines(e.Servers...), metricsKeys(metrics), []string{
				"pprofAddress=" + pprof.String(), fmt.Sprint("secureClientPort=", secure.Port), "secureClientPortAddress=" + secure.Host,
				"ssl.keyStore.location=" + identity(t), "ssl.clientAuth=none",
			})...)
			ports = append(ports, s.Client, s.Quorum, s.Election, metrics, pprof, secure)
		}
		e.Start()
		leader := e.Leader()
		bystander, w := connect(t, leader), startWriter(t, aFollower(e))
		for _, port := range ports {
			for _, preamble := range []string{"", "zklab/1 link\n\n\n\n", "zklab/1 notice\n\n"} {
				noise := make([]byte, 1000)
				_, _ = random.Read(noise) // It never fails.
				// Nothing, noise, a frame of noise, and a frame that never ends.
				for _, text := range [][]byte{nil, noise, wire.AppendBuffer(nil, noise), append(wire.AppendInt32(nil, int32(4000)), noise...)} {
					conn, err := net.Dial("tcp", port.String())
					must(t, err)
					t.Cleanup(func() { conn.Close() })
					_, err = conn.Write(append([]byte(preamble), text...))
					must(t, err)
				}
			}
			advance(t, 20, w)
		}
		w.finish(t)
		w.check(connect(t, leader))
		bystander.stayed()
		equal(t, "the leader", e.Leader(), leader)
		leader.Stop()
		connect(t, e.Leader()).create("/elected", 0)
	})
}
