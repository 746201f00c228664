package storage

import (
	"fmt"

	"zklab/cluster/internal/history"
	"zklab/internal/wire"
)

const (
	// firstSegmentBytes is small, so that a new server can fill it with zeros
	// at once. Each later one is segmentGrowth times longer, up to SegmentBytes.
	firstSegmentBytes = 1 << 20
	segmentGrowth     = 4
	// bulkFrameBytes is the mean frame from which filling a segment first costs about what it saves.
	bulkFrameBytes = 32 << 10
)

// segmentStart is the payload of a segment's first frame.
type segmentStart struct {
	blockBytes int64
	// bytes is the offset at which the segment is full. The file is at least that long.
	bytes int64
	// chain is that of the previous segment's last frame.
	chain uint32
	state logState
}

func (s *segmentStart) append(dst []byte) []byte {
	return s.state.append(wire.AppendInt32(wire.AppendInt64(wire.AppendInt64(dst, s.blockBytes), s.bytes), s.chain))
}

func decodeSegmentStart(d *wire.Decoder) segmentStart {
	s := segmentStart{d.Int64(), d.Int64(), uint32(d.Int32()), decodeLogState(d)}
	if s.blockBytes < frameHeaderBytes || s.blockBytes > int64(len(zeros)) {
		d.Fail()
	}
	return s
}

// logWriter appends to the last segment. Recovery rests on three invariants:
//
//   - A frame begins on a block of its own, so writing it cannot harm those before.
//   - A frame is synced before the next is written. So only the last can be
//     torn, and a bad frame with a frame after it is damage.
//   - A segment gets its end frame once the next file exists, and before that
//     file gets its start frame. So a missing last segment shows.
type logWriter struct {
	folder *folder
	pool   *pool
	cursor
	fullAt int64
	// frames and bytes count what this process wrote to the segment.
	frames, bytes int64
	// ordered says that the next segment has been asked for.
	ordered bool
	sealed  bool

	state    logState
	held     spans
	appended int64
	frame    frameBuilder
}

func (l *logWriter) append(writes []history.Write) error {
	if len(writes) == 0 {
		return nil
	}
	if err := l.rollIfFull(); err != nil {
		return err
	}
	l.frame.begin()
	for _, w := range writes {
		if err := l.accept(&w); err != nil {
			return fmt.Errorf("write %d to %s is refused: %w", w.ID, l.path, err)
		}
		l.frame.buffer = appendWriteHeader(l.frame.buffer, &w)
		l.frame.add(w.Batch.Data)
	}
	if err := l.commit(kindWrites); err != nil {
		return err
	}
	if !l.ordered && l.offset >= l.fullAt/2 {
		l.ordered = true
		l.pool.wanted.Store(&order{l.nextBytes(), l.folder.fillsSegments() && l.bytes/l.frames < bulkFrameBytes})
	}
	return nil
}

// accept checks a write, and moves its point of truncation back to an entry.
func (l *logWriter) accept(w *history.Write) error {
	if w.Truncate {
		w.TruncateAfter = l.held.floor(w.TruncateAfter)
	}
	committed := l.state.committed
	if err := l.state.apply(w); err != nil {
		return err
	}
	l.held = l.held.apply(w)
	if w.Committed > committed && l.held.floor(w.Committed) != w.Committed {
		return fmt.Errorf("%v cannot be committed, as it is not in the log", w.Committed)
	}
	return nil
}

func (l *logWriter) install(zxid wire.Zxid) error {
	if err := l.rollIfFull(); err != nil {
		return err
	}
	l.state.install(zxid)
	l.held = spans{{zxid, zxid}}
	l.frame.begin()
	l.frame.buffer = wire.AppendInt64(l.frame.buffer, zxid)
	return l.commit(kindInstall)
}

// seal takes no room: the next frame overwrites it, and then gives the same proof.
func (l *logWriter) seal() error {
	if l.sealed {
		return nil
	}
	if err := l.rollIfFull(); err != nil {
		return err
	}
	l.frame.begin()
	place := l.cursor
	if err := l.frame.write(&place, kindSeal); err != nil {
		return err
	}
	l.sealed = true
	return l.sync()
}

// commit makes the frame in the builder durable.
func (l *logWriter) commit(kind frameKind) error {
	before := l.offset
	if err := l.frame.write(&l.cursor, kind); err != nil {
		return err
	}
	l.appended += l.offset - before
	l.frames, l.bytes = l.frames+1, l.bytes+l.offset-before
	l.sealed = false
	return l.sync()
}

func (l *logWriter) sync() error {
	if l.folder.NoSync {
		return nil
	}
	return l.file.Sync()
}

func (l *logWriter) nextBytes() int64 { return min(l.fullAt*segmentGrowth, l.folder.SegmentBytes) }

func (l *logWriter) rollIfFull() error {
	if l.offset < l.fullAt {
		return nil
	}
	sequence, err := l.pool.take(order{bytes: l.nextBytes()})
	if err != nil {
		return err
	}
	l.frame.begin()
	if err := l.commit(kindEnd); err != nil {
		return err
	}
	if err := l.close(); err != nil {
		return err
	}
	return l.start(sequence)
}

// start makes the given file the last segment.
func (l *logWriter) start(sequence uint64) error {
	segment, err := l.folder.openFrames(l.folder.segmentPath(sequence), sequence)
	if err != nil {
		return err
	}
	start := segmentStart{l.folder.FS.BlockBytes(), min(segment.size, l.folder.SegmentBytes), l.chain, l.state}
	segment.blockBytes = start.blockBytes
	l.cursor, l.fullAt = segment.cursor, start.bytes
	l.frames, l.bytes, l.ordered = 0, 0, false
	l.frame.beginStart()
	l.frame.buffer = start.append(l.frame.buffer)
	if err := l.commit(kindStart); err != nil {
		return err
	}
	l.pool.started(segmentBase{sequence, l.state.end()})
	return nil
}

func (l *logWriter) close() error {
	file := l.file
	if l.file = nil; file == nil {
		return nil
	}
	return file.Close()
}
