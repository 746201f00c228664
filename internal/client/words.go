package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"zklab/internal/wire"
)

var (
	// ErrNotServing reports a server that runs but takes no clients.
	ErrNotServing = errors.New("it is not serving: it has no quorum, or is still syncing; start enough of its peers, or wait")
	// ErrNotWhitelisted reports a four-letter word that the server does not allow.
	ErrNotWhitelisted = errors.New("the word is not whitelisted; add it to 4lw.commands.whitelist in zoo.cfg and restart the server")
)

// Ask sends a four-letter word to one server and returns the answer.
func (e Ensemble) Ask(ctx context.Context, server, word string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, e.Timeout()/3)
	defer cancel()
	conn, err := e.Dial(ctx, server, nil)
	if err != nil {
		return "", err
	}
	defer conn.Close()
	defer interruptOn(ctx, conn)()
	var answer []byte
	if _, err = io.WriteString(conn, word); err == nil {
		answer, err = io.ReadAll(io.LimitReader(conn, ReplyBytesMax))
	}
	text := string(answer)
	switch {
	case err != nil && ctx.Err() != nil:
		err = ctx.Err()
	case text == "":
		err = errHungUp
	case strings.HasPrefix(text, word+" is not executed"):
		err = ErrNotWhitelisted
	case strings.HasPrefix(text, "This ZooKeeper instance is not currently serving"),
		strings.HasPrefix(text, "This instance is not currently serving"): // ClickHouse Keeper
		err = ErrNotServing
	default:
		// Apache may reset the connection after a whole answer.
		return text, nil
	}
	return "", fmt.Errorf("%s to %s: %w", word, server, err)
}

// Mode is a server's part in its ensemble.
type Mode string

// The modes of a server that takes writes.
const (
	Leader     Mode = "leader"
	Follower   Mode = "follower"
	Observer   Mode = "observer"
	Standalone Mode = "standalone"
)

// ReadOnly is the mode of a server that has lost its quorum, and serves only clients that ask for that.
const ReadOnly Mode = "read-only"

// Status is the answer to srvr.
type Status struct {
	Version string
	Mode    Mode
	Zxid    wire.Zxid
	// Connections includes the one that asked.
	Connections, Outstanding, Nodes int
}

// Srvr asks one server for its status. Every whitelist allows this.
func (e Ensemble) Srvr(ctx context.Context, server string) (Status, error) {
	answer, err := e.Ask(ctx, server, "srvr")
	if err != nil {
		return Status{}, err
	}
	fields := parseFields(answer, ": ")
	number := func(key string) int64 {
		n, parseErr := strconv.ParseInt(fields[key], 0, 64)
		if parseErr != nil {
			err = cmp.Or(err, fmt.Errorf("srvr to %s: the answer has no number for %q; is this a ZooKeeper client port?", server, key))
		}
		return n
	}
	status := Status{
		Version: cmp.Or(fields["Zookeeper version"], fields["ClickHouse Keeper version"]),
		Mode:    Mode(fields["Mode"]), Zxid: wire.Zxid(number("Zxid")),
		Connections: int(number("Connections")), Outstanding: int(number("Outstanding")), Nodes: int(number("Node count")),
	}
	return status, err
}

// Mntr asks one server for its metrics, by names such as zk_synced_followers.
func (e Ensemble) Mntr(ctx context.Context, server string) (map[string]string, error) {
	answer, err := e.Ask(ctx, server, "mntr")
	if err != nil {
		return nil, err
	}
	return parseFields(answer, "\t"), nil
}

var sessionField = regexp.MustCompile(`[(,]sid=(0x[0-9a-f]+)`)

// Sessions asks one server for the sessions that are connected to it.
func (e Ensemble) Sessions(ctx context.Context, server string) ([]wire.SessionID, error) {
	answer, err := e.Ask(ctx, server, "cons")
	var sessions []wire.SessionID
	for _, match := range sessionField.FindAllStringSubmatch(answer, -1) {
		if id, err := strconv.ParseUint(match[1], 0, 64); err == nil {
			sessions = append(sessions, wire.SessionID(id))
		}
	}
	return sessions, err
}

func parseFields(text, separator string) map[string]string {
	fields := map[string]string{}
	for line := range strings.Lines(text) {
		if key, value, ok := strings.Cut(line, separator); ok {
			fields[key] = strings.TrimSpace(value)
		}
	}
	return fields
}
