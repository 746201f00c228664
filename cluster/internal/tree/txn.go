package tree

import (
	"time"

	"zklab/cluster/internal/limit"
	"zklab/internal/wire"
)

// txnKind is the first byte of a transaction. Logs store it, so a value never
// changes its meaning: a new layout takes a new kind, which an older server refuses.
type txnKind byte

// Each comment gives the fields that follow, in the encoding of package wire.
const (
	txnEmpty        txnKind = 1 // nothing
	txnRefused      txnKind = 2 // code
	txnRefusedMulti txnKind = 3 // entries, index of the one that failed, its code
	txnSync         txnKind = 4 // path
	txnConnect      txnKind = 5 // session
	txnClose        txnKind = 6 // session id
	txnConfig       txnKind = 7 // time, text
	txnWrite        txnKind = 8 // time, one step
	txnMulti        txnKind = 9 // time, steps to the end
)

// A step is one byte, which is the opcode that its result has in a multi, and then:
//
//	create, create2   path, data, ACL, lifetime
//	delete            path
//	setData           path, data
//	setACL            path, ACL
//	check             nothing
//
// It holds no versions or counts. Snapshots are exact, so Apply sees the very
// state that Prepare saw and works them out again.

// TransactionBytesMax is the most that Prepare appends for a body of that size.
func TransactionBytesMax(bodyBytes int) int { return 3*bodyBytes + limit.ACLGrowthBytes + 64 }

// AppendOpening appends the transaction that opens an epoch. Unless configText
// is empty, it sets /zookeeper/config as a reconfig does. Apply it before
// making the epoch's Preparer.
func AppendOpening(dst []byte, configText string, now time.Time) []byte {
	if configText == "" {
		return append(dst, byte(txnEmpty))
	}
	return appendConfig(dst, configText, now)
}

func appendConfig(dst []byte, text string, now time.Time) []byte {
	return wire.AppendString(wire.AppendInt64(append(dst, byte(txnConfig)), now.UnixMilli()), text)
}

func appendRefusal(dst []byte, code wire.Code) []byte {
	return wire.AppendInt32(append(dst, byte(txnRefused)), code)
}
