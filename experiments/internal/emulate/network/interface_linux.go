package network

import (
	"errors"
	"fmt"
	"math"
	"net"
	"os"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

const (
	// A host's programs use the one end of a veth pair. The other has no address, and only the forwarder listens there.
	hostEnd, forwarderEnd = "eth0", "wire"
	// A packet is as many frames as the slowest link carries in packetTime, and at most as many as fit in a slot.
	packetTime, packetFramesMax = time.Millisecond, 11
	// burstTime is how far the kernel may run ahead of a link.
	burstTime = 2 * time.Millisecond
	// sendQueueFramesLeast is what a host's own queue holds, as Linux's txqueuelen does by default.
	sendQueueFramesLeast = 1000
)

// tcpSettings are those of a host that is set up for long, fast links.
var tcpSettings = map[string]string{
	// 1 Gbit/s for 100 ms is 12.5 MB. A sender needs twice that, and a receiver more.
	"tcp_wmem": "4096 16384 33554432",
	"tcp_rmem": "4096 131072 67108864",
	// A connection that was idle keeps its window.
	"tcp_slow_start_after_idle": "0",
	// No trial learns from the one before.
	"tcp_no_metrics_save": "1",
}

func hardwareAddress(host int) net.HardwareAddr {
	return net.HardwareAddr{2, 0, 0, 0, 0, byte(host + 1)}
}

// Plug gives this process's new network namespace its link, and sends the other end down a cable to the forwarder.
func Plug(port Port, cable *os.File) error {
	socket, err := openPort(port)
	if err != nil {
		return err
	}
	defer unix.Close(socket)
	return os.NewSyscallError("sendmsg", unix.Sendmsg(int(cable.Fd()), []byte{0}, unix.UnixRights(socket), nil, 0))
}

func openPort(port Port) (socket int, err error) {
	own := &netlink.Veth{LinkAttrs: netlink.NewLinkAttrs(), PeerName: forwarderEnd, PeerTxQLen: -1}
	own.Name, own.HardwareAddr, own.GSOMaxSegs = hostEnd, hardwareAddress(port.Host), packetFramesMax
	if err := netlink.LinkAdd(own); err != nil {
		return 0, fmt.Errorf("cannot make a veth pair, which needs the kernel's module veth: %w", err)
	}
	for _, name := range []string{"lo", forwarderEnd, hostEnd} {
		if err := netlink.LinkSetUp(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: name}}); err != nil {
			return 0, fmt.Errorf("cannot bring up %s: %w", name, err)
		}
	}
	if err := addRoutes(own, port); err != nil {
		return 0, err
	}
	other, err := netlink.LinkByName(forwarderEnd)
	if err != nil {
		return 0, err
	}
	return openRing(other.Attrs().Index, port.slots())
}

func addRoutes(link netlink.Link, port Port) error {
	own := &net.IPNet{IP: Address(port.Host).AsSlice(), Mask: net.CIDRMask(24, 32)}
	if err := netlink.AddrAdd(link, &netlink.Addr{IPNet: own, Flags: unix.IFA_F_NOPREFIXROUTE}); err != nil {
		return fmt.Errorf("cannot add an address: %w", err)
	}
	// A namespace inherits the machine's congestion control. Naming Linux's default makes all machines alike.
	all := &net.IPNet{IP: own.IP.Mask(own.Mask), Mask: own.Mask}
	route := netlink.Route{LinkIndex: link.Attrs().Index, Dst: all, Scope: netlink.SCOPE_LINK, Congctl: "cubic"}
	if err := netlink.RouteAdd(&route); err != nil {
		return fmt.Errorf("cannot add a route, which needs the kernel's module tcp_cubic: %w", err)
	}
	// Fixed neighbours need no ARP, and do not count against the kernel's limit for all namespaces.
	for host := range port.Hosts {
		neighbour := netlink.Neigh{
			LinkIndex: link.Attrs().Index, State: netlink.NUD_PERMANENT,
			IP: Address(host).AsSlice(), HardwareAddr: hardwareAddress(host),
		}
		if err := netlink.NeighSet(&neighbour); err != nil {
			return fmt.Errorf("cannot add a neighbour: %w", err)
		}
	}
	return nil
}

// TuneTCP lets connections of this process's network namespace fill a link with a delay.
func TuneTCP() error {
	for name, value := range tcpSettings {
		err := os.WriteFile("/proc/sys/net/ipv4/"+name, []byte(value), 0)
		if errors.Is(err, unix.EROFS) {
			return fmt.Errorf("cannot set up TCP for links with a delay: %w; %s", err, adviceReadOnly)
		}
		if err != nil {
			return fmt.Errorf("cannot set up TCP for links with a delay: %w", err)
		}
	}
	return nil
}

// Shape fits what this process's network namespace sends to its link.
//
// The model alone would keep the rate. But a real host holds its senders back
// when its own link is full, where a switch drops their packets. A token
// bucket of the same rate does that here, and so the model's queue stays short.
//
// The bucket's queue must have room for every connection. TCP lets each keep a few packets there,
// and sends more as those leave, so the queue is only as long as the connections are many. But a
// connection that finds it full, with nothing in flight, tries again only after half a second.
// Those that have a place keep refilling it meanwhile, and the others starve.
func Shape(l Link) error {
	link, err := netlink.LinkByName(hostEnd)
	if err != nil {
		return err
	}
	frames := packetFramesMax
	if l.Slowest > 0 {
		frames = min(frames, max(1, l.Slowest.bytesIn(packetTime)/frameBytes))
	}
	if err := netlink.LinkSetGSOMaxSegs(link, frames); err != nil {
		return fmt.Errorf("cannot limit the size of packets: %w", err)
	}
	if l.Rate == 0 {
		return removeBucket(link)
	}
	root := netlink.QdiscAttrs{LinkIndex: link.Attrs().Index, Parent: netlink.HANDLE_ROOT}
	// With the same handle each time, a change keeps the packets that wait.
	root.Handle = netlink.MakeHandle(1, 0)
	// The kernel does not count the framing.
	bytesPerSecond := uint64(math.Ceil(float64(l.Rate) / 8 * frameBytes / (frameBytes + framingBytes)))
	burst := uint32(min(max(2*frameBytes, l.Rate.bytesIn(burstTime)), math.MaxInt32))
	queueBytes := max(sendQueueFramesLeast*frameBytes, l.Rate.bytesIn(l.Queue))
	bucket := &netlink.Tbf{
		QdiscAttrs: root, Rate: bytesPerSecond,
		Buffer: netlink.Xmittime(bytesPerSecond, burst), Limit: uint32(min(queueBytes, math.MaxInt32)),
	}
	if err := netlink.QdiscReplace(bucket); err != nil {
		return fmt.Errorf("cannot limit a link's rate, which needs the kernel's module sch_tbf: %w", err)
	}
	return nil
}

func removeBucket(link netlink.Link) error {
	queues, err := netlink.QdiscList(link)
	if err != nil {
		return err
	}
	for _, queue := range queues {
		if queue.Type() == "tbf" {
			return netlink.QdiscDel(queue)
		}
	}
	return nil
}
