//go:build interop

package interop

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"zklab/internal/wire"
)

const (
	clientCount = 5
	// operationsPerBase keeps a subtree young enough for small versions to match.
	operationsPerBase = 600
)

// player makes the same random moves on both sides. Clients take turns and
// catch up before they move, so that one outcome alone is correct.
type player struct {
	generator
	sides      [2]*side // Apache's, then ours
	clients    [clientCount]pairedClient
	operations int
	coverage   map[string]int
	// difference describes the first move on which the sides disagreed.
	difference string
}

type pairedClient struct {
	conns      [2]*conn
	connection int
}

// play goes on until the sides differ or have agreed on that many operations.
func play(apache, ours *side, seed uint64, operations int) *player {
	p := &player{sides: [2]*side{apache, ours}, coverage: map[string]int{}}
	p.Rand = rand.New(rand.NewPCG(seed, 0))
	for i := range p.clients {
		p.connect(&p.clients[i], false)
	}
	for round := 0; p.operations < operations && p.difference == ""; round++ {
		p.base, p.recent = fmt.Sprintf("/r%d", round), nil
		p.catchUp(&p.clients[0], false)
		p.send(&p.clients[0], req(wire.OpCreate, p.base, "", wire.OpenACL(), 0))
		for end := p.operations + operationsPerBase; p.operations < end && p.difference == ""; {
			p.move(&p.clients[p.IntN(clientCount)])
		}
	}
	for i := range p.clients {
		p.catchUp(&p.clients[i], false)
		p.clients[i].drop()
	}
	return p
}

// both does one thing on each side, and compares what comes back.
func (p *player) both(what any, do func(side int) []line) {
	if p.difference != "" {
		return
	}
	apache, ours := do(0), do(1)
	if diff := firstDifference(texts(apache), texts(ours)); diff != "" {
		if requests, ok := what.([]request); ok {
			answered := 0
			for i := 0; i < min(len(apache), len(ours)) && apache[i].text == ours[i].text; i++ {
				if !apache[i].event {
					answered++
				}
			}
			what = requests[min(answered, len(requests)-1)]
		}
		p.difference = fmt.Sprintf("after %d operations, at %v\n%s", p.operations, what, diff)
		return
	}
	for _, l := range ours {
		p.remember(l.created)
		for _, outcome := range l.outcomes {
			p.coverage[outcome]++
		}
	}
}

func firstDifference(apache, ours []string) string {
	for i := range max(len(apache), len(ours)) {
		if i == min(len(apache), len(ours)) || apache[i] != ours[i] {
			return fmt.Sprintf("Apache: %.1500s\nours:   %.1500s", strings.Join(apache[i:min(i+2, len(apache))], "\n        "),
				strings.Join(ours[i:min(i+2, len(ours))], "\n        "))
		}
	}
	return ""
}

func (p *player) send(c *pairedClient, requests ...request) {
	p.both(requests, func(side int) []line { return c.conns[side].send(requests...) })
	p.operations += len(requests)
}

// catchUp compares the events that other clients have caused.
func (p *player) catchUp(c *pairedClient, anyOrder bool) {
	p.both("the events from other clients", func(side int) []line {
		lines := c.conns[side].catchUp()
		if anyOrder {
			sortLines(lines)
		}
		return lines
	})
}

func sortLines(lines []line) {
	slices.SortFunc(lines, func(a, b line) int { return strings.Compare(a.text, b.text) })
}

func (c *pairedClient) drop() {
	for _, conn := range c.conns {
		conn.socket.Close()
	}
}

func (p *player) move(c *pairedClient) {
	p.catchUp(c, false)
	p.connection, p.writes = c.connection, len(p.sides[0].writes)-1
	switch p.IntN(100) {
	case 0, 1, 2, 3:
		p.send(c, pick(&p.generator, login(pick(&p.generator, users...)), login(users[0]), req(wire.OpAuth, 0, "ip", "anything")))
	case 4, 5:
		p.closeSession(c)
	case 6, 7:
		p.provoke(c)
		p.connect(c, true)
	case 8:
		c.drop()
		p.refusedHandshake(c)
		p.connect(c, true)
	case 9:
		old := *c
		p.connect(c, true)
		p.both("a connection whose session has moved", func(side int) []line { return old.conns[side].untilClosed("moved") })
	default:
		p.send(c, p.burst()...)
	}
}

// connect puts a client on a random server, with random identities and watches.
func (p *player) connect(c *pairedClient, resume bool) {
	g := &p.generator
	server := g.IntN(6)
	hello := wire.ConnectRequest{Timeout: pick[time.Duration](g, -1, 0, 1, 150, 200, 9999) * time.Second, HasReadOnly: g.oneIn(2)}
	p.both("a handshake", func(side int) []line {
		if resume {
			hello.Session, hello.Password = c.conns[side].session.Session, c.conns[side].session.Password
		}
		conn, answer := p.sides[side].connect(server, hello)
		c.conns[side] = conn
		return []line{answer}
	})
	c.connection, p.connection = p.operations, p.operations
	p.operations++
	if !g.oneIn(3) {
		p.send(c, login(pick(g, users[0], users[1], superUser)))
	}
	if resume {
		p.send(c, p.request(pick(g, wire.OpSetWatches, wire.OpSetWatches2)))
	}
}

// refusedHandshake shows a wrong password, or a zxid that is yet to come.
func (p *player) refusedHandshake(c *pairedClient) {
	hello := wire.ConnectRequest{LastZxidSeen: pick[wire.Zxid](&p.generator, 0, 1<<60), HasReadOnly: p.oneIn(2)}
	server := p.IntN(6)
	p.both("a handshake that must fail", func(side int) []line {
		hello.Session = c.conns[side].session.Session
		conn, answer := p.sides[side].connect(server, hello)
		return append([]line{answer}, conn.untilClosed("refused")...)
	})
}

// provoke makes the server close the connection, though not the session.
func (p *player) provoke(c *pairedClient) {
	var raw []byte
	cause := pick(&p.generator, "unknown", "auth", "oversize", "short")
	switch cause {
	case "unknown":
		p.send(c, req(pick[wire.Op](&p.generator, 0, 10, 23, 99, 108, -2, 1<<31-1), "/"))
	case "auth":
		p.send(c, req(wire.OpAuth, 0, pick(&p.generator, "", "world", "auth", "super", "Digest"), "ann:a"))
	case "oversize":
		raw = wire.AppendInt32(nil, pick[int32](&p.generator, wire.FrameBytesDefault+1, -1))
	case "short":
		raw = framed(nil, make([]byte, p.IntN(8)))
	}
	p.both(cause, func(side int) []line {
		c.conns[side].write(raw)
		return c.conns[side].untilClosed(cause)
	})
}

// closeSession compares events in any order, as Apache deletes a session's nodes in that of a hash table.
func (p *player) closeSession(c *pairedClient) {
	for i := range p.clients {
		p.catchUp(&p.clients[i], false)
	}
	p.both(wire.OpCloseSession, func(side int) []line {
		lines := c.conns[side].send(req(wire.OpCloseSession))
		sortLines(lines[:len(lines)-1])
		return append(lines, c.conns[side].untilClosed("closeSession")...)
	})
	p.operations++
	p.both("resuming a closed session", func(side int) []line {
		was := c.conns[side].session
		conn, answer := p.sides[side].connect(0, wire.ConnectRequest{Session: was.Session, Password: was.Password})
		return append([]line{answer}, conn.untilClosed("refused")...)
	})
	p.connect(c, false)
	for i := range p.clients {
		p.catchUp(&p.clients[i], true)
	}
}
