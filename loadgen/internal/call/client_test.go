package call

import (
	"slices"
	"testing"
	"time"

	"zklab/internal/wire"
)

// script answers the calls of each Send with its next codes.
type script struct {
	codes [][]wire.Code
	sent  [][]wire.Op
}

func (s *script) Send(calls ...*Call) {
	var ops []wire.Op
	for i, c := range calls {
		ops = append(ops, c.Op)
		c.Finish(s.codes[len(s.sent)][i], wire.AppendString(nil, "data"), time.Time{})
	}
	s.sent = append(s.sent, ops)
}

func TestWatchLatestSendsItsSyncAndReadTogether(t *testing.T) {
	s := &script{codes: [][]wire.Code{{wire.OK, wire.ConnectionLoss}, {wire.OK, wire.OK}, {wire.ThrottledOp, wire.OK}}}
	c := Client{Sender: s}
	if data, fired, err := c.WatchLatest(t.Context(), "/a"); string(data) != "data" || fired == nil || err != nil {
		t.Errorf("got %q, %v and %v", data, fired, err)
	}
	if data, _, err := c.WatchLatest(t.Context(), "/a"); err == nil {
		t.Errorf("%q was read without a sync", data)
	}
	for _, ops := range s.sent {
		if !slices.Equal(ops, []wire.Op{wire.OpSync, wire.OpGetData}) {
			t.Errorf("one Send had %v", ops)
		}
	}
}
