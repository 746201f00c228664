package zab

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/leadership"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

const (
	heartbeat = 100 * time.Millisecond
	syncLimit = time.Second
	clockStep = 10 * time.Millisecond
	// roundsMax catches servers that never fall quiet.
	roundsMax = 100
)

// rig is a few nodes with nothing random between them. Messages and writes take no time.
type rig struct {
	t       *testing.T
	now     ordering.Instant
	servers []*server
	// ends has the far end of each open link.
	ends               map[ordering.Link]linkEnd
	lastLink           ordering.Link
	losesNotifications bool
	// history is what any server has applied, and trace the messages since the last command.
	history, trace []string
}

type linkEnd struct {
	server *server
	link   ordering.Link
}

// Servers are named by letters. An election prefers the highest id, so A has that.
func idOf(name string) membership.ID { return membership.ID('Z' - name[0]) }
func nameOf(id membership.ID) string { return string(rune('Z' - id)) }

func configOf(names []string) (config membership.Config) {
	for _, name := range slices.Backward(names) {
		config.Members = append(config.Members, membership.Member{
			ID:       idOf(name),
			Quorum:   membership.Address{Host: name, Port: 2888},
			Election: membership.Address{Host: name, Port: 3888},
		})
	}
	return config
}

func (r *rig) start(name string, options leadership.Options) {
	options.Self = configOf([]string{name}).Members[0]
	options.Ensemble = 1
	options.Heartbeat, options.DrainTime = heartbeat, heartbeat
	options.SyncLimit, options.InitLimit = syncLimit, 2*syncLimit
	options.Logger = hclog.NewNullLogger()
	s := &server{rig: r, name: name}
	s.node = New(options, ordering.Environment{Network: s, Log: s, Machine: &s.machine})
	r.servers = append(r.servers, s)
	s.post(s, func() {
		if err := s.node.Start(history.Recovered{Blank: true}); err != nil {
			r.t.Fatal(err)
		}
	})
}

func (r *rig) server(name string) *server {
	i := slices.IndexFunc(r.servers, func(s *server) bool { return s.name == name })
	if i < 0 {
		r.t.Fatalf("there is no server %q", name)
	}
	return r.servers[i]
}

func (r *rig) runFor(d time.Duration) {
	r.settle()
	for range d / clockStep {
		r.now += ordering.Instant(clockStep)
		r.settle()
	}
}

// settle gives each server a round in turn, until none has any input.
func (r *rig) settle() {
	for range roundsMax {
		for _, s := range r.servers {
			s.round()
		}
		if !slices.ContainsFunc(r.servers, (*server).hasInput) {
			return
		}
	}
	r.t.Fatal("the servers never fall quiet")
}

// server is a node with its network and its disk.
type server struct {
	rig     *rig
	name    string
	node    *Node
	machine machine
	inbox   []input
	// side is its part of a partition. Input from another side waits, as it does under TCP.
	side            int
	down, diskHangs bool
	written, synced history.WriteID
}

type input struct {
	from    *server
	deliver func()
}

func (s *server) post(from *server, deliver func()) {
	s.inbox = append(s.inbox, input{from, deliver})
}

func (s *server) canRead(in input) bool { return in.from.side == s.side }
func (s *server) canSync() bool         { return !s.diskHangs && s.synced < s.written }

func (s *server) hasInput() bool {
	return !s.down && (s.canSync() || slices.ContainsFunc(s.inbox, s.canRead))
}

func (s *server) round() {
	if s.down {
		return
	}
	s.node.Advance(s.rig.now)
	if s.canSync() {
		s.synced = s.written
		s.node.Durable(s.synced)
	}
	inbox := s.inbox
	s.inbox = nil
	for _, in := range inbox {
		if s.canRead(in) {
			in.deliver()
		} else {
			s.inbox = append(s.inbox, in)
		}
	}
	if _, err := s.node.Flush(); err != nil {
		s.rig.t.Fatalf("%s stopped itself: %v", s.name, err)
	}
	s.checkHistory()
}

// checkHistory holds whatever a script expects, so that -rewrite cannot accept a fork.
func (s *server) checkHistory() {
	r, applied := s.rig, s.machine.applied
	shared := min(len(applied), len(r.history))
	if !slices.Equal(applied[:shared], r.history[:shared]) {
		r.t.Fatalf("%s applied %v, but another server applied %v", s.name, applied, r.history)
	}
	r.history = append(r.history, applied[shared:]...)
}

