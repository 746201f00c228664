package network

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// ring is a packet socket, and the memory in which the kernel puts what it receives, with the time of each packet.
// Reading takes no system call, and the machine's limit on a socket's buffer does not apply.
type ring struct {
	socket int
	memory []byte
	// next is the offset of the slot to be read.
	next int
}

func openRing(link, slots int) (socket int, err error) {
	socket, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return 0, fmt.Errorf("cannot open a packet socket: %w", err)
	}
	size := unix.TpacketReq{Frame_size: slotBytes, Frame_nr: uint32(slots)}
	size.Block_size = uint32(max(slotBytes, os.Getpagesize()))
	size.Block_nr = size.Frame_nr * slotBytes / size.Block_size
	ipv4 := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_IP))
	err = errors.Join(
		unix.SetsockoptInt(socket, unix.SOL_PACKET, unix.PACKET_VERSION, unix.TPACKET_V2),
		unix.SetsockoptInt(socket, unix.SOL_PACKET, unix.PACKET_VNET_HDR, 1),
		unix.SetsockoptTpacketReq(socket, unix.SOL_PACKET, unix.PACKET_RX_RING, &size),
		unix.Bind(socket, &unix.SockaddrLinklayer{Protocol: ipv4, Ifindex: link}),
	)
	if err != nil {
		unix.Close(socket)
		return 0, fmt.Errorf("cannot set up a packet socket: %w", err)
	}
	return socket, nil
}

// receiveRing takes the socket that Plug sent down a cable.
func receiveRing(cable, slots int) (*ring, error) {
	control := make([]byte, unix.CmsgSpace(4))
	_, length, _, _, err := unix.Recvmsg(cable, make([]byte, 1), control, unix.MSG_DONTWAIT)
	if err != nil {
		return nil, os.NewSyscallError("recvmsg", err)
	}
	messages, err := unix.ParseSocketControlMessage(control[:length])
	if err != nil || len(messages) != 1 {
		return nil, errors.New("its agent sent no socket")
	}
	sockets, err := unix.ParseUnixRights(&messages[0])
	if err != nil {
		return nil, err
	}
	memory, err := unix.Mmap(sockets[0], 0, slots*slotBytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	return &ring{socket: sockets[0], memory: memory}, os.NewSyscallError("mmap", err)
}

func (r *ring) slot() *unix.Tpacket2Hdr {
	return (*unix.Tpacket2Hdr)(unsafe.Pointer(&r.memory[r.next]))
}

func (r *ring) isEmpty() bool { return atomic.LoadUint32(&r.slot().Status)&unix.TP_STATUS_USER == 0 }

// peek returns the next packet, which is valid until advance, and the time of day at which it was sent.
func (r *ring) peek() (data []byte, sent time.Time, whole bool) {
	slot := r.slot()
	frame := r.next + int(slot.Mac)
	data = r.memory[frame-virtioBytes : frame+int(slot.Snaplen)]
	return data, time.Unix(int64(slot.Sec), int64(slot.Nsec)), slot.Snaplen == slot.Len
}

func (r *ring) advance() {
	atomic.StoreUint32(&r.slot().Status, unix.TP_STATUS_KERNEL)
	r.next = (r.next + slotBytes) % len(r.memory)
}

// write hands a packet to the host. It never blocks, so Go's scheduler need not know of the call.
func (r *ring) write(data []byte) bool {
	first := unsafe.Pointer(&data[0])
	_, _, errno := unix.RawSyscall(unix.SYS_WRITE, uintptr(r.socket), uintptr(first), uintptr(len(data)))
	return errno == 0
}

// takeDrops returns how many packets found the ring full since the last call.
func (r *ring) takeDrops() (uint64, error) {
	stats, err := unix.GetsockoptTpacketStats(r.socket, unix.SOL_PACKET, unix.PACKET_STATISTICS)
	if err != nil {
		return 0, os.NewSyscallError("getsockopt", err)
	}
	return uint64(stats.Drops), nil
}
