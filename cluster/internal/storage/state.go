package storage

import (
	"cmp"
	"fmt"
	"slices"

	"zklab/cluster/internal/history"
	"zklab/internal/wire"
)

// position is a point in a folder's life. Each Install begins a new
// generation, as zxids before and after it may belong to different histories.
type position struct {
	generation uint64
	zxid       wire.Zxid
}

func (p position) compare(q position) int {
	return cmp.Or(cmp.Compare(p.generation, q.generation), cmp.Compare(p.zxid, q.zxid))
}

// logState is the log without its entries. Each segment begins with it, so
// that the segments before can be dropped.
type logState struct {
	promise         history.Promise
	generation      uint64
	last, committed wire.Zxid
}

func (s *logState) end() position { return position{s.generation, s.last} }

func (s *logState) install(zxid wire.Zxid) {
	*s = logState{s.promise, s.generation + 1, zxid, zxid}
}

// apply takes in a write, or says why it cannot follow. It runs both before
// the write is stored and after it is read back.
func (s *logState) apply(w *history.Write) error {
	if w.Promise.Epoch != 0 {
		s.promise = w.Promise
	}
	if w.Truncate {
		if w.TruncateAfter < s.committed {
			return fmt.Errorf("truncating after %v would drop the committed entry %v", w.TruncateAfter, s.committed)
		}
		s.last = min(s.last, w.TruncateAfter)
	}
	if b := &w.Batch; !b.Empty() {
		if b.Prev != s.last || b.First <= b.Prev || b.Last < b.First || b.First.Epoch() != b.Last.Epoch() {
			return fmt.Errorf("the entries %v to %v after %v do not continue a log that ends at %v", b.First, b.Last, b.Prev, s.last)
		}
		s.last = b.Last
	}
	if w.Committed > s.last {
		return fmt.Errorf("%v cannot be committed in a log that ends at %v", w.Committed, s.last)
	}
	s.committed = max(s.committed, w.Committed)
	return nil
}

func (s *logState) append(dst []byte) []byte {
	dst = wire.AppendInt64(history.AppendPromise(dst, s.promise), s.generation)
	return wire.AppendInt64(wire.AppendInt64(dst, s.last), s.committed)
}

func decodeLogState(d *wire.Decoder) logState {
	return logState{history.DecodePromise(d), uint64(d.Int64()), d.Zxid(), d.Zxid()}
}

// appendWriteHeader encodes all of w but its ID and its batch's Data, which must follow.
func appendWriteHeader(dst []byte, w *history.Write) []byte {
	dst = wire.AppendBool(history.AppendPromise(dst, w.Promise), w.Truncate)
	return w.Batch.AppendHeader(wire.AppendInt64(wire.AppendInt64(dst, w.TruncateAfter), w.Committed))
}

func decodeWrite(d *wire.Decoder) history.Write {
	return history.Write{
		Promise: history.DecodePromise(d), Truncate: d.Bool(), TruncateAfter: d.Zxid(),
		Committed: d.Zxid(), Batch: history.DecodeBatch(d),
	}
}

// spans lists, in order, the zxids that the log holds from its committed mark on.
type spans []span

type span struct{ first, last wire.Zxid }

// floor returns the last entry that is not after zxid, or zxid if that is before them all.
func (s spans) floor(zxid wire.Zxid) wire.Zxid {
	for _, span := range slices.Backward(s) {
		if span.first <= zxid {
			return min(zxid, span.last)
		}
	}
	return zxid
}

// apply follows a write that logState has accepted.
func (s spans) apply(w *history.Write) spans {
	if w.Truncate {
		s = slices.DeleteFunc(s, func(span span) bool { return span.first > w.TruncateAfter })
		s[len(s)-1].last = min(s[len(s)-1].last, w.TruncateAfter)
	}
	switch newest := &s[len(s)-1]; {
	case w.Batch.Empty():
	case w.Batch.First == newest.last+1:
		newest.last = w.Batch.Last
	default:
		s = append(s, span{w.Batch.First, w.Batch.Last})
	}
	for len(s) > 1 && s[1].first <= w.Committed {
		s = s[1:]
	}
	return s
}
