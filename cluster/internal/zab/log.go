package zab

import (
	"cmp"
	"fmt"
	"iter"
	"slices"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/internal/wire"
)

// batchOverheadBytes is what a batch costs in memory beside its data.
const batchOverheadBytes = 64

// log is the end of the history, in memory, and the writes that carry it to disk.
//
//	base <= applied <= committed <= last
type log struct {
	disk ordering.Log

	// batches holds the entries after base. batches[next] is the first that is not wholly applied.
	batches []history.Batch
	next    int
	// appliedBytes is the memory of batches[:next], and unappliedBytes that of the rest.
	appliedBytes, unappliedBytes int

	base, applied, committed, last wire.Zxid
	// durable is the last entry that a power loss would keep.
	durable wire.Zxid

	// appliedView is the view at applied, and views are those after it.
	appliedView view
	views       []viewAt

	written  history.WriteID
	inFlight []writeInFlight
}

type viewAt struct {
	zxid wire.Zxid
	view view
}

// writeInFlight says where the log ends once a write is durable.
type writeInFlight struct {
	id   history.WriteID
	last wire.Zxid
}

func memoryOf(b history.Batch) int { return cap(b.Data) + batchOverheadBytes }

// view returns the view at the end of the log.
func (l *log) view() *view {
	if len(l.views) == 0 {
		return &l.appliedView
	}
	return &l.views[len(l.views)-1].view
}

// extend adds a batch in memory, or changes nothing and says what is wrong with it.
func (l *log) extend(b history.Batch) error {
	if b.Prev != l.last || b.First != l.last+1 && b.First.Counter() != 0 {
		return fmt.Errorf("entries from %v follow %v, but the log ends at %v", b.First, b.Prev, l.last)
	}
	kept := len(l.views)
	for zxid, entry := range b.Entries() {
		if isPlain(entry) {
			continue
		}
		after, err := l.view().after(entry)
		if err != nil {
			l.views = l.views[:kept]
			return fmt.Errorf("entry %v: %w", zxid, err)
		}
		l.views = append(l.views, viewAt{zxid, after})
	}
	l.batches = append(l.batches, b)
	l.unappliedBytes += memoryOf(b)
	l.last = b.Last
	return nil
}

// restore adds a batch that is on disk already.
func (l *log) restore(b history.Batch) error {
	err := l.extend(b)
	l.durable = l.last
	return err
}

// append adds a batch and starts to write it.
func (l *log) append(b history.Batch) error {
	if err := l.extend(b); err != nil {
		return err
	}
	l.write(history.Write{Batch: b})
	return nil
}

func (l *log) write(w history.Write) {
	w.ID, w.Committed = l.nextWrite(), l.committed
	l.disk.Append(w)
}

func (l *log) nextWrite() history.WriteID {
	l.written++
	l.inFlight = append(l.inFlight, writeInFlight{l.written, l.last})
	return l.written
}

func (l *log) synced(id history.WriteID) {
	done := 0
	for ; done < len(l.inFlight) && l.inFlight[done].id <= id; done++ {
		l.durable = l.inFlight[done].last
	}
	l.inFlight = slices.Delete(l.inFlight, 0, done)
}

// idle reports whether the disk holds exactly what memory does.
func (l *log) idle() bool { return len(l.inFlight) == 0 }

func (l *log) commit(zxid wire.Zxid) { l.committed = max(l.committed, min(zxid, l.last)) }

