package wire

import (
	"encoding/binary"
	"fmt"
	"io"
)

const (
	// LengthBytes is the size of the length before each frame.
	LengthBytes = 4

	// A reader's buffer follows its traffic between these sizes, so that ten
	// thousand idle connections are cheap and a busy one takes a whole
	// pipeline in one read.
	readBytesMin = 1 << 10
	readBytesMax = 128 << 10
	// shrinkAfterReads is how many small reads in a row halve the buffer.
	shrinkAfterReads = 16
)

// BeginFrame reserves a frame's length. Pass start to EndFrame once the frame is appended.
func BeginFrame(dst []byte) (_ []byte, start int) { return append(dst, 0, 0, 0, 0), len(dst) }

// EndFrame fills in the length that BeginFrame reserved.
func EndFrame(dst []byte, start int) []byte {
	binary.BigEndian.PutUint32(dst[start:], uint32(len(dst)-start-LengthBytes))
	return dst
}

// FrameSizeError reports a frame whose length is negative or past the limit.
type FrameSizeError struct{ Length, Limit int }

func (e *FrameSizeError) Error() string {
	return fmt.Sprintf("frame of %d bytes, where the limit is %d", e.Length, e.Limit)
}

// FrameReader splits a stream into frames, many for each read call.
type FrameReader struct {
	source     io.Reader
	limit      int
	buf        []byte
	start, end int // buf[start:end] is read and not yet returned
	filled     bool
	smallReads int
}

// NewFrameReader returns a reader of frames of at most limit bytes.
func NewFrameReader(source io.Reader, limit int) *FrameReader {
	return &FrameReader{source: source, limit: limit}
}

// Buffered returns the bytes that are read and not yet returned as frames.
func (r *FrameReader) Buffered() []byte { return r.buf[r.start:r.end] }

// Next returns the next frame if it is wholly buffered, and never blocks. The
// frame is valid until the next Fill or Read.
func (r *FrameReader) Next() (frame []byte, ok bool) {
	b := r.Buffered()
	if len(b) < LengthBytes {
		return nil, false
	}
	n := int(binary.BigEndian.Uint32(b))
	if n > r.limit || n > len(b)-LengthBytes {
		return nil, false
	}
	r.start += LengthBytes + n
	return b[LengthBytes : LengthBytes+n : LengthBytes+n], true
}

// Fill makes one read call. Call it when Next has no frame.
func (r *FrameReader) Fill() error {
	need := 0
	if b := r.Buffered(); len(b) >= LengthBytes {
		n := int(int32(binary.BigEndian.Uint32(b)))
		if n < 0 || n > r.limit {
			return &FrameSizeError{Length: n, Limit: r.limit}
		}
		need = LengthBytes + n
	}
	r.resize(need)
	n, err := r.source.Read(r.buf[r.end:])
	r.end += n
	r.filled = r.end == len(r.buf)
	if r.smallReads++; r.end > len(r.buf)/4 {
		r.smallReads = 0
	}
	if n > 0 {
		return nil
	}
	return err
}

// resize moves the unread bytes to the front of a buffer that suits the
// traffic. It grows only when full, so a claimed length alone reserves nothing.
func (r *FrameReader) resize(need int) {
	size, unread := max(len(r.buf), readBytesMin), r.Buffered()
	switch {
	case r.filled && (size < readBytesMax || size < need):
		size = min(2*size, max(need, readBytesMax))
	case r.smallReads >= shrinkAfterReads && size > readBytesMin:
		size, r.smallReads = size/2, 0
	}
	if size != len(r.buf) {
		r.buf = make([]byte, size)
	}
	r.start, r.end = 0, copy(r.buf, unread)
}

// Read blocks until a whole frame is there and returns it, as Next does.
func (r *FrameReader) Read() ([]byte, error) {
	for {
		if frame, ok := r.Next(); ok {
			return frame, nil
		}
		if err := r.Fill(); err != nil {
			return nil, err
		}
	}
}
