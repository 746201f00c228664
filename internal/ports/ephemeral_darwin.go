package ports

import "syscall"

// ephemeralPorts returns the range that the kernel gives to outgoing connections.
func ephemeralPorts() (low, high int) {
	first, firstErr := syscall.SysctlUint32("net.inet.ip.portrange.first")
	last, lastErr := syscall.SysctlUint32("net.inet.ip.portrange.last")
	if firstErr != nil || lastErr != nil {
		return 49152, 65535
	}
	return int(first), int(last)
}
