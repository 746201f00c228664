package zab

import (
	"fmt"
	"time"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// messageKind is the first byte of a message on a link.
type messageKind uint8

const (
	// From a learner.

	// kindHello opens a link. It is Zab's ACKEPOCH.
	kindHello messageKind = iota + 1
	// kindAck says that the log is durable up to zxid.
	kindAck
	// kindForward carries requests in body.
	kindForward
	// kindEcho answers a heartbeat, with the machine's activity in body.
	kindEcho

	// From a leader.

	// kindChunk carries a part of a snapshot in body.
	kindChunk
	// kindInstall says that the chunks so far are the state at zxid.
	kindInstall
	// kindTruncate says that the learner's history is right up to zxid.
	kindTruncate
	// kindSyncPoint follows one of those two. The learner serves once it has applied zxid.
	kindSyncPoint
	// kindPropose carries a batch, which may be empty, and commits up to zxid.
	kindPropose
	kindHeartbeat
	// kindHandOff ends the epoch and names a successor, or nobody.
	kindHandOff
)

// message has the fields of every kind. Each kind uses few.
type message struct {
	kind      messageKind
	zxid      wire.Zxid
	batch     history.Batch
	body      []byte
	beat      beat
	hello     *hello
	successor membership.ID
}

// beat lets each end of a link learn how lately the other has heard it, on its own clock.
type beat struct {
	// stamp is the sender's time, and echo the last stamp that it received.
	stamp, echo ordering.Instant
	// age is how long ago the leader last knew itself backed by a quorum.
	age time.Duration
}

// hello describes a learner. All of it is durable there.
type hello struct {
	id       membership.ID
	ensemble EnsembleID
	promise  history.Promise
	abstains bool
	// ends is log.epochEnds from the learner's last committed entry. The first is its last entry.
	ends []wire.Zxid
	// leaderHost is the name that the learner dialled.
	leaderHost string
	stamp      ordering.Instant
}

func appendPromise(dst []byte, p history.Promise) []byte {
	return wire.AppendInt64(wire.AppendInt32(dst, p.Epoch), p.Leader)
}

func decodePromise(d *wire.Decoder) history.Promise {
	return history.Promise{Epoch: wire.Epoch(d.Int32()), Leader: membership.ID(d.Int64())}
}

func (h *hello) append(dst []byte) []byte {
	dst = wire.AppendInt64(wire.AppendInt64(dst, h.id), h.ensemble)
	dst = wire.AppendBool(appendPromise(dst, h.promise), h.abstains)
	dst = wire.AppendInt64(wire.AppendString(dst, h.leaderHost), h.stamp)
	dst = wire.AppendInt32(dst, int32(len(h.ends)))
	for _, end := range h.ends {
		dst = wire.AppendInt64(dst, end)
	}
	return dst
}

func decodeHello(d *wire.Decoder) *hello {
	h := &hello{
		id: membership.ID(d.Int64()), ensemble: EnsembleID(d.Int64()), promise: decodePromise(d),
		abstains: d.Bool(), leaderHost: d.Text(), stamp: ordering.Instant(d.Int64()),
	}
	for range d.Count(8) {
		h.ends = append(h.ends, d.Zxid())
	}
	if len(h.ends) == 0 {
		d.Fail()
	}
	return h
}

// encode appends the head of m and returns the body that follows it, uncopied.
func (m message) encode(dst []byte) (head, body []byte) {
	dst = append(dst, byte(m.kind))
	switch m.kind {
	case kindHello:
		dst = m.hello.append(dst)
	case kindAck, kindInstall, kindTruncate, kindSyncPoint:
		dst = wire.AppendInt64(dst, m.zxid)
	case kindPropose:
		return m.batch.AppendHeader(wire.AppendInt64(dst, m.zxid)), m.batch.Data
	case kindHeartbeat, kindEcho:
		dst = wire.AppendInt64(wire.AppendInt64(wire.AppendInt64(dst, m.beat.stamp), m.beat.echo), m.beat.age)
	case kindHandOff:
		dst = wire.AppendInt64(dst, m.successor)
	}
	return dst, m.body
}

func decodeMessage(encoded []byte) (message, error) {
	d := wire.NewDecoder(encoded)
	m := message{kind: messageKind(d.Byte())}
	switch m.kind {
	case kindHello:
		m.hello = decodeHello(&d)
	case kindAck, kindInstall, kindTruncate, kindSyncPoint:
		m.zxid = d.Zxid()
	case kindPropose:
		m.zxid, m.batch = d.Zxid(), history.DecodeBatch(&d)
	case kindHeartbeat, kindEcho:
		m.beat = beat{ordering.Instant(d.Int64()), ordering.Instant(d.Int64()), time.Duration(d.Int64())}
	case kindHandOff:
		m.successor = membership.ID(d.Int64())
	case kindForward, kindChunk:
	default:
		d.Fail()
	}
	if m.body = d.Rest(); d.Err() != nil {
		return message{}, fmt.Errorf("message of kind %d: %w", m.kind, d.Err())
	}
	return m, nil
}

func (n *Node) send(link ordering.Link, m message) {
	var body []byte
	n.head, body = m.encode(n.head[:0])
	n.env.Network.Send(link, n.head, body)
}
