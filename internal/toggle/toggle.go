// Package toggle lists the keys of zoo.cfg that choose between the behaviours which
// zklab compares, and their values. The reference server and the runner both read this list.
package toggle

// Toggle is a key with its values, of which the first is the reference server's default.
type Toggle[Value ~string] struct {
	Key    string
	Values []Value
}

// Default returns the value that holds if the key is not set.
func (t Toggle[Value]) Default() Value { return t.Values[0] }

// Replication names the engine that orders writes.
type Replication string

// The values of replication.
const (
	Zab    Replication = "zab"
	Alpha  Replication = "alpha"
	Frappe Replication = "frappe"
)

// ReconfigPolicy says what changes a leader makes by itself.
type ReconfigPolicy string

// The values of reconfigPolicy.
const (
	NoChanges     ReconfigPolicy = "none"
	ReplaceFailed ReconfigPolicy = "replace-failed"
)

// ReconfigMode says whether the leader goes on proposing while a change is pending.
type ReconfigMode string

// The values of reconfigMode.
const (
	Pipelined ReconfigMode = "pipelined"
	Stalled   ReconfigMode = "stalled"
)

// LeaderHandoff says how a removed leader is succeeded.
type LeaderHandoff string

// The values of leaderHandoff.
const (
	Designated LeaderHandoff = "designated"
	Election   LeaderHandoff = "election"
)

// ClientsOnLeaderChange says what becomes of client connections when the leader changes.
type ClientsOnLeaderChange string

// The values of clientsOnLeaderChange.
const (
	Keep ClientsOnLeaderChange = "keep"
	Drop ClientsOnLeaderChange = "drop"
)

// The toggles.
var (
	Replications     = Toggle[Replication]{"replication", []Replication{Zab, Alpha, Frappe}}
	ReconfigPolicies = Toggle[ReconfigPolicy]{"reconfigPolicy", []ReconfigPolicy{NoChanges, ReplaceFailed}}
	ReconfigModes    = Toggle[ReconfigMode]{"reconfigMode", []ReconfigMode{Pipelined, Stalled}}
	LeaderHandoffs   = Toggle[LeaderHandoff]{"leaderHandoff", []LeaderHandoff{Designated, Election}}
	ClientPolicies   = Toggle[ClientsOnLeaderChange]{"clientsOnLeaderChange", []ClientsOnLeaderChange{Keep, Drop}}
)

// Choices returns the values of each toggle, by its key.
func Choices() map[string][]string {
	choices := map[string][]string{}
	Replications.addTo(choices)
	ReconfigPolicies.addTo(choices)
	ReconfigModes.addTo(choices)
	LeaderHandoffs.addTo(choices)
	ClientPolicies.addTo(choices)
	return choices
}

func (t Toggle[Value]) addTo(choices map[string][]string) {
	for _, value := range t.Values {
		choices[t.Key] = append(choices[t.Key], string(value))
	}
}
