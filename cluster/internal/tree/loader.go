package tree

import (
	"errors"
	"fmt"

	"zklab/cluster/internal/tree/acl"
	"zklab/internal/wire"
)

// Loader builds a tree from the chunks of a Snapshot.
type Loader struct {
	tree   *Tree
	chunks int32
	// branch runs from the root to the last node read.
	branch  []nodeID
	lastACL *acl.List
	ended   bool
	err     error
}

// NewLoader returns a Loader that awaits the first chunk.
func NewLoader(options Options) *Loader { return &Loader{tree: newEmpty(options)} }

// Add reads the next chunk, and keeps no reference to it. After an error every call fails.
func (l *Loader) Add(chunk []byte) error {
	if l.err != nil {
		return l.err
	}
	if err := l.add(chunk); err != nil {
		l.err = fmt.Errorf("snapshot chunk %d: %w", l.chunks, err)
	}
	l.chunks++
	return l.err
}

// Finish returns the tree, if the whole snapshot was added.
func (l *Loader) Finish() (*Tree, error) {
	if l.err != nil {
		return nil, l.err
	}
	if !l.ended {
		return nil, fmt.Errorf("snapshot is cut short after %d chunks", l.chunks)
	}
	return l.tree, nil
}

func (l *Loader) add(chunk []byte) error {
	d := wire.NewDecoder(chunk)
	if version := d.Int32(); d.Err() == nil && version != snapshotVersion {
		return fmt.Errorf("its format is %d, and this server reads %d", version, snapshotVersion)
	}
	switch zxid, number := d.Zxid(), d.Int32(); {
	case d.Err() != nil || zxid < 0:
		return wire.ErrMalformed
	case l.ended:
		return errors.New("it comes after the end")
	case number != l.chunks || number > 0 && zxid != l.tree.zxid:
		return fmt.Errorf("in its place is chunk %d of the snapshot at %v", number, zxid)
	default:
		l.tree.zxid = zxid
	}
	for len(d.Rest()) > 0 {
		err := wire.ErrMalformed
		switch kind := recordKind(d.Byte()); {
		case kind == recordSession:
			err = l.addSession(&d)
		case kind == recordNode:
			err = l.addNode(&d)
		case kind == recordEnd && len(d.Rest()) == 0:
			err = l.end()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (l *Loader) addSession(d *wire.Decoder) error {
	t, s := l.tree, decodeSession(d)
	if d.Err() != nil {
		return d.Err()
	}
	if i, _ := t.findSession(s.ID); i < len(t.sessions) || !t.possibleSession(s) {
		return fmt.Errorf("session %v is out of order", s.ID)
	}
	t.sessions = append(t.sessions, s)
	return nil
}

func (l *Loader) addNode(d *wire.Decoder) error {
	t, depth := l.tree, int(d.Int32())
	l.lastACL = t.acls.decode(d, l.lastACL)
	n, x, name, data := decodeNode(d)
	isRoot := len(l.branch) == 0
	if d.Err() != nil || depth < 0 || depth > len(l.branch) || isRoot != (depth == 0) || isRoot && len(name) > 0 {
		return wire.ErrMalformed
	}
	if !t.possibleZxids(&n, &x) {
		return fmt.Errorf("node %q has zxids out of order", name)
	}
	if !isRoot {
		l.retreat(depth)
		n.parent = l.branch[depth-1]
		if err := t.admit(n.parent, name, x.lifetime); err != nil {
			return fmt.Errorf("node %q: %w", name, err)
		}
	}
	l.branch = append(l.branch, t.insert(n, x, name, data, l.lastACL))
	if !isRoot {
		t.sweepable.update(n.parent)
	}
	return nil
}

// retreat cuts the branch to a length. The nodes that leave it are complete, and count towards their parents.
func (l *Loader) retreat(length int) {
	t := l.tree
	for ; len(l.branch) > length; l.branch = l.branch[:len(l.branch)-1] {
		n := t.nodes.At(l.branch[len(l.branch)-1])
		t.editExtra(n.parent).descendants += 1 + t.extraOf(n).descendants
	}
}

func (l *Loader) end() error {
	if len(l.branch) == 0 {
		return errors.New("there is no root")
	}
	l.retreat(1)
	l.tree.config = l.tree.find([]byte(wire.ConfigPath))
	l.ended = true
	return l.tree.checkBuiltIn()
}