// truncate drops the entries after zxid. The log must be idle, or a write in
// flight would later mark a dropped entry as durable.
func (l *log) truncate(zxid wire.Zxid) error {
	if zxid == l.last {
		return nil
	}
	if zxid < l.committed || !l.holds(zxid) {
		return fmt.Errorf("the leader's history parts from this server's at %v, but here %v is committed and the log ends at %v",
			zxid, l.committed, l.last)
	}
	for len(l.batches) > l.next && l.batches[len(l.batches)-1].Last > zxid {
		end := len(l.batches) - 1
		kept, _ := l.batches[end].Split(zxid)
		l.unappliedBytes -= memoryOf(l.batches[end])
		if l.batches = slices.Delete(l.batches, end, end+1); !kept.Empty() {
			l.batches = append(l.batches, kept)
			l.unappliedBytes += memoryOf(kept)
		}
	}
	l.views = slices.DeleteFunc(l.views, func(v viewAt) bool { return v.zxid > zxid })
	l.last, l.durable = zxid, zxid
	l.write(history.Write{Truncate: true, TruncateAfter: zxid})
	return nil
}

// reset forgets every entry, for a snapshot at zxid.
func (l *log) reset(zxid wire.Zxid, at view) {
	*l = log{
		disk: l.disk, written: l.written, inFlight: l.inFlight, appliedView: at,
		base: zxid, applied: zxid, committed: zxid, last: zxid,
	}
}

// search returns the index of the first batch with an entry after zxid.
func (l *log) search(zxid wire.Zxid) int {
	i, _ := slices.BinarySearchFunc(l.batches, zxid+1, func(b history.Batch, z wire.Zxid) int { return cmp.Compare(b.Last, z) })
	return i
}

func (l *log) holds(zxid wire.Zxid) bool {
	i := l.search(zxid - 1)
	return zxid == l.base || i < len(l.batches) && l.batches[i].First <= zxid
}

// after yields the entries after zxid, which the log holds.
func (l *log) after(zxid wire.Zxid) iter.Seq[history.Batch] {
	return func(yield func(history.Batch) bool) {
		for _, b := range l.batches[l.search(zxid):] {
			if _, rest := b.Split(zxid); !yield(rest) {
				return
			}
		}
	}
}

// unapplied yields the entries that may be applied, and counts them as applied.
func (l *log) unapplied() iter.Seq2[wire.Zxid, []byte] {
	return func(yield func(wire.Zxid, []byte) bool) {
		for limit := min(l.committed, l.durable); l.applied < limit; l.next++ {
			b := l.batches[l.next]
			for zxid, entry := range b.Entries() {
				if zxid <= l.applied {
					continue
				}
				if zxid > limit || !yield(zxid, entry) {
					return
				}
				l.applied = zxid
				if len(l.views) > 0 && l.views[0].zxid == zxid {
					l.appliedView, l.views = l.views[0].view, l.views[1:]
				}
			}
			l.appliedBytes += memoryOf(b)
			l.unappliedBytes -= memoryOf(b)
		}
	}
}

// trim lets go of the oldest applied entries.
func (l *log) trim(windowBytes int) {
	for l.appliedBytes > windowBytes {
		l.base = l.batches[0].Last
		l.appliedBytes -= memoryOf(l.batches[0])
		l.batches[0] = history.Batch{}
		l.batches, l.next = l.batches[1:], l.next-1
	}
}

// epochEnds returns the last entry of each epoch from that of floor on, newest first.
func (l *log) epochEnds(floor wire.Zxid) []wire.Zxid {
	ends := []wire.Zxid{l.last}
	for _, b := range slices.Backward(l.batches[l.search(floor):]) {
		if b.Prev >= floor && b.Prev.Epoch() != b.First.Epoch() {
			ends = append(ends, b.Prev)
		}
	}
	return ends
}

// commonPoint returns the last entry that this log shares with one that has
// the given epochEnds, if it is still in memory. An epoch has one leader, so two
// logs that both have entries of it agree up to where the shorter leaves it.
func (l *log) commonPoint(theirEnds []wire.Zxid) (_ wire.Zxid, ok bool) {
	ours := l.epochEnds(l.base)
	for _, theirs := range theirEnds {
		if i := slices.IndexFunc(ours, func(z wire.Zxid) bool { return z.Epoch() == theirs.Epoch() }); i >= 0 {
			common := min(ours[i], theirs)
			return common, common >= l.base
		}
	}
	return 0, false
}
