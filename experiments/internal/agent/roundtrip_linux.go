package agent

import (
	"net"
	"time"

	"golang.org/x/sys/unix"
)

// handshakeTime returns the one round trip that the kernel has timed on a new connection, or 0.
func handshakeTime(conn *net.TCPConn) (trip time.Duration) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return 0
	}
	_ = raw.Control(func(socket uintptr) {
		if info, err := unix.GetsockoptTCPInfo(int(socket), unix.IPPROTO_TCP, unix.TCP_INFO); err == nil {
			trip = time.Duration(info.Rtt) * time.Microsecond
		}
	})
	return trip
}
