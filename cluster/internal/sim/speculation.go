package sim

import (
	"slices"

	"zklab/internal/wire"
)

// speculated checks that each speculative notice gets one final one, and that the history bears that out.
func (c *client) speculated(notice wire.Speculation) {
	w := c.world
	if !c.speculates {
		w.fail("client %d got %+v without asking", c.index, notice)
	}
	if notice.Kind == wire.NewBranch {
		return
	}
	i := slices.IndexFunc(c.pending, func(request *call) bool { return request.xid == notice.Xid })
	earlier, open := c.speculative[notice.Xid]
	if earlier.Kind = notice.Kind; i < 0 || c.pending[i].validated || open == (notice.Kind == wire.Agreed) || open && earlier != notice {
		w.fail("client %d got %+v, after %+v", c.index, notice, c.speculative)
	}
	delete(c.speculative, notice.Xid)
	switch request := c.pending[i]; notice.Kind {
	case wire.Agreed:
		c.speculative[notice.Xid] = notice
		w.checker.stats.Speculated++
	case wire.Validated:
		if request.validated = true; i != 0 || !w.checker.changes[notice.Slot] {
			w.fail("client %d got %+v, for a branch that the history lacks, or out of turn", c.index, notice)
		}
	case wire.Invalidated:
		// Its server submits it again, so if the invalidated command ever ran, the checker would find the write twice.
		w.checker.stats.Invalidated++
	}
}
