// Package history is what an ordering engine hands to storage and gets back
// after a restart. It does no I/O, so that engines can import it and stay pure.
package history

import (
	"encoding/binary"
	"iter"

	"zklab/internal/membership"
	"zklab/internal/wire"
)

// Batch is a run of entries with consecutive zxids of one epoch. The leader
// encodes it once, and the same bytes go to its log and to every follower, so
// Data is never modified.
type Batch struct {
	// Prev is the entry before First. A gap at the start of an epoch cannot
	// be seen from the zxids alone.
	Prev        wire.Zxid
	First, Last wire.Zxid
	// Data holds one frame of the wire package for each entry.
	Data []byte
}

// Empty reports whether b has no entries.
func (b Batch) Empty() bool { return len(b.Data) == 0 }

// Entries yields each entry with its zxid.
func (b Batch) Entries() iter.Seq2[wire.Zxid, []byte] {
	return func(yield func(wire.Zxid, []byte) bool) {
		for zxid, rest := b.First, b.Data; len(rest) > 0; zxid++ {
			end := frameEnd(rest)
			if !yield(zxid, rest[wire.LengthBytes:end:end]) {
				return
			}
			rest = rest[end:]
		}
	}
}

// Split returns the entries up to and including zxid, and those after it. Either may be empty.
func (b Batch) Split(zxid wire.Zxid) (through, after Batch) {
	if zxid < b.First {
		return Batch{}, b
	}
	if zxid >= b.Last {
		return b, Batch{}
	}
	cut := 0
	for range zxid - b.First + 1 {
		cut += frameEnd(b.Data[cut:])
	}
	return Batch{b.Prev, b.First, zxid, b.Data[:cut:cut]}, Batch{zxid, zxid + 1, b.Last, b.Data[cut:]}
}

func frameEnd(data []byte) int { return wire.LengthBytes + int(binary.BigEndian.Uint32(data)) }

// AppendHeader encodes all of b but its Data, which must follow.
func (b Batch) AppendHeader(dst []byte) []byte {
	dst = wire.AppendInt64(wire.AppendInt64(wire.AppendInt64(dst, b.Prev), b.First), b.Last)
	return wire.AppendInt32(dst, int32(len(b.Data)))
}

// DecodeBatch reads a header and its data. Unless d fails, the batch is well
// formed and safe to iterate. Its Data aliases the decoder's record.
func DecodeBatch(d *wire.Decoder) Batch {
	b := Batch{Prev: d.Zxid(), First: d.Zxid(), Last: d.Zxid(), Data: d.Buffer()}
	if b.Empty() {
		return Batch{}
	}
	frames, count := wire.NewDecoder(b.Data), wire.Zxid(0)
	for ; len(frames.Rest()) > 0; count++ {
		frames.Bytes(int(frames.Int32()))
	}
	ordered := 0 <= b.Prev && b.Prev < b.First && b.First.Epoch() == b.Last.Epoch()
	if frames.Err() != nil || !ordered || b.Last-b.First+1 != count {
		d.Fail()
		return Batch{}
	}
	return b
}

// Promise says that a server follows no leader of an epoch before
// Epoch, and helps none but Leader to win Epoch. It is the papers' e_prepare.
type Promise struct {
	Epoch  wire.Epoch
	Leader membership.ID
}

// AppendPromise encodes a promise for DecodePromise.
func AppendPromise(dst []byte, p Promise) []byte {
	return wire.AppendInt64(wire.AppendInt32(dst, p.Epoch), p.Leader)
}

// DecodePromise reads a promise.
func DecodePromise(d *wire.Decoder) Promise {
	return Promise{Epoch: wire.Epoch(d.Int32()), Leader: membership.ID(d.Int64())}
}

// WriteID counts a process's writes from 1. Writes become durable in this order.
type WriteID uint64

// Write is one atomic change to the log. Its parts take effect in the order of its fields.
type Write struct {
	ID WriteID
	// Promise replaces the stored one, unless its epoch is 0.
	Promise Promise
	// Truncate drops every entry after TruncateAfter. It never drops a committed one.
	Truncate      bool
	TruncateAfter wire.Zxid
	// Batch follows the last entry, unless it is empty.
	Batch Batch
	// Committed is an entry of the log that is known to be committed.
	Committed wire.Zxid
	// Synced ends Recovered.Blank for good. A crash may keep the rest of the write without it.
	Synced bool
}

// Recovered is the log as a restart finds it, past the state that was restored from it.
type Recovered struct {
	Promise Promise
	// Committed is the last entry that the restored state includes.
	Committed wire.Zxid
	// Tail holds the entries after Committed. They may yet be truncated.
	Tail []Batch
	// Blank says that the log began empty, and has not yet caught up with a leader.
	Blank bool
}
