// Package storage keeps a server's history on disk: one write-ahead log, cut
// into reusable segments, and snapshots. docs/data-folder.md gives the format.
//
// It has no goroutine, clock or randomness. Append, Install and Seal belong to
// one goroutine; the other methods may run beside it.
package storage

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/hashicorp/go-hclog"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/vfs"
	"zklab/internal/wire"
)

// Engine names the ordering protocol whose history a folder holds.
type Engine string

// Zab is the default engine.
const Zab Engine = "zab"

const (
	segmentBytesDefault  = 16 << 20
	segmentBytesMin      = 256
	snapshotsKeptDefault = 3
)

// ErrClosed reports the use of a closed Store.
var ErrClosed = errors.New("storage is closed")

// Options says where and how to store. All but the folders have defaults.
type Options struct {
	FS vfs.FS
	// SnapshotDir and LogDir are dataDir and dataLogDir, and may be the same.
	SnapshotDir, LogDir string
	// SegmentBytes is the length at which a segment is full. Its last frame may run past it.
	SegmentBytes  int64
	SnapshotsKept int
	// NoSync leaves the log unsynced. It then survives a crash of the process,
	// but a power loss may shorten it or leave it damaged.
	NoSync bool
	// NoZeros leaves new segments unwritten, for a disk on which overwriting syncs no faster.
	NoZeros bool
	Engine  Engine
	Logger  hclog.Logger
}

func (o Options) fillsSegments() bool { return !o.NoSync && !o.NoZeros }

func (o Options) withDefaults() (Options, error) {
	if o.FS == nil {
		o.FS = vfs.OS
	}
	if o.Logger == nil {
		o.Logger = hclog.NewNullLogger()
	}
	o.SegmentBytes = max(cmp.Or(o.SegmentBytes, segmentBytesDefault), segmentBytesMin)
	o.SnapshotsKept = cmp.Or(o.SnapshotsKept, snapshotsKeptDefault)
	o.Engine = cmp.Or(o.Engine, Zab)
	if o.SnapshotDir == "" || o.LogDir == "" {
		return o, errors.New("storage needs a folder for snapshots and one for the log")
	}
	if o.SnapshotsKept < 0 {
		return o, fmt.Errorf("cannot keep %d snapshots", o.SnapshotsKept)
	}
	return o, nil
}

// Restorer rebuilds the state during Open: from the chunks of a snapshot and
// Loaded, unless there is no snapshot, then from the committed entries after
// it. It may keep the bytes. If Open fails, the state is of no use.
type Restorer interface {
	LoadChunk(chunk []byte) error
	Loaded(zxid wire.Zxid) error
	Replay(history.Batch) error
}

// Source yields a snapshot in chunks.
type Source interface {
	// Next appends a chunk to dst and reports whether others follow. An empty chunk is not stored.
	Next(dst []byte) (_ []byte, more bool)
}

// Store is an open data folder. After a failure of Append, Install or Seal it
// stores nothing more, since it cannot know what reached the disk.
type Store struct {
	folder *folder
	pool   *pool
	log    *logWriter

	// snapshotMu orders the publication of snapshots and the purges that follow.
	snapshotMu sync.Mutex
	// kept lists the states that recovery can start from, oldest first. It is never empty.
	kept []position

	// background is read-locked by SaveSnapshot and Preallocate, so that Close can wait for them.
	background sync.RWMutex

	// mu is never held over a file operation.
	mu     sync.Mutex
	status status
}

// status is what other goroutines may know of the log.
type status struct {
	err error
	end position
	// replaced is the furthest that a log got before an Install replaced it.
	replaced wire.Zxid
	appended int64
}

func (s *Store) currentStatus() status {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.status
}

// update runs a change of the log and makes its outcome known.
func (s *Store) update(change func() error) error {
	if err := s.currentStatus().err; err != nil {
		return err
	}
	err := change()
	s.mu.Lock()
	defer s.mu.Unlock()
	end := s.log.state.end()
	if end.generation != s.status.end.generation {
		s.status.replaced = max(s.status.replaced, s.status.end.zxid)
	}
	s.status.err, s.status.end, s.status.appended = err, end, s.log.appended
	return err
}

// Append makes the writes durable, all or none, with one write call and one sync.
func (s *Store) Append(writes []history.Write) error {
	return s.update(func() error {
		if err := s.log.append(writes); err != nil || !slices.ContainsFunc(writes, func(w history.Write) bool { return w.Synced }) {
			return err
		}
		return s.folder.endBlank()
	})
}

