package paxos

import (
	"slices"

	"zklab/cluster/internal/leadership"
	"zklab/cluster/internal/ordering"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// transfers is the state that is on its way to and from a server. Each has a
// link of its own, so the learner accepts proposals, and votes, meanwhile.
type transfers struct {
	// fetch is nil unless this server is being sent state.
	fetch *fetch
	// asked has the requests for state that this server has yet to reach.
	asked []fetchRequest
}

type fetch struct {
	link  ordering.Link
	heard ordering.Instant
	// sources has the servers to try next, and failed is called when none is left.
	sources []membership.Address
	failed  func(reason string)
}

type fetchRequest struct {
	link  ordering.Link
	floor wire.Zxid
	at    ordering.Instant
}

// fetchState asks the first of some servers for the state up to floor.
func (n *Node) fetchState(sources []membership.Address, failed func(reason string)) {
	n.endFetch()
	if len(sources) == 0 {
		failed("no server sent the state")
		return
	}
	n.Logger.Info("fetching the state", "from", sources[0].String(), "zxid", n.floor.String())
	n.fetch = &fetch{n.Env.Network.Dial(sources[0]), n.Now, sources[1:], failed}
	n.Send(n.fetch.link, leadership.Message{Kind: kindFetch, Zxid: n.floor, Body: wire.AppendInt64(nil, n.view.ensemble)})
}

func (n *Node) endFetch() {
	if n.fetch != nil {
		n.Env.Network.Close(n.fetch.link)
	}
	n.fetch, n.restoring = nil, nil
}

func (n *Node) tryNextSource() { n.fetchState(n.fetch.sources, n.fetch.failed) }

func (n *Node) watchFetch() {
	switch {
	case n.fetch == nil:
	case !n.Listening():
		n.fetch.heard = n.Now
	case n.Now.Since(n.fetch.heard) > n.SyncLimit:
		n.tryNextSource()
	}
}

func (n *Node) transferClosed(link ordering.Link) {
	if n.fetch != nil && link == n.fetch.link {
		n.tryNextSource()
	}
	n.asked = slices.DeleteFunc(n.asked, func(r fetchRequest) bool { return r.link == link })
}

// receiveTransfer reports whether a message belonged to a transfer.
func (n *Node) receiveTransfer(link ordering.Link, m leadership.Message) bool {
	if n.fetch != nil && link == n.fetch.link {
		n.fetch.heard = n.Now
		if err := n.takeState(m); err != nil {
			n.Logger.Warn("cannot use the state that was sent", "error", err)
			n.tryNextSource()
		}
		return true
	}
	if m.Kind != kindFetch {
		return false
	}
	d := wire.NewDecoder(m.Body)
	if theirs := leadership.EnsembleID(d.Int64()); theirs != 0 && theirs != n.view.ensemble || len(n.asked) >= membership.MembersMax {
		n.Env.Network.Close(link)
	} else {
		n.asked = append(n.asked, fetchRequest{link, m.Zxid, n.Now})
	}
	return true
}

func (n *Node) takeState(m leadership.Message) error {
	switch m.Kind {
	case leadership.KindChunk:
		return n.LoadChunk(m.Body)
	case leadership.KindInstall:
		if _, err := n.finishLoading(); err != nil {
			return err
		}
		n.endFetch()
		_, state := n.Snapshot()
		n.journal.install(state, n.chosen)
		return nil
	}
	return m.OutOfTurn()
}

// serveFetches sends the state, whatever this server's role, once it is late enough.
func (n *Node) serveFetches() {
	n.asked = slices.DeleteFunc(n.asked, func(r fetchRequest) bool {
		if n.applied >= r.floor {
			if n.SendState(r.link, n.applied, n.state(nil)); !n.Active().IsVoter(n.Self.ID) {
				n.counts.IdleTransfers++
			}
		} else if n.Now.Since(r.at) < n.SyncLimit {
			return false
		}
		n.Env.Network.Close(r.link)
		return true
	})
}
