package cluster_test

import (
	"io"
	"net"
	"testing"

	"github.com/go-zookeeper/zk"

	"zklab/internal/membership"
	rig "zklab/internal/testensemble"
	"zklab/internal/wire"
)

func TestRefusedChangesChangeNothing(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 3, "standaloneEnabled=true")
	via := aFollower(e)
	before := agree(t, e, e.Servers...)

	refused(t, via, wire.BadVersion, "--remove", "1", "--version", membership.FormatVersion(before.Version+1))
	refused(t, via, wire.BadArguments, "--remove", "1,2")
	refused(t, via, wire.BadArguments, "--members", via.String())
	refused(t, via, wire.NewConfigNoQuorum, "--members", lines(via, e.NewServer(), e.NewServer()))
	fails(t, zklab(t, "reconfig", via, "--add", "server.4=127.0.0.1:1"), 2, "server.4")
	fails(t, zklab(t, "reconfig", via, "--file", via.Path("absent.cfg")), 2, "absent.cfg")
	// The command keeps bad syntax from the server, but other clients do not.
	_, err := connect(t, via).IncrementalReconfig([]string{"server.4=127.0.0.1:1"}, nil, wire.AnyVersion)
	wantError(t, err, zk.ErrBadArguments)

	equal(t, "the version", agree(t, e, e.Servers[:3]...).Version, before.Version)
	reconfig(t, via, "--remove", "1", "--version", membership.FormatVersion(before.Version))
	agree(t, e, e.Servers[1:3]...)
}

func TestObserverNeededForTheQuorumMustLeaveFirst(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 3)
	leader, followers := e.Roles()
	observer := e.Join()
	observer.Role = membership.Observer
	reconfig(t, leader, "--add", observer.String())
	followers[0].Kill()
	awaitMetric(t, leader, "synced_followers", 1)

	observer.Role = membership.Participant
	refused(t, leader, wire.NewConfigNoQuorum, "--add", observer.String())
	reconfig(t, leader, "--remove", ids(observer))
	reconfig(t, leader, "--add", observer.String())
	agree(t, e, e.Servers...)
}

// holdReconfig relays one connection to a server. It reports a reconfig request
// on held, and passes it on once release is closed.
func holdReconfig(front net.Listener, server string, held chan<- struct{}, release <-chan struct{}) error {
	near, err := front.Accept()
	if err != nil {
		return err
	}
	defer near.Close()
	far, err := net.Dial("tcp", server)
	if err != nil {
		return err
	}
	defer far.Close()
	background(func() error { _, err := io.Copy(near, far); return err })
	for requests := wire.NewFrameReader(near, wire.FrameBytesDefault); ; {
		request, err := requests.Read()
		if err != nil {
			return err
		}
		if d := wire.NewDecoder(request); d.RequestHeader().Op == wire.OpReconfig {
			held <- struct{}{}
			<-release
		}
		if _, err := far.Write(wire.AppendBuffer(nil, request)); err != nil {
			return err
		}
	}
}

func TestSecondChangeIsRefusedWhileOneIsPending(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 3)
	leader := e.Leader()
	// Opening a session is a write, so the command must have its own before the first change holds writes up.
	front, held, release := occupy(t, freeAddress(t)), make(chan struct{}, 1), make(chan struct{})
	background(func() error { return holdReconfig(front, leader.Addr(), held, release) })
	second := background(func() rig.Result {
		return rig.Run(t, "reconfig", "--connect", front.Addr().String(), "--session-timeout", rig.Patience.String(), "--remove", ids(leader))
	})
	receive(t, "the second change", held)

	first := startStuckChange(t, e)
	proposal := metric(t, leader, "last_proposal_size")
	close(release)
	rig.Eventually(t, "the refusal is ordered", func() bool { return metric(t, leader, "last_proposal_size") != proposal })
	first.frozen.Resume()
	must(t, receive(t, "the first change", first.ended))
	fails(t, receive(t, "the command's end", second), 1, wire.ReconfigInProgress.Error())
	agree(t, e, leader, first.frozen)
}

func TestWhoMayReconfigure(t *testing.T) {
	t.Parallel()
	super, operator := zk.DigestACL(zk.PermAll, "super", "secret"), zk.DigestACL(zk.PermWrite, "operator", "other")
	e := rig.Start(t, 3, "skipACL", "DigestAuthenticationProvider.superDigest="+super[0].ID)
	via := aFollower(e)
	change := []string{"--add", via.String()}
	refused(t, via, wire.NoAuth, change...)
	refused(t, via, wire.NoAuth, append(change, "--auth", "super:wrong")...)
	refused(t, via, wire.NoAuth, append(change, "--auth", "operator:other")...)
	contains(t, succeeds(t, zklab(t, "config", via)), via.String())
	reconfig(t, via, append(change, "--auth", "super:secret")...)

	c := connect(t, via)
	granted := append(zk.WorldACL(zk.PermRead), operator...)
	_, err := c.SetACL(wire.ConfigPath, granted, wire.AnyVersion)
	wantError(t, err, zk.ErrNoAuth)
	must(t, c.AddAuth("digest", []byte("super:secret")))
	_, err = c.SetACL(wire.ConfigPath, granted, wire.AnyVersion)
	must(t, err)
	reconfig(t, via, append(change, "--auth", "operator:other")...)
	refused(t, via, wire.NoAuth, change...)
}
