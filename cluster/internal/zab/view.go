package zab

import (
	"errors"

	"zklab/cluster/internal/leadership"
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
	ensemble leadership.EnsembleID
	// active is nil until a leader establishes a configuration.
	active *membership.Config
	// pending is the last configuration proposed since, if any.
	pending *membership.Config
}

func appendOpening(dst []byte, ensemble leadership.EnsembleID, config string) []byte {
	return wire.AppendString(wire.AppendInt64(append(dst, byte(entryOpening)), ensemble), config)
}

func appendChange(dst []byte, config string) []byte {
	return wire.AppendString(append(dst, byte(entryChange)), config)
}

// entryHeader is the engine's part of an entry.
type entryHeader struct {
	kind     entryKind
	ensemble leadership.EnsembleID
	config   []byte
}

func decodeEntryHeader(d *wire.Decoder) (h entryHeader) {
	switch h.kind = entryKind(d.Byte()); h.kind {
	case entryPlain, entryActivate:
	case entryOpening:
		h.ensemble, h.config = leadership.EnsembleID(d.Int64()), d.Buffer()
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
	config, err := leadership.ParseConfig(h.config)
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

func (v view) append(dst []byte) []byte {
	return leadership.AppendConfig(leadership.AppendConfig(wire.AppendInt64(dst, v.ensemble), v.active), v.pending)
}

func decodeView(encoded []byte) (view, error) {
	d := wire.NewDecoder(encoded)
	ensemble := leadership.EnsembleID(d.Int64())
	active, activeErr := leadership.ParseConfig(d.Buffer())
	pending, pendingErr := leadership.ParseConfig(d.Buffer())
	return view{ensemble, active, pending}, errors.Join(d.Err(), activeErr, pendingErr)
}
