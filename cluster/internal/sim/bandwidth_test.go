package sim

import (
	"maps"
	"slices"
	"testing"
	"time"
)

func roomy(s *settings) { s.outstandingMax, s.segmentBytes = 1000, 1<<20 }

// flood has clients on each voter keep some large writes outstanding, until stop is called.
func (s *script) flood(perServer, outstanding, bytes int) (clients []*client, stop func()) {
	for _, server := range s.servers[:s.voters] {
		for range perServer {
			c := s.onFor(server, sessionTimeout)
			c.padding = bytes
			clients = append(clients, c)
		}
	}
	stopped := false
	var refill func()
	refill = func() {
		if stopped {
			return
		}
		for _, c := range clients {
			for c.connected && len(c.pending) < outstanding {
				c.write()
			}
		}
		s.after(heartbeat/5, refill)
	}
	refill()
	return clients, func() { stopped = true }
}

func (s *script) expectNoneDropped(clients []*client) {
	for _, c := range clients {
		s.expect(c.dropped == 0 && c.connection == 1, "client %d keeps its connection", c.index)
	}
	s.expect(s.checker.stats.Epochs == 1, "the leader stays")
}

// reopenHeartbeatLink breaks a follower's newest link, and gives it time to dial again.
func (s *script) reopenHeartbeatLink(follower *server) {
	s.runFor(2 * heartbeat)
	links := follower.process.links
	s.expect(len(links) == 2, "a follower has two links")
	links[slices.Max(slices.Collect(maps.Keys(links)))].peer.close()
	s.runFor(syncLimit)
	s.expect(len(links) == 2, "it has both again")
}

func TestFullLinkSlowsClientsAndDropsNone(t *testing.T) {
	const bandwidth, bytes, lasting = 400_000, 1000, 4 * time.Second
	playOnEach(t, func(s *script) {
		// What is outstanding takes six seconds to reach the followers, and one of them gets a fifth of its share.
		clients, stop := s.flood(2, 60, bytes)
		s.network.bandwidth = bandwidth
		s.network.shares[route{s.a.id, s.b.id}] = 0.2
		before := len(s.checker.applied)
		s.runFor(lasting)
		full := int(lasting.Seconds()) * bandwidth / bytes / (s.voters - 1)
		writes := len(s.checker.applied) - before
		s.expect(writes > full/2, "the link stays busy, but %d writes of %d were made", writes, full)

		asked := s.now
		s.succeeds(s.on(s.c).reconfigure(remove(s.without(s.servers, s.a, s.b, s.c)[0])))
		s.expect(s.now-asked < 2*time.Second, "a change waits behind little, but it took %v", s.now-asked)
		s.expectNoneDropped(clients)
		stop()
	}, ensemble(5, 0), roomy, func(s *settings) { s.firstWindowBytes = 2000 })
}

func TestClientWhoseWriteWaitsLongForTheLinkIsKept(t *testing.T) {
	playOnEach(t, func(s *script) {
		// Each client's turn comes once in two session timeouts.
		s.reopenHeartbeatLink(s.b)
		clients, stop := s.flood(8, 2, 15_000)
		s.network.bandwidth = 400_000
		s.runFor(3 * time.Second)
		admin := s.on(s.b)
		asked := s.now
		s.succeeds(admin.sync())
		s.expect(s.now-asked < sessionTimeout, "a small write skips the line, but it took %v", s.now-asked)
		s.expectNoneDropped(clients)
		stop()
	}, roomy)
}

func TestFollowerWithASlowLinkOfItsOwnSlowsNoQuorum(t *testing.T) {
	playOnEach(t, func(s *script) {
		s.network.routeRates[route{s.a.id, s.c.id}] = 20_000
		c := s.on(s.b)
		c.padding = 500
		for range 300 {
			sent := s.now
			s.succeeds(c.write())
			s.expect(s.now-sent < heartbeat, "no write waits for c")
		}
	}, roomy)
}

func TestSlowDisksAreNotTakenForAFullLink(t *testing.T) {
	const outstanding, rounds = 200, 5
	play(t, func(s *script) {
		_, stop := s.flood(1, outstanding, 1000)
		for _, server := range s.servers {
			server.diskLatency = 4 * heartbeat
		}
		s.runFor(rounds * 4 * heartbeat)
		before := len(s.checker.applied)
		s.runFor(2 * rounds * 4 * heartbeat)
		// A write waits for the sync under way, and then for its own.
		writes, unlimited := len(s.checker.applied)-before, rounds*outstanding*s.voters
		s.expect(writes > unlimited*3/4, "about %d writes commit, but %d did", unlimited, writes)
		stop()
	}, roomy)
}
