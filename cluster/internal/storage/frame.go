package storage

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"

	"zklab/cluster/internal/vfs"
	"zklab/internal/wire"
)

// Segments and snapshots are both made of frames: a header, then a payload.
//
//	header CRC (4) | kind (4) | owner (8) | offset (8) | payload length (4) | chain (4)
//
// The owner is the segment's sequence number or the snapshot's zxid. With the
// offset it tells a frame from what a reused file held before. The chain is the
// CRC of all payloads in the file up to and including this one.
const (
	frameHeaderBytes = 32
	payloadBytesMax  = 1 << 30
	// copyBytesMax is the longest data that is cheaper to copy than to write as a part of its own.
	copyBytesMax = 2 << 10
)

type frameKind uint32

const (
	// kindStart opens a file, and begins with the format version.
	kindStart frameKind = iota + 1
	// kindEnd closes a file. In a segment it says that the next segment exists.
	kindEnd
	// kindWrites holds the writes of one Append.
	kindWrites
	// kindInstall drops all entries for the snapshot of the next generation.
	kindInstall
	// kindSeal stands where the next frame will go, and shows that the one before was synced.
	kindSeal
	// kindChunk holds a piece of a snapshot.
	kindChunk
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// zeros pads frames and fills segments.
var zeros [256 << 10]byte

// cursor is the place of a file's next frame.
type cursor struct {
	file   vfs.File
	path   string
	owner  uint64
	offset int64
	chain  uint32
	// blockBytes is the alignment of frames.
	blockBytes int64
}

func (c *cursor) aligned(length int64) int64 {
	return (length + c.blockBytes - 1) / c.blockBytes * c.blockBytes
}

// frameBuilder gathers a frame without copying its large parts. It reuses its memory.
type frameBuilder struct {
	// buffer holds the header and the small parts of the payload.
	buffer []byte
	large  []largePart
	parts  [][]byte
}

// largePart is data that belongs before buffer[at].
type largePart struct {
	at   int
	data []byte
}

func (b *frameBuilder) begin() { b.buffer = append(b.buffer[:0], zeros[:frameHeaderBytes]...) }

// beginStart begins the first frame of a file.
func (b *frameBuilder) beginStart() {
	b.begin()
	b.buffer = wire.AppendInt32(b.buffer, int32(formatVersion))
}

// add appends data to the payload. It must stay unchanged until write returns.
func (b *frameBuilder) add(data []byte) {
	if len(data) <= copyBytesMax {
		b.buffer = append(b.buffer, data...)
		return
	}
	b.large = append(b.large, largePart{len(b.buffer), data})
}

// write puts the frame at the cursor and moves the cursor past it.
func (b *frameBuilder) write(c *cursor, kind frameKind) error {
	parts, from := b.parts[:0], 0
	for _, part := range b.large {
		parts, from = append(parts, b.buffer[from:part.at], part.data), part.at
	}
	parts = append(parts, b.buffer[from:])
	defer func() { // let go of the caller's data
		clear(b.large)
		clear(parts)
		b.large, b.parts = b.large[:0], parts
	}()

	length, chain, skip := int64(0), c.chain, frameHeaderBytes
	for _, part := range parts {
		length += int64(len(part) - skip)
		chain, skip = crc32.Update(chain, castagnoli, part[skip:]), 0
	}
	if length > payloadBytesMax {
		return fmt.Errorf("cannot write %d bytes to %s at once; the limit is %d", length, c.path, payloadBytesMax)
	}
	header := wire.AppendInt64(wire.AppendInt64(wire.AppendInt32(b.buffer[:4], kind), c.owner), c.offset)
	header = wire.AppendInt32(wire.AppendInt32(header, uint32(length)), chain)
	binary.BigEndian.PutUint32(header, crc32.Checksum(header[4:], castagnoli))

	// Whole blocks spare the kernel from reading the old contents first.
	total := c.aligned(frameHeaderBytes + length)
	parts = append(parts, zeros[:total-frameHeaderBytes-length])
	if err := c.file.WriteAt(parts, c.offset); err != nil {
		return err
	}
	c.offset, c.chain = c.offset+total, chain
	return nil
}

// errNoFrame says that no whole frame of this file is at the cursor.
var errNoFrame = errors.New("no valid frame")

type frameHeader struct {
	kind   frameKind
	length int64
	chain  uint32
}

// frameReader reads a file's frames in order.
type frameReader struct {
	cursor
	size   int64
	header [frameHeaderBytes]byte
}

func (f *folder) openFrames(path string, owner uint64) (*frameReader, error) {
	file, err := f.FS.Open(path)
	if err != nil {
		return nil, err
	}
	size, err := file.Size()
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &frameReader{cursor: cursor{file: file, path: path, owner: owner, blockBytes: 1}, size: size}, nil
}

// parseHeader accepts only a header that was written at this offset of this file.
func (r *frameReader) parseHeader(raw []byte, offset int64) (_ frameHeader, ok bool) {
	d := wire.NewDecoder(raw)
	sum, kind := uint32(d.Int32()), frameKind(d.Int32())
	if uint64(d.Int64()) != r.owner || d.Int64() != offset {
		return frameHeader{}, false
	}
	header := frameHeader{kind, int64(uint32(d.Int32())), uint32(d.Int32())}
	return header, d.Err() == nil && sum == crc32.Checksum(raw[4:frameHeaderBytes], castagnoli)
}

// next returns the frame at the cursor, its payload in new memory, and moves past it.
// With errNoFrame, the kind is 0 unless only the payload is bad.
func (r *frameReader) next() (frameKind, []byte, error) {
	room := r.size - r.offset - frameHeaderBytes
	if room < 0 {
		return 0, nil, errNoFrame
	}
	if _, err := r.file.ReadAt(r.header[:], r.offset); err != nil {
		return 0, nil, err
	}
	header, ok := r.parseHeader(r.header[:], r.offset)
	if !ok {
		return 0, nil, errNoFrame
	}
	if header.length > min(room, payloadBytesMax) {
		return header.kind, nil, errNoFrame
	}
	payload := make([]byte, header.length)
	if _, err := r.file.ReadAt(payload, r.offset+frameHeaderBytes); err != nil {
		return 0, nil, err
	}
	if crc32.Update(r.chain, castagnoli, payload) != header.chain {
		return header.kind, nil, errNoFrame
	}
	r.offset, r.chain = r.offset+r.aligned(frameHeaderBytes+header.length), header.chain
	return header.kind, payload, nil
}

// start reads a file's first frame, and returns what follows the format version.
func (r *frameReader) start() (wire.Decoder, error) {
	kind, payload, err := r.next()
	d := wire.NewDecoder(payload)
	switch version := int(d.Int32()); {
	case err != nil:
		return d, err
	case kind != kindStart || version < 1:
		return d, errNoFrame
	case version > formatVersion:
		return d, newerFormat(r.path, version)
	}
	return d, nil
}

// frameFollows reports whether a frame of this file begins in any block after the cursor's.
func (r *frameReader) frameFollows() (bool, error) {
	const scanBlocks = 64
	offset := r.offset + r.blockBytes
	buffer := make([]byte, max(min(scanBlocks*r.blockBytes, r.size-offset), 0))
	for ; offset < r.size; offset += int64(len(buffer)) {
		buffer = buffer[:min(int64(len(buffer)), r.size-offset)]
		if _, err := r.file.ReadAt(buffer, offset); err != nil {
			return false, err
		}
		for at := int64(0); at < int64(len(buffer)); at += r.blockBytes {
			if _, ok := r.parseHeader(buffer[at:], offset+at); ok {
				return true, nil
			}
		}
	}
	return false, nil
}
