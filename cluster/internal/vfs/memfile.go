package vfs

import (
	"io"
	"io/fs"
	"math/rand/v2"
	"slices"
)

// inode is the contents of a file, with what it takes to undo the unsynced writes.
type inode struct {
	data        []byte
	syncedBytes int
	undo        []blockImage
}

// blockImage is a block as it was before a write.
type blockImage struct {
	offset int
	before [memBlockBytes]byte
}

func (n *inode) clone() *inode {
	return &inode{slices.Clone(n.data), n.syncedBytes, slices.Clone(n.undo)}
}

func (n *inode) extend(size int) {
	if size > len(n.data) {
		n.data = append(n.data, make([]byte, size-len(n.data))...)
	}
}

func (n *inode) write(parts [][]byte, offset, end int) {
	n.extend(end)
	for block := offset - offset%memBlockBytes; block < end; block += memBlockBytes {
		image := blockImage{offset: block}
		copy(image.before[:], n.data[block:])
		n.undo = append(n.undo, image)
	}
	for _, part := range parts {
		offset += copy(n.data[offset:end], part)
	}
}

func (n *inode) sync() { n.syncedBytes, n.undo = len(n.data), n.undo[:0] }

// powerLoss leaves each unsynced block as it was at some moment since the last sync, or garbled.
func (n *inode) powerLoss(random *rand.Rand) {
	const garbledOneIn = 8
	lossRate := drawLossRate(random)
	for _, image := range slices.Backward(n.undo) {
		if random.Float64() >= lossRate {
			continue
		}
		if random.IntN(garbledOneIn) == 0 {
			for i := random.IntN(memBlockBytes); i < memBlockBytes; i++ {
				image.before[i] = byte(random.Uint32())
			}
		}
		copy(n.data[image.offset:], image.before[:])
	}
	if random.Float64() < lossRate {
		n.data = n.data[:n.syncedBytes+random.IntN(len(n.data)-n.syncedBytes+1)]
	}
	n.sync()
}

// memFile is a handle on a file, or on the lock of a folder.
type memFile struct {
	mem     *Mem
	process int
	path    string
	node    *inode
	locks   *memDir
	closed  bool
}

// use runs do under the file system's mutex, if the handle is still good.
func (f *memFile) use(op string, do func() error) error {
	f.mem.mu.Lock()
	defer f.mem.mu.Unlock()
	if f.closed || f.process != f.mem.process {
		return pathError(op, f.path, fs.ErrClosed)
	}
	return do()
}

// mutate is use for an operation that either fails or is done whole.
func (f *memFile) mutate(op string, do func()) error {
	return f.use(op, func() error {
		err := f.mem.mutate(op, f.path)
		if err == nil {
			do()
		}
		return err
	})
}

func (f *memFile) ReadAt(dst []byte, offset int64) (n int, err error) {
	err = f.use("read", func() error {
		if n = copy(dst, f.node.data[min(int(offset), len(f.node.data)):]); n < len(dst) {
			return io.EOF
		}
		return nil
	})
	return n, err
}

func (f *memFile) WriteAt(parts [][]byte, offset int64) error {
	return f.use("write", func() error {
		length := 0
		for _, part := range parts {
			length += len(part)
		}
		failedBefore := f.mem.failing
		err := f.mem.mutate("write", f.path)
		if err != nil {
			length /= 2
		}
		if !failedBefore && length > 0 {
			f.node.write(parts, int(offset), int(offset)+length)
		}
		return err
	})
}

func (f *memFile) Extend(size int64) error {
	return f.mutate("extend", func() { f.node.extend(int(size)) })
}

func (f *memFile) Sync() error { return f.mutate("sync", f.node.sync) }

func (f *memFile) Size() (size int64, err error) {
	err = f.use("stat", func() error {
		size = int64(len(f.node.data))
		return nil
	})
	return size, err
}

func (f *memFile) Close() error {
	return f.use("close", func() error {
		f.closed = true
		if f.locks != nil {
			f.locks.locked = false
		}
		return nil
	})
}
