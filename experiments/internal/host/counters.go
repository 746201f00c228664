package host

import (
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/prometheus/procfs/blockdevice"
	"github.com/shirou/gopsutil/v4/cpu"
	network "github.com/shirou/gopsutil/v4/net"
)

// Counters only grow, so two readings give a rate. One that the system withholds stays 0.
type Counters struct {
	// Own is the processor time of this process.
	Own time.Duration
	// Busy is that of all programs, with what a hypervisor took. It is over the Processors that this
	// process may run on, of which a quota may give it only a part.
	Busy       time.Duration
	Processors int
	// SentBytes and ReceivedBytes are of one link.
	SentBytes, ReceivedBytes uint64
	// Disks has how long each device has had work.
	Disks map[string]time.Duration
}

// Count reads the counters of the machine and of a link.
func Count(link string) Counters {
	c := Counters{Processors: runtime.NumCPU(), Disks: map[string]time.Duration{}}
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // It fails only for bad arguments.
	c.Own = time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	each, _ := cpu.Times(true)
	each = within(each, affinity())
	c.Processors = max(c.Processors, len(each))
	for _, t := range each {
		c.Busy += time.Duration((t.User + t.Nice + t.System + t.Irq + t.Softirq + t.Steal) * float64(time.Second))
	}
	if link != "" {
		links, _ := network.IOCounters(true)
		if i := slices.IndexFunc(links, func(l network.IOCountersStat) bool { return l.Name == link }); i >= 0 {
			c.SentBytes, c.ReceivedBytes = links[i].BytesSent, links[i].BytesRecv
		}
	}
	if devices, err := blockdevice.NewDefaultFS(); err == nil {
		disks, _ := devices.ProcDiskstats()
		for _, d := range disks {
			if d.IOsTotalTicks > 0 {
				c.Disks[d.DeviceName] = time.Duration(d.IOsTotalTicks) * time.Millisecond
			}
		}
	}
	return c
}

// LinkOf names the network interface that has an address or, without one,
// that leads toward another. It is empty for loopback, and if there is none.
func LinkOf(own, toward netip.Addr) string {
	if !own.IsValid() && toward.IsValid() {
		// Connecting a datagram socket picks a route, and sends nothing.
		if conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(netip.AddrPortFrom(toward, 1))); err == nil {
			own = conn.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap()
			conn.Close()
		}
	}
	links, _ := net.Interfaces()
	for _, link := range links {
		addresses, _ := link.Addrs()
		for _, address := range addresses {
			if prefix, err := netip.ParsePrefix(address.String()); err == nil && prefix.Addr() == own && !own.IsLoopback() {
				return link.Name
			}
		}
	}
	return ""
}

// LinkMbit returns the speed that a link reports, or 0.
func LinkMbit(link string) float64 {
	text, _ := os.ReadFile(filepath.Join("/sys/class/net", link, "speed"))
	speed, _ := strconv.ParseFloat(strings.TrimSpace(string(text)), 64)
	return max(speed, 0)
}
