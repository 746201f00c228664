package zab

import (
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"zklab/cluster/internal/history"
	"zklab/cluster/internal/leadership"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// Package leadership keeps these kinds to itself. Released servers fix their values.
const (
	kindHello   leadership.Kind = 1
	kindForward leadership.Kind = 2
	kindHandOff leadership.Kind = 6
)

// describeZxid gives the epoch and the counter.
func describeZxid(z wire.Zxid) string { return fmt.Sprintf("%d.%d", z.Epoch(), z.Counter()) }

// describeEntry gives a write as its word, and any other entry in capitals.
func describeEntry(zxid wire.Zxid, txn []byte) string {
	switch {
	case zxid.Counter() == 0:
		return fmt.Sprint("OPEN", zxid.Epoch())
	case len(txn) == 0:
		return "ACTIVATE"
	}
	return string(txn)
}

// describeMessage returns "" for heartbeats and the like, which would bury the story.
func describeMessage(encoded []byte) string {
	m, _ := leadership.Decode(encoded)
	d, zxid := wire.NewDecoder(m.Body), describeZxid(m.Zxid)
	switch m.Kind {
	case kindHello:
		return "hello, my log ends at " + zxid
	case kindForward:
		return "forward " + d.Text()
	case kindHandOff:
		if id := membership.ID(d.Int64()); id != membership.Nobody {
			return "hand off to " + nameOf(id)
		}
		return "hand off to nobody"
	case leadership.KindInstall:
		return "snapshot at " + zxid
	case kindTruncate:
		return "truncate after " + zxid
	case kindAck:
		return "ack " + zxid
	case kindPropose:
		return describeProposal(history.DecodeBatch(&d), m.Zxid)
	}
	return ""
}

func describeProposal(batch history.Batch, committed wire.Zxid) string {
	var parts []string
	for zxid, entry := range batch.Entries() {
		name := describeEntry(zxid, transactionOf(entry))
		parts = append(parts, "propose "+describeZxid(zxid)+" "+name)
	}
	if committed != 0 {
		parts = append(parts, "commit "+describeZxid(committed))
	}
	return strings.Join(parts, ", ")
}

func describeVoters(config *membership.Config) (names string) {
	for _, id := range slices.Backward(config.Voters()) {
		names += nameOf(id)
	}
	return names
}

// describe returns a server's row of the table.
func (s *server) describe() []string {
	if s.down {
		return []string{s.name, "down", "", "", "", ""}
	}
	n := s.node
	voters := describeVoters(n.Active())
	if n.Pending() != nil {
		voters += ">" + describeVoters(n.Pending())
	}
	committed := slices.Clone(s.machine.applied)
	var uncommitted []string
	for batch := range n.log.after(n.log.applied) {
		for zxid, entry := range batch.Entries() {
			name := describeEntry(zxid, transactionOf(entry))
			if zxid > n.log.durable {
				name += "*"
			}
			if zxid <= n.log.committed {
				committed = append(committed, name)
			} else {
				uncommitted = append(uncommitted, name)
			}
		}
	}
	return []string{
		s.name, n.Status().Mode.String(), fmt.Sprint(n.Promise.Epoch), voters,
		strings.Join(committed, " "), strings.Join(uncommitted, " "),
	}
}

func (r *rig) describe() (lines []string) {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "server\tmode\tepoch\tvoters\tcommitted\tuncommitted")
	for _, s := range r.servers {
		fmt.Fprintln(table, strings.Join(s.describe(), "\t"))
	}
	table.Flush()
	for line := range strings.Lines(text.String()) {
		lines = append(lines, strings.TrimRight(line, " \n"))
	}
	return lines
}
