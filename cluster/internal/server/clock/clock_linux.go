package clock

import "golang.org/x/sys/unix"

// uptimeClock goes on while the machine is suspended.
const uptimeClock = unix.CLOCK_BOOTTIME
