package disk

import "golang.org/x/sys/unix"

const architecture = unix.AUDIT_ARCH_AARCH64

// ownRules are for the calls that other architectures lack.
var ownRules []rule
