package slab

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestCellsNeverOverlapAndEmptySlabsGo(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sizes := []int{0, 100, smallBytesMax, smallBytesMax + 1}
		var cells Cells
		var live []Cell
		var want [][]byte
		remove := func(i int) {
			if !bytes.Equal(cells.Bytes(live[i]), want[i]) {
				t.Fatalf("cell %#x was overwritten", live[i])
			}
			cells.Remove(live[i])
			live, want = slices.Delete(live, i, i+1), slices.Delete(want, i, i+1)
		}
		t.Repeat(map[string]func(*rapid.T){
			"add": func(t *rapid.T) {
				size := rapid.SampledFrom(sizes).Draw(t, "size")
				for range rapid.IntRange(1, 100).Draw(t, "count") {
					cell := cells.Add(size)
					content := bytes.Repeat([]byte{byte(len(live))}, max(size, len(cells.Bytes(cell))))
					copy(cells.Bytes(cell), content)
					live, want = append(live, cell), append(want, content)
				}
			},
			"remove": func(t *rapid.T) {
				for range len(live) / 2 {
					remove(rapid.IntRange(0, len(live)-1).Draw(t, "index"))
				}
			},
		})
		for len(live) > 0 {
			remove(0)
		}
		if cells.slabs.Len() >= len(sizes) || cells.large.Len() != 0 {
			t.Fatalf("%d slabs and %d large cells remain", cells.slabs.Len(), cells.large.Len())
		}
	})
}

func TestListKeepsOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var items Table[Links]
		var list List
		var want []ID
		t.Repeat(map[string]func(*rapid.T){
			"push": func(*rapid.T) {
				want = append(want, items.Add(Links{}))
				list.Push(want[len(want)-1], items.At)
			},
			"remove": func(t *rapid.T) {
				if len(want) == 0 {
					t.Skip("nothing to remove")
				}
				i := rapid.IntRange(0, len(want)-1).Draw(t, "index")
				list.Remove(want[i], items.At)
				items.Remove(want[i])
				want = slices.Delete(want, i, i+1)
			},
			"": func(t *rapid.T) {
				var got []ID
				for id := list.First; id != 0; id = items.At(id).Next {
					got = append(got, id)
				}
				if !slices.Equal(got, want) || items.Len() != len(want) {
					t.Fatalf("got %v of %d items, want %v", got, items.Len(), want)
				}
			},
		})
	})
}
