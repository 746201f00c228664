package wire

import (
	"bytes"
	"errors"
	"io"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"
)

func appendFrame(dst, body []byte) []byte {
	dst, start := BeginFrame(dst)
	return EndFrame(append(dst, body...), start)
}

// choppy gives at most the next of its sizes for each read, and counts the reads.
type choppy struct {
	source io.Reader
	sizes  []int
	reads  int
}

func (c *choppy) Read(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, io.ErrShortBuffer
	}
	c.reads++
	return c.source.Read(p[:min(len(p), c.sizes[c.reads%len(c.sizes)])])
}

// reframe reads frames until an error, and returns the stream that they make.
func reframe(r *FrameReader) (stream []byte, err error) {
	for {
		frame, err := r.Read()
		if err != nil {
			return stream, err
		}
		stream = appendFrame(stream, frame)
	}
}

func TestFramesSurviveAnyChopping(t *testing.T) {
	const limit = 3 * readBytesMax
	pattern := bytes.Repeat([]byte("0123456789a"), limit/10)
	size := rapid.OneOf(rapid.IntRange(0, 2*readBytesMin), rapid.IntRange(0, limit))
	rapid.Check(t, func(t *rapid.T) {
		var stream []byte
		for _, n := range rapid.SliceOfN(size, 0, 30).Draw(t, "frames") {
			stream = appendFrame(stream, pattern[:n])
		}
		sizes := append(rapid.SliceOfN(rapid.IntRange(1, limit), 0, 20).Draw(t, "reads"), 500)
		got, err := reframe(NewFrameReader(&choppy{source: bytes.NewReader(stream), sizes: sizes}, limit))
		if !errors.Is(err, io.EOF) || !bytes.Equal(got, stream) {
			t.Fatalf("got %d of %d bytes, and %v", len(got), len(stream), err)
		}
	})
}

func TestFrameLimit(t *testing.T) {
	allowed := appendFrame(nil, make([]byte, 10))
	for _, length := range []int32{11, -1, 0x72756f6b} {
		stream := append(AppendInt32(bytes.Clone(allowed), length), make([]byte, 11)...)
		got, err := reframe(NewFrameReader(bytes.NewReader(stream), 10))
		if sizeErr, ok := errors.AsType[*FrameSizeError](err); !ok || sizeErr.Length != int(length) || !bytes.Equal(got, allowed) {
			t.Errorf("the length %d gives %x and %v", length, got, err)
		}
	}
}

func TestFrameThatArrivesWithTheEndIsKept(t *testing.T) {
	stream := appendFrame(nil, []byte("last"))
	if got, err := reframe(NewFrameReader(iotest.DataErrReader(bytes.NewReader(stream)), 10)); !bytes.Equal(got, stream) {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestClaimedLengthReservesNothing(t *testing.T) {
	r := NewFrameReader(iotest.OneByteReader(bytes.NewReader(unhex("3fffffff 0102"))), 1<<30)
	if _, err := r.Read(); err == nil || len(r.buf) > readBytesMin {
		t.Errorf("got %v, with a buffer of %d bytes", err, len(r.buf))
	}
}

func TestBufferFollowsTraffic(t *testing.T) {
	const frames = 10_000
	frame := appendFrame(nil, make([]byte, 96))
	source := &choppy{source: bytes.NewReader(bytes.Repeat(frame, 2*frames)), sizes: []int{1 << 30}}
	r := NewFrameReader(source, FrameBytesDefault)
	readFrames := func() {
		for range frames {
			if _, err := r.Read(); err != nil {
				t.Fatal(err)
			}
		}
	}
	if readFrames(); source.reads > 20 || len(r.buf) != readBytesMax {
		t.Errorf("a burst took %d reads, and left a buffer of %d bytes", source.reads, len(r.buf))
	}
	source.sizes = []int{len(frame)}
	if readFrames(); len(r.buf) != readBytesMin {
		t.Errorf("a trickle left a buffer of %d bytes", len(r.buf))
	}
}

func FuzzFrameReader(f *testing.F) {
	f.Add(appendFrame(appendFrame(nil, nil), make([]byte, 2000)), uint8(200))
	f.Add([]byte("ruok\n"), uint8(0))
	f.Fuzz(func(t *testing.T, stream []byte, readBytes uint8) {
		r := NewFrameReader(&choppy{source: bytes.NewReader(stream), sizes: []int{int(readBytes) + 1}}, FrameBytesDefault)
		got, err := reframe(r)
		if !bytes.HasPrefix(stream, append(got, r.Buffered()...)) || errors.Is(err, io.ErrShortBuffer) {
			t.Errorf("read %x, and then %v", got, err)
		}
		if len(r.buf) > max(readBytesMin, 2*len(stream)) {
			t.Errorf("%d bytes made a buffer of %d", len(stream), len(r.buf))
		}
	})
}
