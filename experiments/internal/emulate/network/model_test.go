package network

import (
	"encoding/binary"
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

const (
	ms, us = time.Millisecond, time.Microsecond
	// A full frame takes a millisecond at frameRate.
	frame     = frameBytes + framingBytes
	frameRate = Rate(frame * 8 * 1000)
)

func newModel(delay time.Duration, rates ...Rate) *model {
	row := slices.Repeat([]time.Duration{delay}, len(rates))
	m := &model{}
	m.reset(Network{Rates: rates, Delays: slices.Repeat([][]time.Duration{row}, len(rates))})
	return m
}

func (m *model) sendFrames(from, to, count int, at time.Duration) {
	for range count {
		m.send(header{from: from, to: to, wireBytes: frame}, []byte{0}, at)
	}
}

func (m *model) arrivals(until time.Duration) (all []packet) {
	for p := m.receive(until); p != nil; p = m.receive(until) {
		all = append(all, *p)
		m.pool.release(p)
	}
	return all
}

func wantArrivals(t *testing.T, m *model, want ...time.Duration) {
	t.Helper()
	var got []time.Duration
	for _, p := range m.arrivals(time.Hour) {
		got = append(got, p.due.Round(us))
	}
	if !slices.Equal(got, want) {
		t.Errorf("packets arrived at %v, want %v", got, want)
	}
}

func TestFramesWaitForEachLink(t *testing.T) {
	m := newModel(10*ms, frameRate, 0, 0)
	m.sendFrames(0, 1, 1, 0)
	m.sendFrames(0, 2, 1, 0)
	if early := m.arrivals(11*ms - us); len(early) > 0 {
		t.Errorf("a packet came early: %+v", early)
	}
	wantArrivals(t, m, 11*ms, 12*ms)

	m.sendFrames(1, 0, 1, time.Second)
	m.sendFrames(2, 0, 1, time.Second)
	wantArrivals(t, m, 1011*ms, 1012*ms)
}

func TestALargePacketArrivesAsItsLastFrameWould(t *testing.T) {
	const slow, fast = frameRate, 2 * frameRate
	for _, rates := range [][]Rate{{slow, slow}, {slow, fast}, {fast, slow}, {0, slow}} {
		apart, whole := newModel(ms, rates...), newModel(ms, rates...)
		apart.sendFrames(0, 1, 10, 0)
		whole.send(header{from: 0, to: 1, wireBytes: 10 * frame}, []byte{0}, 0)
		wantArrivals(t, whole, apart.arrivals(time.Hour)[9].due.Round(us))
	}
}

func TestAFarPacketDoesNotHoldUpANearOne(t *testing.T) {
	m := &model{}
	m.reset(Network{Rates: []Rate{frameRate, 0, 0}, Delays: [][]time.Duration{{0, 0, 0}, {50 * ms, 0, 0}, {ms, 0, 0}}})
	m.sendFrames(1, 0, 1, 0)
	m.sendFrames(2, 0, 1, ms)
	wantArrivals(t, m, 3*ms, 51*ms)
}

func TestAQueueHoldsARoundTrip(t *testing.T) {
	for _, rates := range [][]Rate{{frameRate, 0}, {0, frameRate}} {
		m := newModel(50*ms, rates...)
		m.sendFrames(0, 1, 300, 0)
		if got := len(m.arrivals(time.Hour)); got < 100 || got > 102 || m.drops != (Drops{Queue: uint64(300 - got)}) {
			t.Errorf("at rates %v, %d frames passed, with drops %+v", rates, got, m.drops)
		}
	}
}

func TestFaultsCountInBothDirections(t *testing.T) {
	for _, c := range []struct {
		fault Fault
		want  []time.Duration
		drops Drops
	}{
		{Fault{Delay: 5 * ms}, []time.Duration{7 * ms, 7 * ms}, Drops{}},
		{Fault{Rate: frameRate / 4}, []time.Duration{5 * ms, 5 * ms}, Drops{}},
		{Fault{Rate: frameRate * 4}, []time.Duration{2 * ms, 2 * ms}, Drops{}},
		{Fault{Loss: 1}, nil, Drops{Loss: 2}},
		{Fault{Hung: true}, nil, Drops{Hung: 2}},
	} {
		m := newModel(ms, frameRate, 0, 0)
		m.setFault(0, c.fault, 0)
		m.sendFrames(1, 2, 1, 0)
		m.sendFrames(0, 1, 1, 0)
		m.sendFrames(1, 0, 1, 0)
		wantArrivals(t, m, append([]time.Duration{ms}, c.want...)...)
		if m.drops != c.drops {
			t.Errorf("%+v dropped %+v", c.fault, m.drops)
		}
	}
}

func TestHealingEndsALongDelay(t *testing.T) {
	m := newModel(ms, 0, 0)
	m.setFault(0, Fault{Delay: time.Minute}, 0)
	m.sendFrames(0, 1, 1, 0)
	m.setFault(0, Fault{}, 100*ms)
	m.sendFrames(0, 1, 1, 200*ms)
	wantArrivals(t, m, 121*ms, 201*ms)
}

func TestLossAndJitterFollowTheSeed(t *testing.T) {
	delays := func(seed uint64) (all []time.Duration) {
		m := newModel(10*ms, 0, 0)
		m.network.Jitter, m.network.Seed = 2*ms, seed
		m.reset(m.network)
		m.setFault(1, Fault{Loss: 0.2}, 0)
		for i := range time.Duration(5000) {
			m.sendFrames(0, 1, 1, i*time.Second)
		}
		for _, p := range m.arrivals(2 * time.Hour) {
			all = append(all, p.due%time.Second)
		}
		return all
	}
	got := delays(1)
	if !slices.Equal(got, delays(1)) || slices.Equal(got, delays(2)) {
		t.Error("the seed does not decide")
	}
	slices.Sort(got)
	least, median, most := got[0].Round(100*us), got[len(got)/2].Round(500*us), got[len(got)-1].Round(100*us)
	if len(got) < 3900 || len(got) > 4100 || least != 8*ms || median != 10*ms || most != 12*ms {
		t.Errorf("%d packets took %s, %s and %s", len(got), least, median, most)
	}
}

func TestABlockDropsOnlyItsPorts(t *testing.T) {
	m := newModel(0, 0, 0, 0)
	m.hosts[0].blocks = []Block{{From: Address(1), FromPorts: []uint16{1}, ToPorts: []uint16{2}}}
	dropped := []header{{from: 1, fromPort: 1, toPort: 9}, {from: 1, fromPort: 9, toPort: 2}}
	passed := []header{
		{from: 1, fromPort: 2, toPort: 1}, {from: 2, fromPort: 1, toPort: 2}, {to: 1, fromPort: 1, toPort: 2},
	}
	for _, h := range slices.Concat(dropped, passed) {
		m.send(h, []byte{0}, 0)
	}
	got := m.arrivals(0)
	has := func(p packet, h header) bool { return p.header == h }
	if !slices.EqualFunc(got, passed, has) || m.drops.Partition != 2 {
		t.Errorf("got %+v, with drops %+v", got, m.drops)
	}
}

func TestPacketsKeepTheirOrderAndAreAllCounted(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rate := rapid.SampledFrom([]Rate{0, Mbit, frameRate, 1000 * Mbit})
		span := rapid.SampledFrom([]time.Duration{0, 10 * us, ms, 100 * ms})
		m := newModel(span.Draw(t, "delay"), rapid.SliceOfN(rate, 3, 3).Draw(t, "rates")...)
		m.network.Jitter = span.Draw(t, "jitter")
		var now time.Duration
		var got []packet
		sent := rapid.IntRange(1, 300).Draw(t, "packets")
		for range sent {
			from := rapid.IntRange(0, 2).Draw(t, "from")
			h := header{from: from, to: (from + rapid.IntRange(1, 2).Draw(t, "to")) % 3}
			h.wireBytes = rapid.IntRange(84, 11*frame).Draw(t, "bytes")
			m.send(h, []byte{0}, now)
			if rapid.IntRange(0, 9).Draw(t, "fault") == 9 {
				m.setFault(from, Fault{Delay: span.Draw(t, "extra"), Rate: rate.Draw(t, "lower")}, now)
			}
			now += span.Draw(t, "gap") / 10
			got = append(got, m.arrivals(now)...)
		}
		got = append(got, m.arrivals(time.Hour)...)
		var last [3][3]uint64
		for _, p := range got {
			if p.number < last[p.from][p.to] {
				t.Fatalf("packet %d overtook %d", last[p.from][p.to], p.number)
			}
			last[p.from][p.to] = p.number
		}
		if len(got)+int(m.drops.Queue) != sent || m.pool.usedBytes != 0 {
			t.Fatalf("of %d, %d arrived, with %+v and %d bytes held", sent, len(got), m.drops, m.pool.usedBytes)
		}
	})
}

