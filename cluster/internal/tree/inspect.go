package tree

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"zklab/cluster/internal/tree/slab"
	"zklab/internal/wire"
)

// all lists the nodes that the root leads to, parents first.
func (t *Tree) all() []nodeID {
	ids := []nodeID{root}
	for i := 0; i < len(ids); i++ {
		ids = slices.AppendSeq(ids, t.children(ids[i]))
	}
	return ids
}

// Describe returns all replicated state as sorted text, a line for each
// session and node. Two replicas agree exactly when their texts do.
func (t *Tree) Describe() string {
	var text strings.Builder
	fmt.Fprintf(&text, "zxid %v\n", t.zxid)
	for _, s := range t.sessions {
		fmt.Fprintf(&text, "session %v password=%x timeout=%v grant=%v\n", s.ID, s.Password, s.Timeout, s.Grant)
	}
	var lines []string
	for _, id := range t.all() {
		lines = append(lines, t.describeNode(id))
	}
	slices.Sort(lines)
	for _, line := range lines {
		text.WriteString(line)
	}
	return text.String()
}

func (t *Tree) describeNode(id nodeID) string {
	n := t.nodes.At(id)
	x := t.extraOf(n)
	_, data := t.content(n)
	shown := "null"
	if data != nil {
		shown = fmt.Sprintf("%q", data)
	}
	return fmt.Sprintf("node %q data=%s acl=%v stat=%+v ttl=%d container=%t\n",
		t.appendPath(nil, id), shown, t.aclOf(id), t.stat(id, data), x.ttl, x.container)
}

// Check walks the whole tree and returns the first broken invariant.
func (t *Tree) Check() error {
	for i, s := range t.sessions {
		if !t.possibleSession(s) || i > 0 && t.sessions[i-1].ID >= s.ID {
			return fmt.Errorf("session %v is out of order", s.ID)
		}
	}
	var found totals
	users := map[slab.ID]int{}
	for _, id := range t.all() {
		if err := t.checkNode(id); err != nil {
			return fmt.Errorf("node %q: %w", t.appendPath(nil, id), err)
		}
		found.add(t, t.nodes.At(id))
		users[t.nodes.At(id).acl]++
	}
	found.acls = len(users)
	kept := totals{t.nodes.Len(), t.extras.Len(), t.ephemeralCount, t.sweepable.Len(), t.acls.lists.Len(), t.dataBytes}
	if found != kept {
		return fmt.Errorf("the tree holds %+v but counts %+v", found, kept)
	}
	for id, count := range users {
		if t.acls.lists.At(id).users != count {
			return errors.New("an ACL has a wrong count of users")
		}
	}
	return t.checkBuiltIn()
}

type totals struct {
	nodes, extras, ephemerals, sweepable, acls int
	dataBytes                                  int64
}

func (sum *totals) add(t *Tree, n *node) {
	sum.nodes++
	sum.dataBytes += t.contentBytes(n)
	if n.extra != 0 {
		sum.extras++
	}
	if t.extraOf(n).owner != 0 {
		sum.ephemerals++
	}
	if t.extraOf(n).sweepPlace != 0 {
		sum.sweepable++
	}
}

func (t *Tree) checkNode(id nodeID) error {
	n := t.nodes.At(id)
	x := t.extraOf(n)
	var numChildren, descendants int32
	for child := range t.children(id) {
		c := t.nodes.At(child)
		if c.parent != id || t.child(id, t.name(c)) != child || !validName(t.name(c)) {
			return fmt.Errorf("child %q cannot be found by its name", t.name(c))
		}
		numChildren++
		descendants += 1 + t.extraOf(c).descendants
	}
	queued := sweepEntry{never, id}
	if x.sweepPlace != 0 {
		queued = t.sweepable.entries[x.sweepPlace-1]
	}
	_, live := t.findSession(x.owner)
	_, listed := t.ephemerals[x.owner][id]
	switch {
	case numChildren != x.numChildren || descendants != x.descendants:
		return errors.New("its children are miscounted")
	case !t.possibleZxids(n, x):
		return errors.New("its zxids are out of order")
	case x.owner != 0 && (!live || !listed):
		return fmt.Errorf("its owner %v is dead or does not know of it", x.owner)
	case x.owner != 0 && numChildren != 0:
		return errors.New("it is ephemeral and has children")
	case queued != sweepEntry{x.due(n.mtime, x.creates, x.numChildren), id}:
		return errors.New("the sweep has the wrong time for it")
	}
	return nil
}

func (t *Tree) checkBuiltIn() error {
	for _, path := range builtInPaths {
		if id := t.find([]byte(path)); id == 0 || t.extraOf(t.nodes.At(id)).lifetime != (lifetime{}) {
			return fmt.Errorf("%s is missing or not persistent", path)
		}
	}
	return nil
}

func (t *Tree) possibleSession(s Session) bool {
	return 0 < s.ID && wire.Zxid(s.ID) <= s.Grant && s.Grant <= t.zxid
}

func (t *Tree) possibleZxids(n *node, x *extra) bool {
	return 0 <= n.czxid && n.czxid <= n.mzxid && max(n.mzxid, x.pzxid) <= t.zxid
}
