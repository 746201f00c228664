package linear

import (
	"bytes"
	"testing"
	"time"
)

func TestHistories(t *testing.T) {
	op := func(kind Kind, outcome Outcome, value int64, version, expected int32, sent, answered time.Duration) Op {
		return Op{Kind: kind, Outcome: outcome, State: State{value, version}, Expected: expected, Sent: sent, Answered: answered}
	}
	first, lost := op(Write, Done, 7, 1, 0, 1, 5), op(Write, Unknown, 8, 0, 0, 6, 7)
	for name, c := range map[string]struct {
		legal bool
		ops   []Op
	}{
		"a read during a write may be old":   {true, []Op{first, op(Read, Done, 0, 0, 0, 2, 9)}},
		"a read after it may not":            {false, []Op{first, op(Read, Done, 0, 0, 0, 6, 9)}},
		"an unknown write may never land":    {true, []Op{first, lost, op(Write, Done, 9, 2, 0, 10, 11)}},
		"or land long after":                 {true, []Op{first, lost, op(Read, Done, 7, 1, 0, 10, 11), op(Read, Done, 8, 2, 0, 20, 21)}},
		"but not twice":                      {false, []Op{first, lost, op(Read, Done, 8, 3, 0, 20, 21)}},
		"nor before it was sent":             {false, []Op{op(Read, Done, 8, 1, 0, 1, 2), lost}},
		"a lost write gives a version twice": {false, []Op{first, op(Write, Done, 9, 1, 0, 10, 11)}},
		"a swap at an old version":           {false, []Op{first, op(Swap, Done, 9, 2, 0, 10, 11)}},
		"a refusal at an old version":        {true, []Op{first, op(Swap, Refused, 9, 0, 0, 10, 11)}},
		"a refusal at the right version":     {false, []Op{first, op(Swap, Refused, 9, 0, 1, 10, 11)}},
	} {
		f, err := Check(c.ops, time.Hour)
		if err != nil || f.Undecided > 0 || (f.Picture == nil) != c.legal || !c.legal && !bytes.Contains(f.Picture, []byte("at v")) {
			t.Errorf("%s: undecided %d, a picture of %d bytes, %v", name, f.Undecided, len(f.Picture), err)
		}
	}
}

func TestNoTimeIsNoPass(t *testing.T) {
	if f, _ := Check([]Op{{Kind: Read, Outcome: Done}}, 0); f.Undecided != 1 {
		t.Errorf("got %+v", f)
	}
}