func tcpPacket(to, payload, segment int) []byte {
	data := make([]byte, virtioBytes+ethernetBytes+ipBytes+32+payload)
	binary.NativeEndian.PutUint16(data[virtioSegmentSizeAt:], uint16(segment))
	ip := data[virtioBytes+ethernetBytes:]
	ip[0], ip[9] = 0x45, protocolTCP
	copy(ip[16:], Address(to).AsSlice())
	copy(ip[ipBytes:], []byte{0, 7, 0, 8})
	ip[ipBytes+12] = 8 << 4
	return data
}

func TestAPacketIsChargedForItsFrames(t *testing.T) {
	for payload, want := range map[int]int{0: 90, 1448: frame, 1449: frame + 91, 14480: 10 * frame} {
		if got, ok := parse(tcpPacket(1, payload, 1448), 0, 2); !ok || got != (header{0, 1, 7, 8, want}) {
			t.Errorf("%d bytes gave %+v, want %d on the wire", payload, got, want)
		}
	}
	for _, data := range [][]byte{tcpPacket(2, 0, 0), tcpPacket(-1, 0, 0), tcpPacket(1, 0, 0)[:30]} {
		if got, ok := parse(data, 0, 2); ok {
			t.Errorf("a packet for no host gave %+v", got)
		}
	}
}

