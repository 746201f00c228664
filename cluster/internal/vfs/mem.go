package vfs

import (
	"errors"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"sync"
)

// ErrInjected is the failure that FailAfter arranges.
var ErrInjected = errors.New("injected disk failure")

// memBlockBytes is small, so that small records tear and small segments hold several.
const memBlockBytes = 64

// Mem is a file system in memory that knows what is durable and what is not.
// The same calls and the same random source always give the same result.
type Mem struct {
	mu   sync.Mutex
	dirs map[string]*memDir
	// process counts crashes. A handle or lock dies with the process that took it.
	process int
	// failIn counts down to the first failure, and is 0 when none is due.
	failIn  int
	failing bool
}

type memDir struct {
	files, durable map[string]*inode
	unsynced       []dirChange
	locked         bool
}

// dirChange moves a file between names. Creation has no from, and removal no to.
type dirChange struct {
	from, to string
	node     *inode
}

// applyTo does nothing if the change rests on an earlier one that was lost.
func (c dirChange) applyTo(files map[string]*inode) {
	if c.from != "" && files[c.from] != c.node {
		return
	}
	delete(files, c.from)
	if c.to != "" {
		files[c.to] = c.node
	}
}

func (d *memDir) change(c dirChange) {
	c.applyTo(d.files)
	d.unsynced = append(d.unsynced, c)
}

// NewMem returns an empty file system.
func NewMem() *Mem { return &Mem{dirs: map[string]*memDir{}} }

// FailAfter makes the n-th next operation that changes or syncs anything fail,
// counting from 1, and all later ones. The first to fail, if a write, is half done.
func (m *Mem) FailAfter(n int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.failIn, m.failing = max(n, 1), false
}

// Heal ends or calls off the failures of FailAfter. Crash and PowerLoss do not.
func (m *Mem) Heal() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.failIn, m.failing = 0, false
}

// Failing reports whether an operation has failed since FailAfter.
func (m *Mem) Failing() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.failing
}

// mutate counts one operation towards FailAfter.
func (m *Mem) mutate(op, path string) error {
	if m.failIn > 0 {
		m.failIn--
		m.failing = m.failIn == 0
	}
	if m.failing {
		return pathError(op, path, ErrInjected)
	}
	return nil
}

// Crash closes every handle and frees every lock. Unsynced changes stay, unsynced.
func (m *Mem) Crash() {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.crash()
}

func (m *Mem) crash() {
	m.process++
	for _, dir := range m.dirs {
		dir.locked = false
	}
}

// PowerLoss is a Crash that keeps all that was synced and a random share of the rest.
func (m *Mem) PowerLoss(random *rand.Rand) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.crash()
	for _, path := range slices.Sorted(maps.Keys(m.dirs)) {
		dir, lossRate := m.dirs[path], drawLossRate(random)
		for _, change := range dir.unsynced {
			if random.Float64() >= lossRate {
				change.applyTo(dir.durable)
			}
		}
		dir.files, dir.unsynced = maps.Clone(dir.durable), nil
		for _, name := range slices.Sorted(maps.Keys(dir.files)) {
			dir.files[name].powerLoss(random)
		}
	}
}

// drawLossRate gives nothing, everything and something between a third each.
func drawLossRate(random *rand.Rand) float64 { return min(max(3*random.Float64()-1, 0), 1) }

// Clone returns an independent copy as a Crash would leave it, with no failure due.
func (m *Mem) Clone() *Mem {
	m.mu.Lock()
	defer m.mu.Unlock()
	clone, copies := NewMem(), map[*inode]*inode{}
	copyOf := func(node *inode) *inode {
		if copies[node] == nil {
			copies[node] = node.clone()
		}
		return copies[node]
	}
	for path, dir := range m.dirs {
		twin := newMemDir()
		for name, node := range dir.durable {
			twin.files[name], twin.durable[name] = copyOf(node), copyOf(node)
		}
		for _, c := range dir.unsynced {
			twin.change(dirChange{c.from, c.to, copyOf(c.node)})
		}
		clone.dirs[path] = twin
	}
	return clone
}

func newMemDir() *memDir { return &memDir{files: map[string]*inode{}, durable: map[string]*inode{}} }

func (m *Mem) dir(op, path string) (*memDir, error) {
	if dir := m.dirs[filepath.Clean(path)]; dir != nil {
		return dir, nil
	}
	return nil, pathError(op, path, fs.ErrNotExist)
}

func (m *Mem) file(op, path string) (*memDir, *inode, error) {
	if dir := m.dirs[filepath.Dir(path)]; dir != nil {
		if node := dir.files[filepath.Base(path)]; node != nil {
			return dir, node, nil
		}
	}
	return nil, nil, pathError(op, path, fs.ErrNotExist)
}

// MkdirAll implements FS.
func (m *Mem) MkdirAll(path string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if err := m.mutate("mkdir", path); err != nil {
		return err
	}
	for path = filepath.Clean(path); m.dirs[path] == nil; path = filepath.Dir(path) {
		m.dirs[path] = newMemDir()
	}
	return nil
}

// List implements FS.
func (m *Mem) List(path string) ([]Entry, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	dir, err := m.dir("list", path)
	if err != nil {
		return nil, err
	}
	entries := make([]Entry, 0, len(dir.files))
	for name, node := range dir.files {
		entries = append(entries, Entry{name, int64(len(node.data))})
	}
	slices.SortFunc(entries, func(a, b Entry) int { return strings.Compare(a.Name, b.Name) })
	return entries, nil
}

// Create implements FS.
func (m *Mem) Create(path string) (File, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	dir, err := m.dir("create", filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	if err := m.mutate("create", path); err != nil {
		return nil, err
	}
	node := &inode{}
	dir.change(dirChange{to: filepath.Base(path), node: node})
	return &memFile{mem: m, process: m.process, path: path, node: node}, nil
}

// Open implements FS.
func (m *Mem) Open(path string) (File, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	_, node, err := m.file("open", path)
	if err != nil {
		return nil, err
	}
	return &memFile{mem: m, process: m.process, path: path, node: node}, nil
}

// Rename implements FS.
func (m *Mem) Rename(from, to string) error {
	if filepath.Dir(from) != filepath.Dir(to) {
		return pathError("rename", to, fs.ErrInvalid)
	}
	return m.move("rename", from, filepath.Base(to))
}

// Remove implements FS.
func (m *Mem) Remove(path string) error { return m.move("remove", path, "") }

func (m *Mem) move(op, path, name string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	dir, node, err := m.file(op, path)
	if err != nil {
		return err
	}
	if err := m.mutate(op, path); err != nil {
		return err
	}
	dir.change(dirChange{filepath.Base(path), name, node})
	return nil
}

// SyncDir implements FS.
func (m *Mem) SyncDir(path string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	dir, err := m.dir("sync", path)
	if err != nil {
		return err
	}
	if err := m.mutate("sync", path); err != nil {
		return err
	}
	for _, change := range dir.unsynced {
		change.applyTo(dir.durable)
	}
	dir.unsynced = nil
	return nil
}

// Lock implements FS.
func (m *Mem) Lock(path string) (io.Closer, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	dir, err := m.dir("lock", path)
	if err != nil {
		return nil, err
	}
	if dir.locked {
		return nil, pathError("lock", path, ErrLocked)
	}
	dir.locked = true
	return &memFile{mem: m, process: m.process, path: path, locks: dir}, nil
}

// BlockBytes implements FS.
func (*Mem) BlockBytes() int64 { return memBlockBytes }
