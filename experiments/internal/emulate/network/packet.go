package network

import (
	"encoding/binary"
	"time"
)

const (
	// A packet socket puts a virtio_net_hdr before each frame.
	// With it, many TCP segments pass as one, with no checksum.
	virtioBytes, virtioSegmentSizeAt = 10, 4
	ethernetBytes, ipBytes, tcpBytes = 14, 20, 20
	protocolTCP                      = 6
	// shortFrameBytes is what Ethernet pads a frame to.
	shortFrameBytes = 60
	// slotBytes bounds a packet, with what the kernel puts before it.
	slotBytes = 16 << 10
)

// header is what the model knows of a packet.
type header struct {
	from, to int
	// The ports are 0 unless it is TCP.
	fromPort, toPort uint16
	// wireBytes is for all the frames that a real link would carry.
	wireBytes int
}

// parse reads a virtio header and an Ethernet frame of IPv4. It fails for one that is for none of the hosts.
func parse(data []byte, from, hosts int) (h header, ok bool) {
	if len(data) < virtioBytes+ethernetBytes+ipBytes {
		return h, false
	}
	frame := data[virtioBytes:]
	ip := frame[ethernetBytes:]
	h = header{from: from, to: int(ip[19]) - 1, wireBytes: max(len(frame), shortFrameBytes) + framingBytes}
	if h.to < 0 || h.to >= hosts || Address(h.to).As4() != [4]byte(ip[16:20]) {
		return h, false
	}
	ipLength := 4 * int(ip[0]&0xf)
	if ip[9] != protocolTCP || len(ip) < ipLength+tcpBytes {
		return h, true
	}
	tcp := ip[ipLength:]
	h.fromPort, h.toPort = binary.BigEndian.Uint16(tcp), binary.BigEndian.Uint16(tcp[2:])
	headers := ethernetBytes + ipLength + 4*int(tcp[12]>>4)
	if segment := int(binary.NativeEndian.Uint16(data[virtioSegmentSizeAt:])); segment > 0 && len(frame) > headers {
		furtherFrames := (len(frame) - headers - 1) / segment
		h.wireBytes += furtherFrames * (headers + framingBytes)
	}
	return h, true
}

// packet is one in flight.
type packet struct {
	header
	data []byte
	// due is when its last bit arrives. Until it is queued, that takes the destination's link to be idle.
	due    time.Duration
	queued bool
	// number keeps packets that are due together in the order of their sending.
	number uint64
}

// flight is a heap of packets, with the first that is due on top.
type flight []*packet

func (f flight) Len() int      { return len(f) }
func (f flight) Swap(i, j int) { f[i], f[j] = f[j], f[i] }
func (f *flight) Push(p any)   { *f = append(*f, p.(*packet)) }

func (f flight) Less(i, j int) bool {
	return f[i].due < f[j].due || f[i].due == f[j].due && f[i].number < f[j].number
}

func (f *flight) Pop() any {
	last := (*f)[len(*f)-1]
	*f = (*f)[:len(*f)-1]
	return last
}

// poolBytesMax bounds the memory of packets in flight. It holds 10 Gbit/s for 400 ms.
const poolBytesMax = 512 << 20

// bufferBytes has room for an acknowledgement, a frame, a few, and the largest packet.
var bufferBytes = [...]int{256, 2 << 10, 6 << 10, slotBytes}

// pool reuses packets, so that forwarding allocates nothing once it is under way.
type pool struct {
	free      [len(bufferBytes)][]*packet
	usedBytes int
}

func sizeClass(bytes int) (class int) {
	for bufferBytes[class] < bytes {
		class++
	}
	return class
}

// copyOf returns nil if there is no room.
func (p *pool) copyOf(data []byte) *packet {
	class := sizeClass(len(data))
	if p.usedBytes+bufferBytes[class] > poolBytesMax {
		return nil
	}
	p.usedBytes += bufferBytes[class]
	if len(p.free[class]) == 0 {
		p.free[class] = append(p.free[class], &packet{data: make([]byte, bufferBytes[class])})
	}
	last := len(p.free[class]) - 1
	taken := p.free[class][last]
	p.free[class] = p.free[class][:last]
	*taken = packet{data: append(taken.data[:0], data...)}
	return taken
}

func (p *pool) release(used *packet) {
	class := sizeClass(len(used.data))
	p.usedBytes -= bufferBytes[class]
	p.free[class] = append(p.free[class], used)
}
