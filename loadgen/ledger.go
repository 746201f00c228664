package loadgen

import (
	"fmt"

	"zklab/internal/wire"
)

// ledger is what one client knows of its node. Nobody else writes the node,
// so its version must count the client's acknowledged writes, and at most
// those in doubt besides.
type ledger struct {
	// node is the path under the chroot, and size the length of its data.
	node string
	size int

	// version is the latest that the node is known to have had, and mzxid, if not 0, the write that made it.
	version int32
	mzxid   wire.Zxid
	// data is what that write sent, unless dataUnknown.
	data        dataOffset
	dataUnknown bool
	// doubts counts the writes since then that may or may not have been applied.
	doubts int64

	// childrenLeast and childrenMost bound its children at the end of the run.
	childrenLeast, childrenMost int

	acknowledged, ordered int64
	// writeFault and orderFault are the first violations seen.
	writeFault, orderFault error
}

// wrote notes an acknowledged write. A session's writes apply in order, so it settles all doubts before it.
func (l *ledger) wrote(version int32, mzxid wire.Zxid, data dataOffset) {
	l.expect(version, 1)
	l.version, l.mzxid, l.data, l.dataUnknown, l.doubts = version, mzxid, data, false, 0
	l.acknowledged++
}

// saw notes a read that followed all the writes noted so far.
func (l *ledger) saw(version int32, mzxid wire.Zxid, size int) {
	switch {
	case size != l.size:
		l.faultf("it holds %d bytes, and every write had %d", size, l.size)
	case version != l.version:
		l.expect(version, 0)
		l.doubts = max(l.doubts-int64(version-l.version), 0)
		l.version, l.dataUnknown = version, true
	case mzxid != l.mzxid && l.mzxid != 0:
		l.faultf("version %d was written at zxid %s and later at %s: a write was lost", version, l.mzxid, mzxid)
	}
	l.mzxid = mzxid
}

// sawChildren tests the node's children, at the end of the run, against the client's creates and deletes.
func (l *ledger) sawChildren(n int) {
	switch {
	case n < l.childrenLeast:
		l.faultf("it has %d children where at least %d were due: a create was lost", n, l.childrenLeast)
	case n > l.childrenMost:
		l.faultf("it has %d children where at most %d were due: a delete was lost, or a create applied twice",
			n, l.childrenMost)
	}
}

// expect tests a version that follows this many writes since the last one known.
func (l *ledger) expect(version, writes int32) {
	// The difference stays right when versions wrap around.
	switch extra := int64(version - l.version - writes); {
	case extra < 0:
		l.faultf("it is at version %d where %d was due: a write was lost", version, l.version+writes)
	case extra > l.doubts:
		l.faultf("it is at version %d where %d was due, with %d writes in doubt: a write was applied twice", version, l.version+writes, l.doubts)
	}
}

func (l *ledger) faultf(format string, args ...any) {
	if l.writeFault == nil {
		l.writeFault = fmt.Errorf("%s: %w", l.node, fmt.Errorf(format, args...))
	}
}
