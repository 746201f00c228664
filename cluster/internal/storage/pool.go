package storage

import (
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"

	"zklab/cluster/internal/limit"
	"zklab/cluster/internal/vfs"
)

// segmentBase says where the log ended when a segment began.
type segmentBase struct {
	sequence uint64
	end      position
}

// firstNeeded returns the index of the segment at which replay over a snapshot
// must start, or -1. It is the last that began with no entry after the
// snapshot: whatever was truncated since, all later entries are written from there on.
func firstNeeded(segments []segmentBase, snapshot position) int {
	for i, segment := range slices.Backward(segments) {
		if segment.end.compare(snapshot) <= 0 {
			return i
		}
	}
	return -1
}

// order describes the file to make if there is no spare.
type order struct {
	bytes int64
	// fill asks for written blocks, over which a sync is faster.
	fill bool
}

// pool moves files round: from spare to next segment to segment, and back to spare.
type pool struct {
	folder *folder
	wanted atomic.Pointer[order]
	// lastSpare is the number in the newest spare's name.
	lastSpare atomic.Uint64

	// mu is held over a rename at most, never while a file is filled or removed.
	mu       sync.Mutex
	segments []segmentBase
	spares   []uint64
	// next is the sequence number of the segment to come, and ready says that its file durably exists.
	next  uint64
	ready bool
}

func (p *pool) preallocate() error {
	if wanted := p.wanted.Swap(nil); wanted != nil {
		return p.prepare(*wanted)
	}
	return nil
}

// take returns the next segment once its file exists. It stays the next until
// it is started, so that at most one segment ever lacks its start frame.
func (p *pool) take(fallback order) (sequence uint64, err error) {
	p.wanted.Store(nil)
	if err := p.prepare(fallback); err != nil {
		return 0, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.next, nil
}

// prepare makes the next segment ready. Of two calls at once, the slower leaves a spare.
func (p *pool) prepare(o order) error {
	for {
		if ready, err := p.promoteSpare(); ready || err != nil {
			return err
		}
		number := p.lastSpare.Add(1)
		path := p.folder.sparePath(number)
		if err := p.folder.draft(path, o.write); err != nil {
			return err
		}
		if err := p.addSpare(path+draftSuffix, number); err != nil {
			return err
		}
	}
}

func (o order) write(file vfs.File) error {
	if !o.fill {
		return file.Extend(o.bytes)
	}
	for offset := int64(0); offset < o.bytes; offset += limit.FillUnsyncedBytes {
		if offset > 0 {
			if err := file.Sync(); err != nil {
				return err
			}
		}
		step := zeros[:min(limit.FillUnsyncedBytes, o.bytes-offset)]
		if err := file.WriteAt([][]byte{step}, offset); err != nil {
			return err
		}
	}
	return nil
}

func (p *pool) promoteSpare() (ready bool, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.ready && len(p.spares) > 0 {
		spare := p.spares[0]
		p.spares = p.spares[1:]
		err = p.folder.rename(p.folder.sparePath(spare), p.folder.segmentPath(p.next))
		p.ready = err == nil
	}
	return p.ready, err
}

func (p *pool) addSpare(path string, number uint64) error {
	if err := p.folder.FS.Rename(path, p.folder.sparePath(number)); err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.spares = append(p.spares, number)
	return nil
}

func (p *pool) started(segment segmentBase) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.segments, p.next, p.ready = append(p.segments, segment), segment.sequence+1, false
}

// retireBefore turns the segments that neither a snapshot nor its successors need into spares.
func (p *pool) retireBefore(snapshot position) error {
	p.mu.Lock()
	p.segments = p.segments[firstNeeded(p.segments, snapshot):]
	needed, room := p.segments[0].sequence, limit.SpareSegments-len(p.spares)
	p.mu.Unlock()

	entries, err := p.folder.FS.List(p.folder.log)
	for _, entry := range entries {
		sequence, ok := parseNumbered(entry.Name, segmentPrefix)
		if err != nil || !ok || sequence >= needed {
			continue
		}
		path := filepath.Join(p.folder.log, entry.Name)
		if room > 0 && entry.Bytes >= p.folder.SegmentBytes {
			room--
			err = p.addSpare(path, p.lastSpare.Add(1))
		} else {
			err = p.folder.FS.Remove(path)
		}
	}
	return err
}
