package membership

import (
	"testing"

	"zklab/internal/wire"
)

func TestChanges(t *testing.T) {
	base := mustParse(t, servers(3)+"version=100000000")
	before := base.String()
	for request, want := range map[wire.Reconfig]string{
		{}:                                               servers(3),
		{Leaving: "3, 2,9"}:                              servers(1),
		{Joining: "4=host4:1:2;3"}:                       servers(4),
		{Joining: "server.0=z:1:2;3"}:                    servers(3) + "server.0=z:1:2;3",
		{Joining: "3=host3:1:2:observer;4"}:              servers(2) + "server.3=host3:1:2:observer;4",
		{Joining: "3=d:1:2;3", Leaving: "3"}:             servers(2) + "server.3=d:1:2;3",
		{Joining: "4=host3:1:2;3", Leaving: "3"}:         servers(2) + "server.4=host3:1:2;3",
		{Joining: "4=localhost:1:2;3,5=localhost:1:2;3"}: servers(3) + "server.4=localhost:1:2;3,server.5=localhost:1:2;3",
		{Bulk: true, Members: "server.7=g:1:2,version=5", Leaving: "x"}: "server.7=g:1:2",
		{Bulk: true}: "",
	} {
		if got, err := base.Change(request); err != nil || got.String() != mustParse(t, want).String() {
			t.Errorf("%+v gives\n%v, %v", request, got, err)
		}
		if base.String() != before {
			t.Fatalf("%+v modified the configuration that it started from", request)
		}
	}
}

func TestRefusedChanges(t *testing.T) {
	for _, c := range []struct {
		base    string
		request wire.Reconfig
		want    string
	}{
		{servers(2), wire.Reconfig{Leaving: "two"}, "server id"},
		{servers(2), wire.Reconfig{Joining: "3=c:1:2"}, "needs its client port"},
		{servers(2), wire.Reconfig{Joining: "3=host1:2:5;6"}, "server 1 already uses host1:2"},
		{servers(2), wire.Reconfig{Joining: "3=HOST1:2:5;6"}, "server 1 already uses HOST1:2"},
		{servers(2), wire.Reconfig{Joining: "3=c:1:2;c:3,4=c:4:5;c:3"}, "server 3 already uses c:3"},
		{servers(2), wire.Reconfig{Bulk: true, Members: "1=a:1:2"}, "the key must be"},
		{servers(2) + "group.1=1:2", wire.Reconfig{Leaving: "2"}, "as a whole"},
		{servers(MembersMax), wire.Reconfig{Joining: "0=z:1:2;3"}, "the limit is 1024"},
	} {
		_, err := mustParse(t, c.base).Change(c.request)
		wantError(t, c.request, err, c.want)
	}
}
