package client_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"zklab/internal/client"
	"zklab/internal/client/fake"
	"zklab/internal/wire"
)

var removeThree = wire.Reconfig{Leaving: "3", FromVersion: wire.AnyVersion}

func TestReconfigureMakesTheChangeOnceWhateverIsLost(t *testing.T) {
	for _, fault := range []fake.Fault{fake.None, fake.HangUpBefore, fake.HangUpAfter} {
		t.Run(fmt.Sprint(fault), func(t *testing.T) {
			ensemble := fake.Start(t, fake.Options{Servers: 3, Fault: once(wire.OpReconfig, fault)})
			conn, change := connect(t, ensemble), removeThree
			change.FromVersion = 1 << 32 // a second application would be refused
			config, removed, err := conn.Reconfigure(t.Context(), change)
			must(t, err)
			if len(config.Members) != 2 || len(removed) != 1 || removed[0].ID != 3 || conn.LastZxid() <= config.Version {
				t.Errorf("got %v, with %v removed and the last write at %s", config, removed, conn.LastZxid())
			}
		})
	}
}

func TestNoServerIsSafeToStopWithoutALaterWrite(t *testing.T) {
	for want, lost := range map[string][]wire.Op{
		"keep the removed servers running": {wire.OpMulti},
		"may or may not be active":         {wire.OpMulti, wire.OpReconfig},
		"was not made":                     {wire.OpReconfig},
	} {
		ensemble := fake.Start(t, fake.Options{Servers: 3, Fault: func(op wire.Op) fake.Fault {
			if slices.Contains(lost, op) {
				return fake.HangUpBefore
			}
			return fake.None
		}})
		_, _, err := connect(t, ensemble).Reconfigure(t.Context(), removeThree)
		wantError(t, err, want)
	}
}

func TestRefusedChangesNameARemedy(t *testing.T) {
	for code, want := range map[wire.Code]string{
		wire.ReconfigDisabled:   "reconfigEnabled=true",
		wire.Unimplemented:      "standaloneEnabled=false",
		wire.ReconfigInProgress: "try again",
		wire.BadVersion:         "read it again",
		wire.BadArguments:       "at least 2 participants",
		wire.MarshallingError:   "ports and weights",
		wire.NewConfigNoQuorum:  "start the joining servers",
		wire.NoAuth:             "superDigest",
	} {
		refusals := map[wire.Op]wire.Code{wire.OpReconfig: code}
		ensemble := fake.Start(t, fake.Options{Servers: 3, Refuse: func(op wire.Op) wire.Code { return refusals[op] }})
		_, _, err := connect(t, ensemble).Reconfigure(t.Context(), removeThree)
		if wantError(t, err, want); !errors.Is(err, code) {
			t.Errorf("%v is not %v", err, code)
		}
	}
}

func TestBadArgumentsGetsItsReason(t *testing.T) {
	conn := connect(t, fake.Start(t, fake.Options{}))
	_, _, err := conn.Reconfigure(t.Context(), wire.Reconfig{Bulk: true, Members: "server.1=a:1:2,group.1=1", FromVersion: wire.AnyVersion})
	must(t, err)
	_, _, err = conn.Reconfigure(t.Context(), removeThree)
	wantError(t, err, "replaced as a whole")
}

func TestChangeRequest(t *testing.T) {
	const one, two = "server.1=a:1:2:participant;0.0.0.0:3", "server.2=b:1:2:observer;0.0.0.0:3"
	file := writeFile(t, "\ufeff# a, b\r\n"+two+" # far away\r\n\r\n"+one+"\r\nversion=5\r\n")
	for _, c := range []struct {
		change client.Change
		want   wire.Reconfig
	}{
		{client.Change{Add: []string{"1=a:1:2;3", two}, Remove: []string{"4, server.5", "6"}}, wire.Reconfig{Joining: one + "," + two, Leaving: "4,5,6", FromVersion: -1}},
		{client.Change{Members: []string{one, two}, Version: "10000000a"}, wire.Reconfig{Bulk: true, Members: one + "," + two, FromVersion: 0x10000000a}},
		{client.Change{File: file}, wire.Reconfig{Bulk: true, Members: one + "," + two, FromVersion: -1}},
	} {
		if got, err := c.change.Request(); got != c.want || err != nil {
			t.Errorf("got %+v and %v, want %+v", got, err, c.want)
		}
	}
	for want, change := range map[string]client.Change{
		"exactly one kind": {Remove: []string{"1"}, File: file},
		"names no server":  {Remove: []string{""}},
		"whole number":     {Remove: []string{"leader"}},
		"client port":      {Add: []string{"server.1=a:1:2"}},
		"no participant":   {Members: []string{two}},
		"hexadecimal":      {Remove: []string{"1"}, Version: "v1"},
		`file: "tickTime`:  {File: writeFile(t, "tickTime=2000")},
	} {
		_, err := change.Request()
		wantError(t, err, want)
	}
}
