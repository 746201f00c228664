package membership

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestQuorums(t *testing.T) {
	threeGroups := servers(9) + "group.1=1:2:3,group.2=4:5:6,group.3=7:8:9"
	for _, c := range []struct {
		text    string
		present []ID
		want    bool
	}{
		{"", nil, false},
		{servers(1), []ID{1}, true},
		{servers(3), []ID{1, 3}, true},
		{servers(4), []ID{1, 3}, false},
		{servers(3) + "server.4=d:1:2:observer", []ID{1, 4, 5}, false},
		{servers(3) + "server.4=d:1:2:observer", []ID{1, 2}, true},
		{threeGroups, []ID{1, 2, 4, 5}, true},
		{threeGroups, []ID{1, 2, 3, 4, 7}, false},
		{threeGroups + ",weight.1=3,weight.4=3", []ID{1, 4}, true},
		{threeGroups + ",weight.1=2,weight.4=3", []ID{1, 4}, false},
		{servers(3) + "group.1=1,group.2=2,group.3=3,weight.2=0,weight.3=0", []ID{1}, true},
	} {
		if got := mustParse(t, c.text).IsQuorum(func(id ID) bool { return slices.Contains(c.present, id) }); got != c.want {
			t.Errorf("%v of\n%s\nis a quorum: %v", c.present, c.text, got)
		}
	}
}

// If quorums stay quorums as they grow, and no set and its complement are both
// quorums, then any two quorums meet.
func TestAnyTwoQuorumsShareAVoter(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := drawConfig(t)
		isQuorum := func(set int) bool { return c.IsQuorum(func(id ID) bool { return set>>(id-1)&1 == 1 }) }
		voters := 0
		for _, id := range c.Voters() {
			voters |= 1 << (id - 1)
		}
		if !isQuorum(voters) {
			t.Fatal("all the voters are no quorum")
		}
		for set := range 1 << len(c.Members) {
			if !isQuorum(set) {
				continue
			}
			if isQuorum(^(set & voters)) {
				t.Fatalf("%b is a quorum, and so is the set without its voters", set)
			}
			for i := range c.Members {
				if !isQuorum(set | 1<<i) {
					t.Fatalf("%b is a quorum, but not with server %d", set, i+1)
				}
			}
		}
	})
}
