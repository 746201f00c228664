package clock

import "golang.org/x/sys/unix"

// uptimeClock goes on while the machine sleeps, unlike the clock of the same name on Linux.
const uptimeClock = unix.CLOCK_MONOTONIC
