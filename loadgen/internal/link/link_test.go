package link

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"zklab/internal/wire"
)

func TestFramesSurviveAnySplit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.SliceOf(rapid.SliceOf(rapid.Byte())).Draw(t, "frames")
		var stream []byte
		for _, frame := range want {
			stream = wire.AppendString(stream, frame)
		}
		var l Link
		var got [][]byte
		for len(stream) > 0 {
			read := stream[:rapid.IntRange(1, len(stream)).Draw(t, "read")]
			l.unread, stream = read, stream[len(read):]
			for frame, ok := l.Next(); ok; frame, ok = l.Next() {
				got = append(got, bytes.Clone(frame))
			}
			clear(read) // as another link would reuse the buffer
		}
		if !slices.EqualFunc(got, want, bytes.Equal) {
			t.Errorf("got %v", got)
		}
	})
}

func TestOversizedFrameIsRefused(t *testing.T) {
	l := Link{unread: []byte("HTTP/1.1")}
	if _, ok := l.Next(); ok || !errors.As(l.Fill(), new(*wire.FrameSizeError)) {
		t.Error("text was taken for a frame")
	}
}
