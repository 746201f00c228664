package loadgen

import (
	"fmt"
	"strconv"

	"zklab/internal/wire"
)

// lifetimeMillis is the TTL of createTTL, which outlasts any run.
const lifetimeMillis int64 = 7 * 24 * 3600 * 1000

// appendRequest appends the frame of a generated request.
func (s *sessionState) appendRequest(out []byte, xid wire.Xid, r request) []byte {
	o := &operations[r.op]
	out, start := wire.BeginFrame(out)
	out = wire.RequestHeader{Xid: xid, Op: o.code}.Append(out)
	switch o.code {
	case wire.OpSetData:
		out = s.appendSetData(out, r)
	case wire.OpMulti:
		out = appendMultiHeader(out, wire.OpCheck)
		out = s.appendPath(out, r)
		out = append(out, anyVersion...)
		out = appendMultiHeader(out, wire.OpSetData)
		out = s.appendSetData(out, r)
		out = wire.AppendMultiEnd(out)
	case wire.OpMultiRead:
		for _, read := range []wire.Op{wire.OpGetData, wire.OpGetChildren} {
			out = appendMultiHeader(out, read)
			out = s.appendPath(out, r)
			out = append(out, noWatch...)
		}
		out = wire.AppendMultiEnd(out)
	case wire.OpCreate, wire.OpCreateContainer, wire.OpCreateTTL:
		out = s.appendPath(out, r)
		out = wire.AppendString(out, s.load.data.at(r.data, s.ledger.size))
		out = wire.AppendACLs(out, s.load.acl)
		out = wire.AppendInt32(out, o.mode)
		if o.mode == wire.TTL {
			out = wire.AppendInt64(out, lifetimeMillis)
		}
	case wire.OpSetACL:
		out = s.appendPath(out, r)
		out = wire.AppendACLs(out, s.load.acl)
		out = append(out, anyVersion...)
	default:
		out = s.appendPath(out, r)
		out = append(out, o.suffix...)
	}
	return wire.EndFrame(out, start)
}

func appendMultiHeader(out []byte, op wire.Op) []byte {
	return wire.MultiHeader{Op: op, Code: -1}.Append(out)
}

func (s *sessionState) appendSetData(out []byte, r request) []byte {
	out = s.appendPath(out, r)
	out = wire.AppendString(out, s.load.data.at(r.data, s.ledger.size))
	return append(out, anyVersion...)
}

func (s *sessionState) appendPath(out []byte, r request) []byte {
	operand := operations[r.op].operand
	if operand == onNothing {
		return out
	}
	out, start := wire.BeginFrame(out)
	if operand == onKey && s.source.keys != nil {
		out = append(out, s.load.wholeRoot...)
		out = appendTreeNode(out, r.key)
		return wire.EndFrame(out, start)
	}
	out = append(out, s.path...)
	switch {
	case operand == onSequence:
		out = append(out, "/s"...)
	case operand == onOldChild && r.child == sequentialChild:
		out = fmt.Appendf(out, "/s%010d", r.key)
	case operand != onKey:
		out = append(out, "/c"...)
		out = strconv.AppendUint(out, uint64(r.key), 10)
	}
	return wire.EndFrame(out, start)
}
