package storage

import (
	"errors"
	"slices"
)

// survey finds the spares, the next segment, and the unbroken run of segments
// that ends the log. It returns what is wrong with the file before that run,
// which matters only if recovery needs it.
func (p *pool) survey() (before *DamageError, err error) {
	f := p.folder
	entries, err := f.FS.List(f.log)
	if err != nil {
		return nil, err
	}
	var sequences []uint64
	for _, entry := range entries {
		if sequence, ok := parseNumbered(entry.Name, segmentPrefix); ok {
			sequences = append(sequences, sequence)
		} else if number, ok := parseNumbered(entry.Name, sparePrefix); ok && entry.Bytes >= segmentBytesMin {
			p.spares = append(p.spares, number)
			p.lastSpare.Store(number)
		}
	}
	if len(sequences) > 0 {
		last := sequences[len(sequences)-1]
		if p.ready, err = f.unstarted(last); err != nil {
			return nil, err
		}
		if p.next = last + 1; p.ready {
			p.next, sequences = last, sequences[:len(sequences)-1]
		}
	}

	wanted := p.next - 1
	for ; len(sequences) > 0 && sequences[len(sequences)-1] == wanted; wanted-- {
		r, start, err := f.openSegment(wanted)
		if errors.As(err, &before) {
			break
		} else if err != nil {
			return nil, err
		}
		p.segments = append(p.segments, segmentBase{wanted, start.state.end()})
		sequences = sequences[:len(sequences)-1]
		if err := r.file.Close(); err != nil {
			return nil, err
		}
	}
	slices.Reverse(p.segments)
	switch {
	case before != nil:
		return before, nil
	case p.next > 1:
		return f.damage(f.segmentPath(wanted), "is missing"), nil
	case p.ready:
		return f.damage(f.segmentPath(1), "is blank"), nil
	}
	return f.damage(f.log, "has lost its log files, or dataLogDir has changed"), nil
}

// unstarted reports whether a segment's file was made ready, and holds no frame of its own yet.
func (f *folder) unstarted(sequence uint64) (bool, error) {
	r, err := f.openFrames(f.segmentPath(sequence), sequence)
	if err != nil {
		return false, err
	}
	defer r.file.Close()
	if _, err := r.start(); !errors.Is(err, errNoFrame) {
		return false, err
	}
	if r.size < segmentBytesMin {
		return false, f.damage(r.path, "is cut short, to %d bytes", r.size)
	}
	r.offset, r.blockBytes = 0, f.FS.BlockBytes()
	follows, err := r.frameFollows()
	return !follows, err
}

// openSegment returns a reader that stands after the start frame.
func (f *folder) openSegment(sequence uint64) (_ *frameReader, start segmentStart, err error) {
	r, err := f.openFrames(f.segmentPath(sequence), sequence)
	if err != nil {
		return nil, start, err
	}
	d, err := r.start()
	start = decodeSegmentStart(&d)
	switch {
	case errors.Is(err, errNoFrame) || err == nil && d.Err() != nil:
		err = f.damage(r.path, "is damaged at byte 0")
	case err == nil && r.size < start.bytes:
		err = f.damage(r.path, "is cut short, from %d bytes to %d", start.bytes, r.size)
	}
	if err != nil {
		return nil, start, errors.Join(err, r.file.Close())
	}
	r.blockBytes = start.blockBytes
	r.offset = r.aligned(r.offset)
	return r, start, nil
}
