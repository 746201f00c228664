package leadership

import (
	"slices"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// fake is the protocol and the network of one node. Its log is what a test says it is.
type fake struct {
	// These are nil, for the methods that no test here leads to.
	Protocol
	ordering.Network

	last            wire.Zxid
	active, pending *membership.Config
	// writing says that a write is under way, until the test clears it.
	writing bool
	dialled []membership.Address
	sent    []Message
	closed  []ordering.Link
}

// The links that the node dials have this number. One from a learner has that learner's id.
const dialledLink ordering.Link = 100

func (f *fake) Last() wire.Zxid                              { return f.last }
func (f *fake) Logged() (active, pending *membership.Config) { return f.active, f.pending }
func (f *fake) Store(history.Write)                          { f.writing = true }
func (f *fake) Idle() bool                                   { return !f.writing }
func (*fake) Whole() bool                                    { return true }
func (*fake) EnsembleID() EnsembleID                         { return 1 }
func (*fake) Apply()                                         {}
func (*fake) Outranks(a, b history.Promise) bool             { return a.Epoch > b.Epoch }
func (*fake) Lead(*Leader) Leading                           { return nil }
func (*fake) Follow(*Follower) Following                     { return idleFollowing{} }

func (*fake) Notify(membership.Address, []byte) {}
func (f *fake) Close(link ordering.Link)        { f.closed = append(f.closed, link) }

func (f *fake) Dial(to membership.Address) ordering.Link {
	f.dialled = append(f.dialled, to)
	return dialledLink
}

func (f *fake) Send(_ ordering.Link, head, body []byte) {
	m, _ := Decode(slices.Concat(head, body))
	f.sent = append(f.sent, m)
}

type idleFollowing struct{}

func (idleFollowing) Detail() []byte     { return nil }
func (idleFollowing) Obey(Message) error { return nil }
func (idleFollowing) Leave()             {}

func member(id membership.ID) membership.Member {
	return membership.Member{
		ID:       id,
		Quorum:   membership.Address{Host: "h", Port: 2000 + uint16(id)},
		Election: membership.Address{Host: "h", Port: 3000 + uint16(id)},
	}
}

func voters(ids ...membership.ID) *membership.Config {
	config := &membership.Config{Version: 1}
	for _, id := range ids {
		config.Members = append(config.Members, member(id))
	}
	return config
}

// newNode returns server 1 of {1, 2, 3}, looking. Its log ends at 10, and it has promised epoch 1.
func newNode() (*Node, *fake) {
	f := &fake{last: 10, active: voters(1, 2, 3)}
	options := Options{
		Self:      member(1),
		Reconfig:  ReconfigOptions{Enabled: true, VotersMin: 2},
		Heartbeat: 100 * time.Millisecond,
		SyncLimit: time.Second,
		Logger:    hclog.NewNullLogger(),
	}
	n := New(options, ordering.Environment{Network: f}, f)
	n.Begin(history.Recovered{Promise: history.Promise{Epoch: 1, Leader: 3}})
	return n, f
}

// helloFrom is that of a server with as long a log, which has promised epoch 2 to server 1.
func helloFrom(id membership.ID) *Hello {
	promise := history.Promise{Epoch: 2, Leader: 1}
	return &Hello{ID: id, Last: 10, ensemble: 1, promise: promise, offer: supportFull}
}

func receive(n *Node, link ordering.Link, m Message) {
	head := wire.AppendInt64([]byte{byte(m.Kind)}, m.Zxid)
	n.Receive(link, append(head, m.Body...))
}

func receiveHellos(n *Node, hellos ...*Hello) {
	for _, h := range hellos {
		receive(n, ordering.Link(h.ID), h.message())
	}
}

func roleOf[R Role](t *testing.T, n *Node) R {
	t.Helper()
	role, ok := n.Role().(R)
	if !ok {
		t.Fatalf("the role is %T, want %T", n.Role(), role)
	}
	return role
}
