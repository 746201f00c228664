package acl

import (
	"bytes"
	"fmt"
	"net/netip"
	"testing"

	"zklab/cluster/internal/limit"
	"zklab/internal/wire"
)

func TestValidIDs(t *testing.T) {
	for _, test := range []struct {
		scheme         string
		valid, invalid []string
	}{
		{"world", []string{"anyone"}, []string{"", "someone"}},
		{"digest", []string{"a:b", ":b", "a:b:"}, []string{"", "a", "a:", "a:b:c", "a::b"}},
		{"ip", []string{"10.0.0.1", "10.0.0.1/0", "10.0.0.1/32", "fd00::/8"}, []string{"", "host", "10.0.0", "10.0.0.0256", "10.0.0.-1", "10.0.0.1/33", "10.0.0.1/-1", "10.0.0.1/"}},
		{"x509", []string{"CN=ann"}, []string{"ann"}},
		{"super", nil, []string{""}},
		{"auth", nil, []string{""}},
		{"sasl", nil, []string{"ann"}},
	} {
		for want, ids := range map[bool][]string{true: test.valid, false: test.invalid} {
			for _, id := range ids {
				if got := New(wire.ACL{Scheme: test.scheme, ID: id}) != nil; got != want {
					t.Errorf("%s:%s is valid: %t", test.scheme, id, got)
				}
			}
		}
	}
}

func TestAddressesMatchByPrefix(t *testing.T) {
	for _, test := range []struct {
		peer, id string
		want     bool
	}{
		{"10.1.2.3", "10.1.2.3", true},
		{"10.1.2.3", "10.1.2.4", false},
		{"10.0.2.3", "010.-0.+2.003", true},
		{"10.1.2.3", "10.1.3.9/23", true},
		{"10.1.2.3", "10.1.3.9/24", false},
		{"::ffff:10.1.2.3", "10.0.0.0/8", true},
		{"fd00::1%eth0", "fd00::/16", true},
		{"fd00::1", "0.0.0.0/0", false},
	} {
		list, who := New(wire.ACL{Perms: wire.PermRead, Scheme: "ip", ID: test.id}), Peer(netip.MustParseAddr(test.peer))
		if list.Allows(who, wire.PermRead) != test.want || list.Allows(who, wire.PermWrite) {
			t.Errorf("%+v does not hold", test)
		}
	}
}

func TestCertificate(t *testing.T) {
	peer := Peer(netip.IPv6Loopback())
	who, _ := peer.WithCertificate("CN=ann")
	list := Resolve(wire.AppendACLs(nil, []wire.ACL{{Perms: wire.PermRead, Scheme: "auth"}}), who, 100)
	if !list.Allows(who, wire.PermRead) || list.Allows(peer, wire.PermRead) {
		t.Errorf("%v does not admit exactly the certificate's holder", list)
	}
	want := wire.AppendStrings(nil, []string{"ip", "0:0:0:0:0:0:0:1", "x509", "CN=ann"})
	if got := who.AppendWhoAmI(nil); !bytes.Equal(got[4:], want[4:]) {
		t.Errorf("whoAmI gave %q", got)
	}
}

func TestAuthenticate(t *testing.T) {
	for scheme, want := range map[string]bool{"digest": true, "ip": true, "x509": false, "world": false, "super": false, "": false} {
		if who, ok := (Identities{}).Authenticate(scheme, nil, ""); ok != want || who.hasScheme(schemeSuper) {
			t.Errorf("scheme %q gave %q, %t", scheme, who.encoded, ok)
		}
	}
	if _, ok := (Identities{}).Authenticate("digest", make([]byte, limit.IdentitiesBytes), ""); ok {
		t.Error("an oversized identity was taken")
	}
	var who Identities
	for i := range limit.Identities + 1 {
		for range 2 { // a repeat takes no room
			var ok bool
			if who, ok = who.Authenticate("digest", fmt.Append(nil, i), ""); ok != (i < limit.Identities) {
				t.Fatalf("identity %d was taken: %t", i, ok)
			}
		}
	}
}
