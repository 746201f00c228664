package zab

import (
	"errors"

	"zklab/cluster/internal/ordering"
	"zklab/internal/wire"
)

// snapshot is the view, as one chunk, and then the machine's chunks.
type snapshot struct {
	ordering.Snapshot
	view *view
}

func (s *snapshot) Next(dst []byte) ([]byte, bool) {
	if first := s.view; first != nil {
		s.view = nil
		return first.append(dst), true
	}
	return s.Snapshot.Next(dst)
}

// Snapshot implements ordering.Engine.
func (n *Node) Snapshot() (wire.Zxid, ordering.Snapshot) {
	applied := n.log.appliedView
	return n.log.applied, &snapshot{n.Env.Machine.Snapshot(), &applied}
}

// loader takes in a snapshot, from the disk or from a leader. Until it
// finishes, the server's state is untouched.
type loader struct {
	view    view
	machine ordering.Loader
}

// LoadChunk implements ordering.Engine.
func (n *Node) LoadChunk(chunk []byte) error {
	if n.restoring != nil {
		return n.restoring.machine.Add(chunk)
	}
	at, err := decodeView(chunk)
	if err == nil {
		n.restoring = &loader{at, n.Env.Machine.NewLoader()}
	}
	return err
}

// Loaded implements ordering.Engine.
func (n *Node) Loaded(zxid wire.Zxid) error {
	err := n.finishLoading(zxid)
	n.log.durable = n.log.last
	return err
}

func (n *Node) finishLoading(zxid wire.Zxid) error {
	loaded := n.restoring
	if n.restoring = nil; loaded == nil {
		return errors.New("the snapshot is empty")
	}
	if err := loaded.machine.Finish(); err != nil {
		return err
	}
	n.log.reset(zxid, loaded.view)
	n.StateReplaced()
	return nil
}

// install puts a leader's snapshot in place of the whole history, in memory and then on disk.
func (n *Node) install(zxid wire.Zxid) error {
	if err := n.finishLoading(zxid); err != nil {
		return err
	}
	_, state := n.Snapshot()
	n.Env.Log.Install(n.log.nextWrite(), zxid, state)
	return nil
}
