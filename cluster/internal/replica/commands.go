package replica

import (
	"time"

	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/tree"
	"zklab/internal/wire"
)

// This file is the part of the machine for engines that order requests, which every replica then executes.

// A stamp is the leader's time in milliseconds, and those of its settings that decide how requests are answered.
type stamp struct {
	wall    time.Time
	options tree.Options
}

func (s stamp) append(dst []byte) []byte {
	return wire.AppendBool(wire.AppendBool(wire.AppendInt64(dst, s.wall.UnixMilli()), s.options.SkipACL), s.options.ExtendedTypes)
}

func cutStamp(stamped []byte) (_ stamp, request []byte) {
	d := wire.NewDecoder(stamped)
	s := stamp{time.UnixMilli(d.Int64()), tree.Options{SkipACL: d.Bool(), ExtendedTypes: d.Bool()}}
	return s, d.Rest()
}

func (m *machine) Stamp(dst, encoded []byte) []byte {
	dst = stamp{m.wall, m.options.Tree}.append(dst)
	if _, request, ok := decodeSubmitted(encoded); !ok || !m.primary.admit(request) {
		return dst
	}
	return append(dst, encoded...)
}

func (m *machine) Reconfig(encoded []byte) (change wire.Reconfig, allowed, is bool) {
	_, request, ok := decodeSubmitted(encoded)
	if !ok || request.Op != wire.OpReconfig {
		return change, false, false
	}
	d := wire.NewDecoder(request.Body)
	change = d.Reconfig()
	return change, m.tree.MayReconfigure(request), d.Err() == nil
}

func (m *machine) Transact(dst, stamped []byte, zxid wire.Zxid, judge ordering.Judge) (_ []byte, reconfigures bool) {
	if m.executor == nil {
		m.executor = m.tree.NewPreparer()
	}
	s, encoded := cutStamp(stamped)
	from, request, ok := decodeSubmitted(encoded)
	if !ok {
		return m.PrepareMark(dst, ""), false
	}
	m.executor.Options = s.options
	m.executor.Applied(m.tree.Zxid())
	return transact(m.executor, from.append(dst), request, zxid, s.wall, judge)
}