func TestForwardingAllocatesNothing(t *testing.T) {
	m, data := newModel(ms, frameRate, frameRate), tcpPacket(1, 5000, 1448)
	var now time.Duration
	allocations := testing.AllocsPerRun(100, func() {
		h, _ := parse(data, 0, 2)
		m.send(h, data, now)
		now += time.Second
		m.pool.release(m.receive(now))
	})
	if allocations > 0 {
		t.Errorf("a packet takes %g allocations", allocations)
	}
}

func TestLatenessOfAWindow(t *testing.T) {
	var c Counters
	c.Late.add(time.Hour)
	before := c
	for i := range time.Duration(100) {
		c.Late.add((i + 1) * 10 * us)
	}
	late := c.Since(before).Late
	for share, want := range map[float64]time.Duration{0.5: 500 * us, 0.99: 990 * us} {
		if got := late.Quantile(share); got < want || got > want*11/10 {
			t.Errorf("quantile %g is %s, want %s", share, got, want)
		}
	}
	if none := c.Since(c).Late; late.Mean() != 505*us || none.Mean() != 0 || none.Quantile(0.99) != 0 {
		t.Errorf("the mean is %s, and with no packets %s", late.Mean(), none.Mean())
	}
}

func TestBadInputIsRefused(t *testing.T) {
	two := []Rate{0, 0}
	for _, n := range []Network{
		{}, {Rates: []Rate{0, -1}}, {Rates: []Rate{0, Rate(math.NaN())}}, {Rates: two, Jitter: -1},
		{Rates: two, Delays: [][]time.Duration{{0, 0}}}, {Rates: two, Delays: [][]time.Duration{{0, 0}, {0}}},
		{Rates: two, Delays: [][]time.Duration{{0, 0}, {-1, 0}}},
	} {
		if n.Check(2) == nil {
			t.Errorf("%+v passed", n)
		}
	}
	for _, f := range []Fault{{Delay: -1}, {Rate: -1}, {Loss: 1.5}, {Loss: math.NaN()}} {
		if f.Check() == nil {
			t.Errorf("%+v passed", f)
		}
	}
}
