package slab

import (
	"encoding/binary"
	"slices"
)

// Cell names a run of bytes in Cells: a slab above an offset in grains, or a
// large cell's id beside largeBit.
type Cell uint32

const (
	grainBytes    = 8
	smallBytesMax = 256
	offsetBits    = 9
	slabBytes     = grainBytes << offsetBits
	largeBit      = 1 << 31
	slabsMax      = largeBit >> offsetBits
)

// Cells is a heap of byte strings. Small ones of a size share a slab, which is
// given back once it is empty. The zero Cells is empty.
type Cells struct {
	slabs Table[slab]
	// roomy lists the slabs that have a free cell, by cell size in grains.
	roomy [smallBytesMax/grainBytes + 1]List
	large Table[[]byte]
}

type slab struct {
	bytes *[slabBytes]byte
	links Links
	// free is the offset of a free cell, which starts with the offset of the next.
	free            uint16
	cellBytes, used uint16
}

func (s *slab) full() bool { return s.free+s.cellBytes > slabBytes }

func (c *Cells) links(id ID) *Links { return &c.slabs.At(id).links }

func (c Cell) split() (slab ID, offset uint16) {
	return ID(c >> offsetBits), uint16(c%(1<<offsetBits)) * grainBytes
}

// Add returns a cell of at least size bytes, whose content is arbitrary.
func (c *Cells) Add(size int) Cell {
	grains := max(1, (size+grainBytes-1)/grainBytes)
	// Once slab ids run out, small cells live on as large ones.
	if size > smallBytesMax || c.slabs.Len() == slabsMax-1 {
		bytes := slices.Grow([]byte(nil), size)
		return largeBit | Cell(c.large.Add(bytes[:cap(bytes)]))
	}
	roomy := &c.roomy[grains]
	if roomy.First == 0 {
		roomy.Push(c.slabs.Add(newSlab(uint16(grains*grainBytes))), c.links)
	}
	id := roomy.First
	s := c.slabs.At(id)
	offset := s.free
	s.free = binary.LittleEndian.Uint16(s.bytes[offset:])
	s.used++
	if s.full() {
		roomy.Remove(id, c.links)
	}
	return Cell(id)<<offsetBits | Cell(offset/grainBytes)
}

func newSlab(cellBytes uint16) slab {
	s := slab{bytes: new([slabBytes]byte), cellBytes: cellBytes}
	for offset := uint16(0); offset+cellBytes <= slabBytes; offset += cellBytes {
		binary.LittleEndian.PutUint16(s.bytes[offset:], offset+cellBytes)
	}
	return s
}

// Bytes returns the whole of a cell.
func (c *Cells) Bytes(cell Cell) []byte {
	if cell&largeBit != 0 {
		return *c.large.At(ID(cell &^ largeBit))
	}
	id, offset := cell.split()
	s := c.slabs.At(id)
	return s.bytes[offset : offset+s.cellBytes : offset+s.cellBytes]
}

// Remove frees a cell.
func (c *Cells) Remove(cell Cell) {
	if cell&largeBit != 0 {
		c.large.Remove(ID(cell &^ largeBit))
		return
	}
	id, offset := cell.split()
	s := c.slabs.At(id)
	roomy := &c.roomy[s.cellBytes/grainBytes]
	if s.full() {
		roomy.Push(id, c.links)
	}
	binary.LittleEndian.PutUint16(s.bytes[offset:], s.free)
	s.free = offset
	s.used--
	// The only slab with room stays, or one cell coming and going would allocate each time.
	if alone := s.links.prev == id; s.used == 0 && !alone {
		roomy.Remove(id, c.links)
		c.slabs.Remove(id)
	}
}
