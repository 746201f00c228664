package zab

import (
	"errors"
	"fmt"

	"zklab/internal/membership"
	"zklab/internal/wire"
)

// entryKind is an entry's first byte. Every kind ends in a transaction for the machine.
type entryKind uint8

const (
	// entryPlain has nothing for the engine.
	entryPlain entryKind = iota + 1
	// entryOpening begins an epoch. It names the ensemble, and may establish
	// the leader's seed as the first configuration.
	entryOpening
	// entryChange is the paper's cop: it proposes a configuration.
	entryChange
	// entryActivate is the paper's ACTIVATE, for the last proposed
	// configuration. It is an entry so that no server can hold what was
	// ordered under the new configuration alone without knowing of it. A
	// commit could not stand in for it: a skipped change commits too.
	entryActivate
)

// view is what a prefix of the log says about the membership.
type view struct {
	ensemble EnsembleID
	// active is nil until a leader establishes a configuration.
	active *membership.Config
	// pending is the last configuration proposed since, if any.
	pending *membership.Config
}

func appendOpening(dst []byte, ensemble EnsembleID, config string) []byte {
	return wire.AppendString(wire.AppendInt64(append(dst, byte(entryOpening)), ensemble), config)
}

func appendChange(dst []byte, config string) []byte {
	return wire.AppendString(append(dst, byte(entryChange)), config)
}

// entryHeader is the engine's part of an entry.
type entryHeader struct {
	kind     entryKind
	ensemble EnsembleID
	config   []byte
}

func decodeEntryHeader(d *wire.Decoder) (h entryHeader) {
	switch h.kind = entryKind(d.Byte()); h.kind {
	case entryPlain, entryActivate:
	case entryOpening:
		h.ensemble, h.config = EnsembleID(d.Int64()), d.Buffer()
	case entryChange:
		h.config = d.Buffer()
	default:
		d.Fail()
	}
	return h
}

// transactionOf returns the machine's part of an entry that view.after has accepted.
func transactionOf(entry []byte) []byte {
	if isPlain(entry) {
		return entry[1:]
	}
	d := wire.NewDecoder(entry)
	decodeEntryHeader(&d)
	return d.Rest()
}

func isPlain(entry []byte) bool { return len(entry) > 0 && entryKind(entry[0]) == entryPlain }

// after returns the view once an entry is appended.
func (v view) after(entry []byte) (view, error) {
	d := wire.NewDecoder(entry)
	h := decodeEntryHeader(&d)
	config, err := parseConfig(h.config)
	if err := errors.Join(d.Err(), err); err != nil {
		return v, err
	}
	switch h.kind {
	case entryOpening:
		if v.ensemble = h.ensemble; config != nil {
			v.active = config
		}
	case entryChange:
		v.pending = config
	case entryActivate:
		if v.pending == nil {
			return v, errors.New("an activation with no change before it")
		}
		v.active, v.pending = v.pending, nil
	}
	return v, nil
}

func parseConfig(text []byte) (*membership.Config, error) {
	if len(text) == 0 {
		return nil, nil
	}
	config, err := membership.Parse(string(text))
	if err != nil {
		return nil, fmt.Errorf("configuration: %w", err)
	}
	return &config, nil
}

func (v view) append(dst []byte) []byte {
	dst = wire.AppendInt64(dst, v.ensemble)
	for _, config := range []*membership.Config{v.active, v.pending} {
		text := ""
		if config != nil {
			text = config.String()
		}
		dst = wire.AppendString(dst, text)
	}
	return dst
}

func decodeView(encoded []byte) (view, error) {
	d := wire.NewDecoder(encoded)
	ensemble := EnsembleID(d.Int64())
	active, activeErr := parseConfig(d.Buffer())
	pending, pendingErr := parseConfig(d.Buffer())
	return view{ensemble, active, pending}, errors.Join(d.Err(), activeErr, pendingErr)
}

func versionOf(config *membership.Config) wire.Zxid {
	if config == nil {
		return 0
	}
	return config.Version
}

// adoptSeed decides what the configuration in this server's files is worth.
// The log outranks it, but for two cases in which an operator edits files:
// reconfiguration is off, or the file has the very version of the log.
func (n *Node) adoptSeed() {
	logged := versionOf(n.log.view().active)
	n.expectedVersion = n.Seed.Version
	if n.Seed.Version == logged || n.Seed.Version == 0 && !n.Reconfig.Enabled {
		n.seedVersion = logged
	}
	n.Seed.Version = n.seedVersion
}

// seedIsUnlogged reports whether the configuration in force is in this server's files alone.
func (n *Node) seedIsUnlogged() bool {
	logged := n.log.view().active
	return n.latest() == &n.Seed && (logged == nil || logged.String() != n.Seed.String())
}

// active returns the configuration in force.
func (n *Node) active() *membership.Config {
	if logged := n.log.view().active; logged != nil && logged.Version != n.seedVersion && !n.Standalone {
		return logged
	}
	return &n.Seed
}

// pending returns the last proposed configuration, or nil if it is active.
func (n *Node) pending() *membership.Config {
	if n.Standalone {
		return nil
	}
	return n.log.view().pending
}

// latest returns the configuration that will be in force if all goes well.
func (n *Node) latest() *membership.Config {
	if pending := n.pending(); pending != nil {
		return pending
	}
	return n.active()
}

// isQuorum reports whether has holds for a quorum of the active and of the pending configuration.
func (n *Node) isQuorum(has func(membership.ID) bool) bool {
	return n.active().IsQuorum(has) && n.latest().IsQuorum(has)
}

// abstains reports whether this server's history may lack what it once
// acknowledged. Counting it could elect a leader without those writes.
func (n *Node) abstains() bool {
	return n.Join && n.log.last == 0 || n.latest().Version < n.expectedVersion
}
