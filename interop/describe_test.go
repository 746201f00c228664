//go:build interop

package interop

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"zklab/internal/wire"
)

// line is a reply, an event or the end of a connection, as text that leaves
// out only what two correct servers may differ in.
type line struct {
	text  string
	event bool
	// zxidOfEvent is not in the text: see "an event's zxid".
	zxidOfEvent wire.Zxid
	// outcomes is what the line adds to the coverage.
	outcomes []string
	// created has the paths of the nodes that the request made.
	created []string
}

func closedLine(cause string) line {
	return line{text: "closed", outcomes: []string{cause + " closed"}}
}

func texts(lines []line) []string {
	all := make([]string, len(lines))
	for i, l := range lines {
		all[i] = l.text
	}
	return all
}

func isWrite(op wire.Op) bool {
	return slices.Contains([]wire.Op{
		wire.OpCreate, wire.OpCreate2, wire.OpCreateContainer, wire.OpCreateTTL, wire.OpDelete,
		wire.OpSetData, wire.OpSetACL, wire.OpMulti, wire.OpReconfig, wire.OpCloseSession,
	}, op)
}

var eventNames = map[wire.EventType]string{
	wire.NodeCreated: "NodeCreated", wire.NodeDeleted: "NodeDeleted",
	wire.NodeDataChanged: "NodeDataChanged", wire.NodeChildrenChanged: "NodeChildrenChanged",
}

// describer turns one frame into a line.
type describer struct {
	*side
	wire.Decoder
	line
}

func (s *side) describe(op wire.Op, frame []byte) line {
	d := &describer{side: s, Decoder: wire.NewDecoder(frame)}
	if header := d.ReplyHeader(); header.Xid == wire.XidEvent {
		name := eventNames[wire.EventType(d.Int32())]
		d.event, d.outcomes = true, []string{"event " + name}
		d.printf("%s %v state=%d %s", name, header.Code, d.Int32(), d.buffer())
		d.zxidOfEvent = header.Zxid
	} else {
		d.reply(op, header)
	}
	if d.Err() != nil || len(d.Rest()) > 0 {
		s.t.Fatalf("%s: the answer to %v has the wrong length: %q", s.servers, op, frame)
	}
	return d.line
}

func (d *describer) printf(format string, args ...any) { d.text += fmt.Sprintf(format, args...) }

func (d *describer) reply(op wire.Op, header wire.ReplyHeader) {
	// Apache spends a zxid on some requests that do not decode, and not on others.
	if isWrite(op) && header.Code != wire.MarshallingError && header.Zxid > d.writes[len(d.writes)-1] {
		d.writes = append(d.writes, header.Zxid)
	}
	// Zxids that no write of ours took, such as a new session's, count as the write before them.
	after, exact := slices.BinarySearch(d.writes, header.Zxid)
	if !exact {
		after--
	}
	name := op.String()
	if strings.HasPrefix(name, "op(") {
		name = "unknown"
	}
	d.outcomes = []string{fmt.Sprint(name, " ", header.Code)}
	d.printf("%v %v xid=%d zxid=#%d", op, header.Code, header.Xid, after)
	if header.Code == wire.OK {
		d.body(op)
	}
}

func (d *describer) body(op wire.Op) {
	switch op {
	case wire.OpCreate:
		d.createdPath()
	case wire.OpCreate2, wire.OpCreateContainer, wire.OpCreateTTL:
		d.createdPath()
		d.stat()
	case wire.OpExists, wire.OpSetData, wire.OpSetACL:
		d.stat()
	case wire.OpGetData, wire.OpReconfig:
		d.printf(" %s", d.buffer())
		d.stat()
	case wire.OpGetACL:
		d.acl()
		d.stat()
	case wire.OpGetChildren, wire.OpGetEphemerals:
		d.set(d.buffer)
	case wire.OpGetChildren2:
		d.set(d.buffer)
		d.stat()
	case wire.OpWhoAmI:
		d.set(func() string { return d.buffer() + ":" + d.buffer() })
	case wire.OpSync:
		d.printf(" %s", d.buffer())
	case wire.OpGetAllChildrenNumber, wire.OpAddWatch, wire.OpError:
		d.printf(" %d", d.Int32())
	case wire.OpMulti, wire.OpMultiRead:
		d.entries(op)
	}
}

func (d *describer) entries(op wire.Op) {
	for d.Err() == nil {
		header := d.MultiHeader()
		if header.Done {
			d.printf(" | end %d %d", header.Op, header.Code)
			return
		}
		d.printf(" | %v %v", header.Op, header.Code)
		d.outcomes = append(d.outcomes, fmt.Sprintf("%v/%v %v", op, header.Op, header.Code))
		d.body(header.Op)
	}
}

func (d *describer) buffer() string {
	if b := d.Buffer(); b != nil {
		return fmt.Sprintf("%q", b)
	}
	return "null"
}

func (d *describer) createdPath() {
	path := d.Text()
	d.created = append(d.created, path)
	d.printf(" %q", path)
}

// set describes a list whose order means nothing.
func (d *describer) set(item func() string) {
	items := make([]string, d.Count(wire.LengthBytes))
	for i := range items {
		items[i] = item()
	}
	slices.Sort(items)
	d.printf(" %v", items)
}

// acl sorts what one auth entry may have become, which Apache leaves in the order of a hash table.
func (d *describer) acl() {
	list := d.ACLs()
	for rest := list; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].Perms == rest[0].Perms && rest[n].Scheme == "digest" && rest[0].Scheme == "digest" {
			n++
		}
		slices.SortFunc(rest[:n], func(a, b wire.ACL) int { return strings.Compare(a.ID, b.ID) })
		rest = rest[n:]
	}
	d.printf(" %v", list)
}

func (d *describer) stat() {
	s := d.Stat()
	owner, known := d.sessions[s.EphemeralOwner]
	if !known {
		d.t.Fatalf("%s: a node belongs to %v, which is no session", d.servers, s.EphemeralOwner)
	}
	d.printf(" czxid=%s mzxid=%s pzxid=%s ctime=%s mtime=%s version=%d cversion=%d aversion=%d owner=%d length=%d children=%d",
		d.zxid(s.Czxid), d.zxid(s.Mzxid), d.zxid(s.Pzxid), d.time(s.Ctime), d.time(s.Mtime),
		s.Version, s.Cversion, s.Aversion, owner, s.DataLength, s.NumChildren)
}

func (d *describer) zxid(z wire.Zxid) string {
	i, exact := slices.BinarySearch(d.writes, z)
	if !exact {
		return fmt.Sprintf("after#%d", i-1)
	}
	return fmt.Sprintf("#%d", i)
}

// started is before any time that a server can have recorded.
var started = time.Now()

func (d *describer) time(ms int64) string {
	if ms >= started.UnixMilli() && ms <= time.Now().UnixMilli() {
		return "recent"
	}
	return fmt.Sprint(ms)
}
