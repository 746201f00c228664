package paxos

import (
	"cmp"
	"errors"

	"zklab/cluster/internal/ordering"
	"zklab/internal/wire"
)

// snapshot is a header, a chunk for each record, and then the machine's chunks.
type snapshot struct {
	ordering.Snapshot
	header  []byte
	records []record
}

func (s *snapshot) Next(dst []byte) ([]byte, bool) {
	switch {
	case s.header != nil:
		dst, s.header = append(dst, s.header...), nil
	case len(s.records) > 0:
		dst, s.records = append(s.records[0].appendHeader(dst), s.records[0].Data...), s.records[1:]
	default:
		return s.Snapshot.Next(dst)
	}
	return dst, true
}

// state returns the executed slots' outcome, with some records.
func (n *Node) state(records []record) ordering.Snapshot {
	header := n.view.append(wire.AppendInt32(wire.AppendInt64(nil, n.applied), int32(len(records))))
	return &snapshot{n.Env.Machine.Snapshot(), header, records}
}

// Snapshot implements ordering.Engine. It stands for the journal up to a
// position, and so has the accepted values too: an acceptor must never forget one.
func (n *Node) Snapshot() (wire.Zxid, ordering.Snapshot) {
	var records []record
	for _, b := range n.accepted {
		for _, r := range b.runs {
			records = append(records, record{run: r})
		}
	}
	return n.journal.durablePosition, n.state(append(records, record{chosen: n.chosen, floor: n.floor}))
}

// loader takes in a snapshot, from the disk or from a peer. Until it finishes, the server's state is untouched.
type loader struct {
	applied wire.Zxid
	view    view
	// missing counts the records that are yet to come.
	missing int32
	records []record
	machine ordering.Loader
}

// LoadChunk implements ordering.Engine.
func (n *Node) LoadChunk(chunk []byte) (err error) {
	switch l := n.restoring; {
	case l == nil:
		d := wire.NewDecoder(chunk)
		l = &loader{applied: d.Zxid(), missing: d.Int32(), machine: n.Env.Machine.NewLoader()}
		if l.view, err = decodeView(&d); err == nil {
			n.restoring = l
		}
		return err
	case l.missing > 0:
		r, err := decodeFrame(chunk)
		l.missing, l.records = l.missing-1, append(l.records, r)
		return err
	default:
		return l.machine.Add(chunk)
	}
}

// Loaded implements ordering.Engine.
func (n *Node) Loaded(position wire.Zxid) error {
	records, err := n.finishLoading()
	for _, r := range records {
		n.restore(position, r)
	}
	n.Apply()
	return cmp.Or(err, n.Err())
}

func (n *Node) finishLoading() ([]record, error) {
	loaded := n.restoring
	if n.restoring = nil; loaded == nil || loaded.applied < max(n.applied, n.floor) {
		return nil, errors.New("the snapshot is empty, or too old")
	}
	if err := loaded.machine.Finish(); err != nil {
		return nil, err
	}
	n.view = loaded.view
	n.jump(loaded.applied, n.view.branch)
	n.StateReplaced()
	return loaded.records, nil
}
