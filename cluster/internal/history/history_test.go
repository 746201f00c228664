package history

import (
	"fmt"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"zklab/internal/wire"
)

func batchOf(prev, first wire.Zxid, entries ...string) Batch {
	b := Batch{Prev: prev, First: first, Last: first + wire.Zxid(len(entries)) - 1}
	for _, entry := range entries {
		b.Data = wire.AppendString(b.Data, entry)
	}
	return b
}

func encode(b Batch) []byte { return append(b.AppendHeader(nil), b.Data...) }

func decode(record []byte) (Batch, error) {
	d := wire.NewDecoder(record)
	b := DecodeBatch(&d)
	return b, d.Err()
}

func list(b Batch) (entries []string) {
	for zxid, entry := range b.Entries() {
		entries = append(entries, fmt.Sprintf("%v=%s", zxid, entry))
	}
	return entries
}

func TestEntries(t *testing.T) {
	b := batchOf(7, wire.MakeZxid(1, 1), "a", "", "bc")
	if got, want := list(b), []string{"0x100000001=a", "0x100000002=", "0x100000003=bc"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	for _, entry := range b.Entries() {
		if cap(entry) != len(entry) {
			t.Error("appending to an entry would overwrite the next")
		}
		break
	}
}

func TestSplitKeepsEveryEntryAndTheChain(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		first := wire.MakeZxid(2, 1)
		b := batchOf(wire.MakeZxid(1, 9), first, rapid.SliceOfN(rapid.String(), 1, 8).Draw(t, "entries")...)
		at := first + wire.Zxid(rapid.IntRange(-2, 9).Draw(t, "at"))
		through, after := b.Split(at)
		if got := append(list(through), list(after)...); !slices.Equal(got, list(b)) {
			t.Fatalf("got %q, want %q", got, list(b))
		}
		prev := b.Prev
		if !through.Empty() {
			if through.Prev != prev || through.Last > at {
				t.Fatalf("the first part is %+v", through)
			}
			prev = through.Last
		}
		if !after.Empty() && (after.Prev != prev || after.First <= at) {
			t.Fatalf("the second part is %+v", after)
		}
		for _, part := range []Batch{b, through, after} {
			if got, err := decode(encode(part)); err != nil || !reflect.DeepEqual(got, part) {
				t.Fatalf("%+v reads back as %+v, %v", part, got, err)
			}
		}
	})
}

func TestMalformedBatchesAreRefused(t *testing.T) {
	good := batchOf(4, 5, "a", "b")
	for name, record := range map[string][]byte{
		"cut short":         encode(good)[:30],
		"too few entries":   encode(Batch{4, 5, 7, good.Data}),
		"too many entries":  encode(Batch{4, 5, 5, good.Data}),
		"half an entry":     encode(Batch{4, 5, 6, good.Data[:9]}),
		"null entry":        encode(Batch{4, 5, 5, wire.AppendBuffer(nil, nil)}),
		"not after Prev":    encode(batchOf(5, 5, "a")),
		"negative Prev":     encode(batchOf(-1, 5, "a")),
		"across two epochs": encode(batchOf(4, wire.CounterMax, "a", "b")),
	} {
		if b, err := decode(record); err == nil || !b.Empty() {
			t.Errorf("%s: got %+v, %v", name, b, err)
		}
	}
}

func FuzzDecodeBatch(f *testing.F) {
	f.Add(encode(batchOf(4, 5, "a", "", "bc")), int64(6))
	f.Fuzz(func(t *testing.T, record []byte, at int64) {
		b, err := decode(record)
		if err != nil || b.Empty() {
			return
		}
		through, after := b.Split(wire.Zxid(at))
		if n := len(list(through)) + len(list(after)); wire.Zxid(n) != b.Last-b.First+1 {
			t.Errorf("%+v has %d entries", b, n)
		}
	})
}
