package leadership

import (
	"fmt"
	"time"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// Kind is the first byte of a message on a link.
type Kind uint8

// The kinds that this package handles.
const (
	// From a learner: kindHello opens a link, and is Zab's ACKEPOCH. kindForward
	// carries requests. kindEcho answers a heartbeat, with the machine's activity.
	kindHello Kind = iota + 1
	kindForward
	kindEcho

	// From a leader: after kindSyncPoint, the learner serves once it has applied
	// the zxid. kindHandOff ends the epoch and names a successor, or nobody.
	kindSyncPoint
	kindHeartbeat
	kindHandOff

	// KindChunk carries a part of a snapshot, and KindInstall says that those so far are the state at the zxid.
	KindChunk
	KindInstall
	// KindOwn is the first of a protocol's own kinds.
	KindOwn
)

// The kinds that only a heartbeat link carries, from a learner. They leave room for a protocol's own.
const (
	// kindHeartbeatLink opens one.
	kindHeartbeatLink Kind = 64 + iota
	// kindLooking names a voter that is looking for a leader.
	kindLooking
)

// Message is what a link carries. Its kind says what the other fields mean.
type Message struct {
	Kind Kind
	Zxid wire.Zxid
	Body []byte
}

// Decode returns a message whose body aliases encoded.
func Decode(encoded []byte) (Message, error) {
	d := wire.NewDecoder(encoded)
	m := Message{Kind: Kind(d.Byte()), Zxid: d.Zxid()}
	m.Body = d.Rest()
	return m, d.Err()
}

// OutOfTurn is the error for a message that its receiver has no use for, or cannot read.
func (m Message) OutOfTurn() error {
	return fmt.Errorf("a message of kind %d was malformed, or came out of turn", m.Kind)
}

// Send queues a message. It keeps the body, uncopied.
func (n *Node) Send(link ordering.Link, m Message) { n.SendWith(link, m, nil) }

// SendWith is Send for a body whose first part is appended by header, unless that is nil.
func (n *Node) SendWith(link ordering.Link, m Message, header func(dst []byte) []byte) {
	if n.head = wire.AppendInt64(append(n.head[:0], byte(m.Kind)), m.Zxid); header != nil {
		n.head = header(n.head)
	}
	n.Env.Network.Send(link, n.head, m.Body)
}

// chunkMessages makes each chunk of a snapshot a message.
type chunkMessages struct{ ordering.Snapshot }

func (c chunkMessages) Next(dst []byte) ([]byte, bool) {
	return c.Snapshot.Next(wire.AppendInt64(append(dst, byte(KindChunk)), wire.Zxid(0)))
}

// SendState sends the state at zxid, and then closes the snapshot.
func (n *Node) SendState(link ordering.Link, zxid wire.Zxid, state ordering.Snapshot) {
	n.Env.Network.Stream(link, chunkMessages{state})
	n.Send(link, Message{Kind: KindInstall, Zxid: zxid})
}

// beat lets each end of a link learn how lately the other has heard it, on its own clock.
type beat struct {
	// stamp is the sender's time, and echo the last stamp that it received.
	stamp, echo ordering.Instant
	// age is how long ago the leader last knew itself backed by a quorum.
	age time.Duration
}

func (b beat) append(dst []byte) []byte {
	return wire.AppendInt64(wire.AppendInt64(wire.AppendInt64(dst, b.stamp), b.echo), b.age)
}

func decodeBeat(d *wire.Decoder) beat {
	return beat{ordering.Instant(d.Int64()), ordering.Instant(d.Int64()), time.Duration(d.Int64())}
}

// Hello describes a learner. All of it is durable there.
type Hello struct {
	ID membership.ID
	// Last is the length of its history, and Detail what else the protocol needs to know of that.
	Last   wire.Zxid
	Detail []byte

	ensemble EnsembleID
	promise  history.Promise
	offer    support
	// leaderHost is the name that the learner dialled.
	leaderHost string
	stamp      ordering.Instant
}

func (h *Hello) message() Message {
	body := wire.AppendInt64(wire.AppendInt64(nil, h.ID), h.ensemble)
	body = append(history.AppendPromise(body, h.promise), byte(h.offer))
	body = wire.AppendInt64(wire.AppendString(body, h.leaderHost), h.stamp)
	return Message{kindHello, h.Last, append(body, h.Detail...)}
}

// helloOf returns nil for any other message.
func helloOf(m Message) *Hello {
	d := wire.NewDecoder(m.Body)
	h := &Hello{
		ID: membership.ID(d.Int64()), Last: m.Zxid, ensemble: EnsembleID(d.Int64()), promise: history.DecodePromise(&d),
		offer: decodeSupport(&d), leaderHost: d.Text(), stamp: ordering.Instant(d.Int64()),
	}
	if h.Detail = d.Rest(); m.Kind != kindHello || d.Err() != nil {
		return nil
	}
	return h
}
