package disk

import "golang.org/x/sys/unix"

const architecture = unix.AUDIT_ARCH_X86_64

// ownRules are for the calls that other architectures lack.
var ownRules = []rule{{call: unix.SYS_OPEN, argument: 1, flags: unix.O_DSYNC, name: "O_SYNC or O_DSYNC"}}
