package wire

// SpeculationKind says what a Speculation tells.
type SpeculationKind int32

// The kinds. Each Agreed is followed by one Validated, right before the reply, or one Invalidated.
const (
	// NewBranch says that a proposed configuration has begun to order requests.
	NewBranch SpeculationKind = iota + 1
	// Agreed says that the quorum of a branch has a request, whose place is not yet final.
	Agreed
	Validated
	Invalidated
)

// Speculation is zklab's own notice, for connections that have sent OpSpeculate. Its header has XidSpeculation.
type Speculation struct {
	Kind SpeculationKind
	// Xid is that of the request, or 0 for NewBranch.
	Xid Xid
	// Slot, Ballot and Leader name the branch.
	Slot   Zxid
	Ballot Epoch
	Leader int64
}

// Append encodes s.
func (s Speculation) Append(dst []byte) []byte {
	return AppendInt64(AppendInt32(AppendInt64(AppendInt32(AppendInt32(dst, s.Kind), s.Xid), s.Slot), s.Ballot), s.Leader)
}

// Speculation reads a notice.
func (d *Decoder) Speculation() Speculation {
	return Speculation{SpeculationKind(d.Int32()), Xid(d.Int32()), d.Zxid(), Epoch(d.Int32()), d.Int64()}
}
