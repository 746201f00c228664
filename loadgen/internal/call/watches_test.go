package call

import (
	"fmt"
	"testing"
	"time"

	"zklab/internal/wire"
)

func TestManyWatchesAreRestoredInSmallRequests(t *testing.T) {
	const count = 50_000
	var w Watches
	for i := range count {
		op := []wire.Op{wire.OpGetData, wire.OpGetChildren}[i%2]
		w.Add(&Call{Op: op, Path: fmt.Sprintf("/%040d", i), Watch: make(chan time.Time, 1)}, wire.OK)
	}
	restored := map[string]bool{}
	for _, c := range w.Restore(7) {
		d := wire.NewDecoder(c.Body)
		if seen := d.Zxid(); seen != 7 || len(c.Body) > wire.FrameBytesDefault/4 {
			t.Errorf("a request has %d bytes, and the zxid %s", len(c.Body), seen)
		}
		for range watchKinds {
			for _, path := range d.Strings() {
				restored[path] = true
			}
		}
	}
	if len(restored) != count {
		t.Errorf("%d of %d watches were restored", len(restored), count)
	}
}
