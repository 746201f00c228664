package wire

import (
	"encoding/binary"
	"errors"
)

// ErrMalformed reports a record that ends early or holds an impossible length.
var ErrMalformed = errors.New("malformed record")

const nullLength = -1

// AppendInt32 appends the protocol's int.
func AppendInt32[T ~int32 | ~uint32](dst []byte, v T) []byte {
	return binary.BigEndian.AppendUint32(dst, uint32(v))
}

// AppendInt64 appends the protocol's long.
func AppendInt64[T ~int64 | ~uint64](dst []byte, v T) []byte {
	return binary.BigEndian.AppendUint64(dst, uint64(v))
}

// AppendBool appends one byte, 0 or 1.
func AppendBool(dst []byte, v bool) []byte {
	if v {
		return append(dst, 1)
	}
	return append(dst, 0)
}

// AppendBuffer appends b behind its length. A nil b is the protocol's null,
// which differs from an empty buffer.
func AppendBuffer(dst, b []byte) []byte {
	if b == nil {
		return AppendInt32(dst, int32(nullLength))
	}
	return AppendString(dst, b)
}

// AppendString appends s behind its length, and never as null.
func AppendString[T ~string | ~[]byte](dst []byte, s T) []byte {
	return append(AppendInt32(dst, int32(len(s))), s...)
}

// AppendStrings appends a list of strings.
func AppendStrings(dst []byte, list []string) []byte {
	dst = AppendInt32(dst, int32(len(list)))
	for _, s := range list {
		dst = AppendString(dst, s)
	}
	return dst
}

// Decoder reads fields from one record. After the first fault every field
// reads as zero, so a caller checks Err once, at the end.
type Decoder struct {
	rest   []byte
	failed bool
}

// NewDecoder returns a decoder over record. Slices that it returns alias record.
func NewDecoder(record []byte) Decoder { return Decoder{rest: record} }

// Err returns ErrMalformed if any field so far could not be read.
func (d *Decoder) Err() error {
	if d.failed {
		return ErrMalformed
	}
	return nil
}

// Fail marks the record as malformed.
func (d *Decoder) Fail() { d.rest, d.failed = nil, true }

// Rest returns the bytes not yet read.
func (d *Decoder) Rest() []byte { return d.rest }

// Bytes reads n bytes that have no length before them.
func (d *Decoder) Bytes(n int) []byte {
	if n < 0 || n > len(d.rest) {
		d.Fail()
		return nil
	}
	b := d.rest[:n:n]
	d.rest = d.rest[n:]
	return b
}

// Byte reads one byte.
func (d *Decoder) Byte() byte {
	if b := d.Bytes(1); b != nil {
		return b[0]
	}
	return 0
}

// Bool reads one byte, of which any value but 0 is true.
func (d *Decoder) Bool() bool { return d.Byte() != 0 }

// Int32 reads the protocol's int.
func (d *Decoder) Int32() int32 {
	if len(d.rest) < 4 {
		d.Fail()
		return 0
	}
	v := binary.BigEndian.Uint32(d.rest)
	d.rest = d.rest[4:]
	return int32(v)
}

// Int64 reads the protocol's long.
func (d *Decoder) Int64() int64 {
	if len(d.rest) < 8 {
		d.Fail()
		return 0
	}
	v := binary.BigEndian.Uint64(d.rest)
	d.rest = d.rest[8:]
	return int64(v)
}

// Zxid reads a long as a zxid.
func (d *Decoder) Zxid() Zxid { return Zxid(d.Int64()) }

// Buffer reads a buffer or a string without copying it. Null reads as nil.
func (d *Decoder) Buffer() []byte {
	n := d.Int32()
	if n == nullLength || d.failed {
		return nil
	}
	return d.Bytes(int(n))
}

// Text reads a string into new memory. Null reads as "".
func (d *Decoder) Text() string { return string(d.Buffer()) }

// Count reads the length of a list whose items take at least itemBytesMin
// each. It refuses a count that the record cannot hold, so the result is safe
// to allocate by. Null reads as 0.
func (d *Decoder) Count(itemBytesMin int) int {
	n := int(d.Int32())
	if n == nullLength {
		return 0
	}
	if n < 0 || n > len(d.rest)/itemBytesMin {
		d.Fail()
		return 0
	}
	return n
}

// Strings reads a list of strings.
func (d *Decoder) Strings() []string {
	list := make([]string, d.Count(4))
	for i := range list {
		list[i] = d.Text()
	}
	return list
}
