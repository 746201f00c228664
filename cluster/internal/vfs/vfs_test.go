package vfs

import (
	"bytes"
	"errors"
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

func read(t *testing.T, fsys FS, path string) string {
	t.Helper()
	data, err := ReadFile(fsys, path, 1<<20)
	check(t, err)
	return string(data)
}

func TestBothFileSystemsBehaveAlike(t *testing.T) {
	for name, fsys := range map[string]FS{"os": OS, "mem": NewMem()} {
		t.Run(name, func(t *testing.T) {
			dir := filepath.Join(t.TempDir(), "two", "deep")
			a, b := filepath.Join(dir, "a"), filepath.Join(dir, "b")
			_, err := fsys.Lock(dir)
			wantError(t, err, fs.ErrNotExist)
			check(t, fsys.MkdirAll(dir))
			check(t, fsys.MkdirAll(dir))

			lock, err := fsys.Lock(dir)
			check(t, err)
			_, err = fsys.Lock(dir)
			wantError(t, err, ErrLocked)
			check(t, lock.Close())
			lock, err = fsys.Lock(dir)
			check(t, err)
			defer lock.Close()

			file, err := fsys.Create(a)
			check(t, err)
			check(t, file.WriteAt(slices.Repeat([][]byte{[]byte("xy"), nil}, partsMax), 1))
			want := "\x00" + strings.Repeat("xy", partsMax) + "\x00"
			check(t, file.Extend(int64(len(want))))
			check(t, file.Sync())
			check(t, file.Close())
			check(t, fsys.Rename(a, b))
			check(t, fsys.SyncDir(dir))
			list, err := fsys.List(dir)
			if err != nil || !slices.Equal(list, []Entry{{"b", int64(len(want))}}) || read(t, fsys, b) != want {
				t.Fatalf("listed %v, %v, and read %q", list, err, read(t, fsys, b))
			}
			check(t, fsys.Remove(b))
			_, err = fsys.Open(b)
			wantError(t, err, fs.ErrNotExist)
		})
	}
}

func blocks(letter string, n int) []byte { return bytes.Repeat([]byte(letter), n*memBlockBytes) }

// durableFile returns a disk with the file /d/f, which is three synced blocks of "a".
func durableFile(t *testing.T) (*Mem, File) {
	mem := NewMem()
	check(t, mem.MkdirAll("/d"))
	file, err := mem.Create("/d/f")
	check(t, err)
	check(t, file.WriteAt([][]byte{blocks("a", 3)}, 0))
	check(t, file.Sync())
	check(t, mem.SyncDir("/d"))
	return mem, file
}

func TestPowerLossKeepsWhatWasSyncedAndAnyShareOfTheRest(t *testing.T) {
	mem, file := durableFile(t)
	check(t, file.WriteAt([][]byte{blocks("b", 3)}, memBlockBytes))
	check(t, mem.Rename("/d/f", "/d/g"))
	check(t, mem.Rename("/d/g", "/d/h"))
	mem.Crash()
	wantError(t, file.Sync(), fs.ErrClosed)

	afterLoss := func(seed uint64) (name, data string) {
		dark := mem.Clone()
		dark.PowerLoss(rand.New(rand.NewPCG(seed, 0)))
		list, err := dark.List("/d")
		if err != nil || len(list) != 1 {
			t.Fatalf("seed %d: listed %v, %v", seed, list, err)
		}
		return list[0].Name, read(t, dark, "/d/"+list[0].Name)
	}
	seen := map[string]bool{}
	for seed := range uint64(500) {
		name, data := afterLoss(seed)
		if sameName, sameData := afterLoss(seed); name != sameName || data != sameData {
			t.Fatalf("seed %d gives two results", seed)
		}
		if len(data) < 3*memBlockBytes || data[:memBlockBytes] != string(blocks("a", 1)) {
			t.Fatalf("seed %d: synced data is lost: %q", seed, data)
		}
		seen[name], seen[string([]byte{data[memBlockBytes], data[2*memBlockBytes]})] = true, true
		seen["short"] = seen["short"] || len(data) < 4*memBlockBytes
		seen["garbled"] = seen["garbled"] || strings.Trim(data, "ab\x00") != ""
	}
	for _, outcome := range []string{"f", "g", "h", "aa", "ab", "ba", "bb", "short", "garbled"} {
		if !seen[outcome] {
			t.Errorf("never saw %q", outcome)
		}
	}
	if read(t, mem, "/d/h") != string(blocks("a", 1))+string(blocks("b", 3)) {
		t.Error("the crash or a clone's power loss changed the file")
	}
}

func TestFailAfterLastsUntilHeal(t *testing.T) {
	mem, file := durableFile(t)
	mem.FailAfter(2)
	check(t, file.Sync())
	wantError(t, file.WriteAt([][]byte{blocks("b", 2)}, 0), ErrInjected)
	wantError(t, file.WriteAt([][]byte{blocks("c", 2)}, 0), ErrInjected)
	wantError(t, mem.Remove("/d/f"), ErrInjected)
	if got := read(t, mem, "/d/f"); got != string(blocks("b", 1))+string(blocks("a", 2)) {
		t.Errorf("read %q, want half of the first failed write", got)
	}
	mem.Heal()
	check(t, mem.Remove("/d/f"))
}