// Seal notes that the last Append was completed, so that damage to it is not
// taken for a torn write. It costs a sync, or nothing if the log is sealed.
func (s *Store) Seal() error { return s.update(s.log.seal) }

// Install atomically replaces the whole history, but not the promise, with a snapshot at zxid.
func (s *Store) Install(zxid wire.Zxid, src Source) error {
	at := position{s.log.state.generation + 1, zxid}
	if err := s.update(func() error {
		_, err := s.folder.writeSnapshot(at, src)
		return err
	}); err != nil {
		return err
	}
	s.snapshotMu.Lock()
	defer s.snapshotMu.Unlock()
	return s.update(func() error {
		// The new name decides: from here on, Open finishes what a crash interrupts.
		if err := s.folder.publishSnapshot(at); err != nil {
			return err
		}
		if err := s.log.install(zxid); err != nil {
			return err
		}
		s.kept = []position{at}
		return s.purge()
	})
}

// SaveSnapshot stores this server's state at zxid, which must be committed and
// durable in the log, and purges what is no longer needed. It returns the
// snapshot's size. One that an Install or a later snapshot has overtaken is
// dropped, which is no error. A failure leaves the Store usable.
func (s *Store) SaveSnapshot(zxid wire.Zxid, src Source) (bytes int64, err error) {
	s.background.RLock()
	defer s.background.RUnlock()
	before := s.currentStatus()
	if before.err != nil {
		return 0, before.err
	}
	if zxid > max(before.end.zxid, before.replaced) {
		return 0, fmt.Errorf("cannot save a snapshot at %v, as the log ends at %v", zxid, before.end.zxid)
	}
	at := position{before.end.generation, zxid}
	if bytes, err = s.folder.writeSnapshot(at, src); err != nil {
		return 0, err
	}
	s.snapshotMu.Lock()
	defer s.snapshotMu.Unlock()
	now, newest := s.currentStatus(), s.kept[len(s.kept)-1]
	if now.err != nil || at.compare(newest) < 0 || at.compare(now.end) > 0 {
		return bytes, cmp.Or(now.err, s.folder.discardSnapshot(at))
	}
	if err := s.folder.publishSnapshot(at); err != nil {
		return 0, err
	}
	if at != newest {
		s.kept = append(s.kept, at)
	}
	return bytes, s.purge()
}

// purge needs no sync: a file that a power loss brings back is purged again.
func (s *Store) purge() error {
	s.kept = s.kept[max(len(s.kept)-s.folder.SnapshotsKept, 0):]
	if err := s.folder.removeSnapshotsExcept(s.kept); err != nil {
		return err
	}
	return s.pool.retireBefore(s.kept[0])
}

// WantsPreallocate reports whether Preallocate has work. It changes during Append, and is one atomic load.
func (s *Store) WantsPreallocate() bool { return s.pool.wanted.Load() != nil }

// Preallocate gets the next segment ready, if one is wanted. It only saves
// time, as Append does the least that it needs itself.
func (s *Store) Preallocate() error {
	s.background.RLock()
	defer s.background.RUnlock()
	if err := s.currentStatus().err; err != nil {
		return err
	}
	return s.pool.preallocate()
}

// Appended returns how much the log has grown since Open, padding included,
// plus the part that Open replayed. Disk use stays bounded if snapshots follow
// this figure, and not the size of the entries.
func (s *Store) Appended() int64 { return s.currentStatus().appended }

// Usage is the total length of the files in each folder.
type Usage struct{ SnapshotBytes, LogBytes int64 }

// Usage lists both folders.
func (s *Store) Usage() (Usage, error) {
	snapshotBytes, snapshotErr := s.folder.bytesIn(s.folder.snapshots)
	logBytes, logErr := s.folder.bytesIn(s.folder.log)
	return Usage{snapshotBytes, logBytes}, cmp.Or(snapshotErr, logErr)
}

// Close waits for SaveSnapshot and Preallocate, seals the log unless it has
// failed, and frees the folders. No Append, Install or Seal may be running.
func (s *Store) Close() error {
	s.background.Lock()
	defer s.background.Unlock()
	var err error
	switch failure := s.currentStatus().err; {
	case errors.Is(failure, ErrClosed):
		return nil
	case failure == nil:
		err = s.Seal()
	}
	s.mu.Lock()
	s.status.err = ErrClosed
	s.mu.Unlock()
	return errors.Join(err, s.log.close(), s.folder.unlock())
}
