package agent

import (
	"net"
	"time"
)

// handshakeTime returns 0, since this kernel tells only whole milliseconds.
func handshakeTime(*net.TCPConn) time.Duration { return 0 }
