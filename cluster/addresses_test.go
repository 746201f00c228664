package cluster_test

import (
	"fmt"
	"net"
	"strings"
	"testing"

	"zklab/internal/membership"
	rig "zklab/internal/testensemble"
)

func TestIPv6(t *testing.T) {
	t.Parallel()
	probe, err := net.Listen("tcp", "[::1]:0")
	if err != nil {
		t.Skip("this machine has no ::1: ", err)
	}
	probe.Close()
	e := rig.New(t, 3)
	for _, s := range e.Servers {
		s.Quorum.Host, s.Election.Host, s.Client.Host = "::1", "::1", "::1"
	}
	for _, s := range e.Servers {
		s.Configure(rig.Lines(e.Servers...)...)
	}
	e.Start()
	leader, followers := e.Roles()
	contains(t, reconfig(t, leader, "--remove", ids(leader)), "=[0:0:0:0:0:0:0:1]:")
	awaitFiles(t, agree(t, e, followers...), e.Servers...)
	rig.Kill(e.Servers...)
	e.Start()
	agree(t, e, followers...)
}

func TestOwnAddressAsWildcard(t *testing.T) {
	each(t, map[string]bool{"reconfig on": true, "reconfig off": false}, func(t *testing.T, enabled bool) {
		e := rig.New(t, 3, fmt.Sprint("reconfigEnabled=", enabled))
		for _, s := range e.Servers {
			own := s.Member
			own.Quorum.Host, own.Election.Host = membership.Wildcard, membership.Wildcard
			s.Configure(append(rig.Lines(e.Servers...), own.String())...)
		}
		e.Start()
		check := func() {
			t.Helper()
			works(t, e.Servers...)
			// On one machine a dial of 0.0.0.0 gets through, so look at the hosts that the servers share too.
			if enabled {
				agree(t, e, e.Servers...)
			}
		}
		check()
		for _, s := range e.Servers {
			s.Restart()
			check()
		}
		for range 2 {
			leader := e.Leader()
			leader.Kill()
			works(t, e.Running()...)
			started(leader)
		}
		rig.Kill(e.Servers...)
		e.Start()
		check()
	})
}

func TestPeerThatDoesNotResolveStopsNoOther(t *testing.T) {
	t.Parallel()
	e := rig.New(t, 3)
	absent, present := e.Servers[2], e.Servers[:2]
	// A label of 64 letters fits in no DNS query, so the resolver asks nobody.
	absent.Quorum.Host = strings.Repeat("x", 64) + ".invalid"
	absent.Election.Host = absent.Quorum.Host
	for _, s := range present {
		s.Env = []string{"GODEBUG=netdns=go"}
		s.Configure(rig.Lines(e.Servers...)...)
		s.Start()
	}
	agree(t, e, e.Servers...)
	present[0].AwaitLog("no such host")
	e.Leader().Restart()
	reconfig(t, present[0], "--remove", ids(absent))
	agree(t, e, present...)
}
