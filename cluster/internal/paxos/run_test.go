package paxos

import (
	"maps"
	"testing"

	"pgregory.net/rapid"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/ordering"
	"zklab/internal/wire"
)

// runOf returns some slots whose values are the number of their ballot.
func runOf(first, last wire.Zxid, epoch wire.Epoch) run {
	r := run{Batch: history.Batch{Prev: first - 1, First: first, Last: last}, ballot: ballot{Epoch: epoch, Leader: 1}}
	for range last - first + 1 {
		r.Data = wire.AppendBuffer(r.Data, []byte{byte(epoch)})
	}
	return r
}

func TestEachSlotKeepsItsHighestBallot(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var merged runs
		want, got := map[wire.Zxid]wire.Epoch{}, map[wire.Zxid]wire.Epoch{}
		for range rapid.IntRange(1, 8).Draw(t, "runs") {
			first := origin + wire.Zxid(rapid.IntRange(1, 20).Draw(t, "first"))
			r := runOf(first, first+wire.Zxid(rapid.IntRange(0, 10).Draw(t, "more")), wire.Epoch(rapid.IntRange(1, 4).Draw(t, "ballot")))
			for slot := range r.Entries() {
				want[slot] = max(want[slot], r.ballot.Epoch)
			}
			merged = merged.merge(r)
		}
		last := origin
		for _, r := range merged {
			for slot, value := range r.Entries() {
				if got[slot] = wire.Epoch(value[0]); slot <= last || got[slot] != r.ballot.Epoch {
					t.Fatalf("slot %v comes after %v, with %v under %v", slot, last, value, r.ballot)
				}
				last = slot
			}
		}
		if !maps.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

// FuzzRecord covers the journal's entries, and the bodies of accepts and reports.
func FuzzRecord(f *testing.F) {
	f.Add(record{run: runOf(origin+1, origin+3, 2), chosen: origin + 2}.frame())
	f.Add(record{floor: origin + 9}.frame())
	f.Fuzz(func(t *testing.T, frame []byte) {
		r, err := decodeFrame(frame)
		if err != nil {
			return
		}
		if again, err := decodeFrame(r.frame()); err != nil || again.mark() != r.mark() || string(again.Data) != string(r.Data) {
			t.Fatalf("%+v reads back as %+v: %v", r, again, err)
		}
		a := newAcceptor(nil, new(ordering.Counts))
		a.take(record{run: runOf(origin+2, origin+5, 1)})
		a.take(r)
		a.prune(r.branch)
	})
}
