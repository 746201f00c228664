package replica

import (
	"errors"
	"time"

	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/tree"
	"zklab/internal/membership"
	"zklab/internal/wire"
)

// origin goes before each request and each transaction, so that the server
// that took a request knows its outcome when it sees it. The zero origin is
// the leader's own doing.
type origin struct {
	// process is drawn at random at each start of a server.
	process uint64
	conn    connID
	xid     wire.Xid
}

func (o origin) append(dst []byte) []byte {
	return wire.AppendInt32(wire.AppendInt64(wire.AppendInt64(dst, o.process), o.conn), o.xid)
}

func cutOrigin(b []byte) (_ origin, rest []byte) {
	d := wire.NewDecoder(b)
	o := origin{uint64(d.Int64()), connID(d.Int64()), wire.Xid(d.Int32())}
	return o, d.Rest()
}

// machine is the side of a Replica that its engine sees.
type machine Replica

func decodeSubmitted(encoded []byte) (_ origin, _ tree.Request, ok bool) {
	from, encoded := cutOrigin(encoded)
	request, err := tree.DecodeRequest(encoded)
	return from, request, err == nil
}

func (m *machine) Prepare(dst, encoded []byte, zxid wire.Zxid, judge ordering.Judge) (_ []byte, reconfigures bool) {
	from, request, ok := decodeSubmitted(encoded)
	if !ok || !m.primary.admit(request) {
		return m.PrepareMark(dst, ""), false
	}
	return transact(m.primary.preparer, from.append(dst), request, zxid, m.wall, judge)
}

func transact(p *tree.Preparer, dst []byte, request tree.Request, zxid wire.Zxid, wall time.Time, judge ordering.Judge) (_ []byte, reconfigures bool) {
	if request.Op != wire.OpReconfig {
		return p.Prepare(dst, request, zxid, wall), false
	}
	config, verdict := "", wire.MarshallingError
	d := wire.NewDecoder(request.Body)
	if change := d.Reconfig(); d.Err() == nil {
		config, verdict = judge.Judge(change, zxid)
	}
	return p.PrepareReconfig(dst, request, zxid, wall, verdict, config)
}

func (m *machine) PrepareMark(dst []byte, config string) []byte {
	return tree.AppendOpening(origin{}.append(dst), config, m.wall)
}

func (m *machine) Apply(zxid wire.Zxid, txn []byte) error {
	r := (*Replica)(m)
	r.lock()
	r.snapshots.entries++
	r.window.committed(len(txn))
	from, txn := cutOrigin(txn)
	asker := r.connOf(from)
	outcome, body, err := r.tree.Apply(zxid, txn, r.replyBody[:0], asker != nil)
	if r.replyBody = body; err != nil {
		return err
	}
	if outcome.Change != tree.SessionUnchanged {
		r.sessionChanged(outcome, asker)
	}
	if asker != nil && !r.answer(asker, zxid, outcome, body) {
		return errors.New("the transaction answers a request that its connection is not waiting for")
	}
	return nil
}

func (m *machine) Snapshot() ordering.Snapshot {
	(*Replica)(m).unlock()
	return m.tree.Snapshot()
}

func (m *machine) NewLoader() ordering.Loader {
	return &loader{Loader: tree.NewLoader(m.options.Tree), replica: (*Replica)(m)}
}

type loader struct {
	*tree.Loader
	replica *Replica
}

// Finish closes every connection. A snapshot does not say which of their
// writes it includes, nor which of their watches should have fired.
func (l *loader) Finish() error {
	loaded, err := l.Loader.Finish()
	if err != nil {
		return err
	}
	r := l.replica
	r.closeConns("the state was replaced by a snapshot")
	r.unlock()
	r.tree, r.executor = loaded, nil
	return nil
}

func (m *machine) Activity(dst []byte) []byte {
	(*Replica)(m).takeActivity(func(session wire.SessionID) { dst = wire.AppendInt64(dst, session) })
	return dst
}

func (m *machine) Active(activity []byte) {
	for d := wire.NewDecoder(activity); m.primary != nil && len(d.Rest()) > 0; {
		m.primary.renew(wire.SessionID(d.Int64()))
	}
}

func (m *machine) Resumed(leading bool) {
	if m.resumed = true; leading {
		m.primary = newPrimary((*Replica)(m))
	}
}

func (m *machine) Suspended() {
	m.serving.Store(false)
	m.resumed, m.primary = false, nil
	if m.options.DropClients || m.options.RepeatWrites {
		(*Replica)(m).closeConns("the leader changed")
	}
}

func (m *machine) Configured(config membership.Config) {
	if m.options.Standalone {
		return
	}
	m.tree.SetSeedConfig(config.String())
	m.host.Configured(config)
}