// crash loses what the server has sent and nobody has read yet, and resets its links.
func (s *server) crash() {
	s.down = true
	for _, other := range s.rig.servers {
		other.inbox = slices.DeleteFunc(other.inbox, func(in input) bool { return in.from == s })
	}
	for link := range s.rig.lastLink + 1 {
		if far := s.rig.ends[link]; far.server == s {
			s.Close(far.link)
		}
	}
}

func (s *server) Append(w history.Write) { s.written = w.ID }

func (s *server) Install(id history.WriteID, _ wire.Zxid, _ ordering.Snapshot) { s.written = id }

func (s *server) Notify(address membership.Address, message []byte) {
	to := s.rig.server(address.Host)
	if to.side == s.side && !s.rig.losesNotifications {
		to.post(s, func() { to.node.Notification(message, s.name) })
	}
}

func (s *server) Dial(address membership.Address) ordering.Link {
	r, to := s.rig, s.rig.server(address.Host)
	near, far := r.lastLink+1, r.lastLink+2
	r.lastLink = far
	r.ends[near], r.ends[far] = linkEnd{to, far}, linkEnd{s, near}
	if to.down {
		to.Close(far)
	}
	return near
}

func (s *server) Send(link ordering.Link, head, body []byte) {
	r := s.rig
	far, open := r.ends[link]
	if !open {
		return
	}
	message := slices.Concat(head, body)
	if text := describeMessage(message); text != "" {
		r.trace = append(r.trace, s.name+" -> "+far.server.name+"  "+text)
	}
	far.server.post(s, func() {
		if _, open := r.ends[far.link]; open {
			far.server.node.Receive(far.link, message)
		}
	})
}

func (s *server) Stream(link ordering.Link, snapshot ordering.Snapshot) {
	for more := true; more; {
		var chunk []byte
		chunk, more = snapshot.Next(nil)
		s.Send(link, chunk, nil)
	}
}

func (s *server) Close(link ordering.Link) {
	r := s.rig
	far, open := r.ends[link]
	if !open {
		return
	}
	delete(r.ends, link)
	far.server.post(s, func() {
		if _, open := r.ends[far.link]; open {
			delete(r.ends, far.link)
			far.server.node.LinkClosed(far.link)
		}
	})
}

// machine is a list of words. A write adds one.
type machine struct {
	// Zab calls none of the methods that are left to this nil interface.
	ordering.Machine
	applied []string
}

// reconfigPrefix begins a request whose rest lists the members of a new configuration.
const reconfigPrefix = "reconfig:"

func (*machine) Prepare(dst, request []byte, zxid wire.Zxid, judge ordering.Judge) ([]byte, bool) {
	members, isReconfig := strings.CutPrefix(string(request), reconfigPrefix)
	if !isReconfig {
		return append(dst, request...), false
	}
	change := wire.Reconfig{Bulk: true, Members: members, FromVersion: wire.AnyVersion}
	if _, verdict := judge.Judge(change, zxid); verdict != wire.OK {
		return append(dst, "REFUSED"...), false
	}
	return append(dst, "CHANGE"...), true
}

func (m *machine) Apply(zxid wire.Zxid, txn []byte) error {
	m.applied = append(m.applied, describeEntry(zxid, txn))
	return nil
}

func (m *machine) Snapshot() ordering.Snapshot { return words(strings.Join(m.applied, " ")) }
func (m *machine) NewLoader() ordering.Loader  { return &wordsLoader{machine: m} }

func (*machine) PrepareMark(dst []byte, _ string) []byte { return dst }
func (*machine) Activity(dst []byte) []byte              { return dst }
func (*machine) Active([]byte)                           {}
func (*machine) Resumed(bool)                            {}
func (*machine) Suspended()                              {}
func (*machine) Configured(membership.Config)            {}

// words is a snapshot of a machine, in one chunk.
type words string

func (w words) Next(dst []byte) ([]byte, bool) { return append(dst, w...), false }
func (words) Close()                           {}

type wordsLoader struct {
	machine *machine
	text    []byte
}

func (l *wordsLoader) Add(chunk []byte) error {
	l.text = append(l.text, chunk...)
	return nil
}

func (l *wordsLoader) Finish() error {
	l.machine.applied = strings.Fields(string(l.text))
	return nil
}
