package spec

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"

	"zklab/internal/hint"
	"zklab/loadgen"
)

// zooKey is a zoo.cfg key whose values are checked before any server starts.
type zooKey struct {
	name  string
	parse parseFunc[string]
	// apache is set for a toggle of the reference server: the side that Apache is on.
	apache string
}

// spelled keeps only the spelling, which is what zoo.cfg gets.
func spelled[T any](parse parseFunc[T]) parseFunc[string] {
	return func(text string) (string, string, error) {
		_, spelling, err := parse(text)
		return spelling, spelling, err
	}
}

var (
	positive = spelled(count(1, math.MaxInt32))
	natural  = spelled(count(0, math.MaxInt32))
	// Apache reads forceSync=false as on, and skipACL=true as off.
	yesOrNo = spelled(boolean("yes", "no"))
)

var zooKeys = []zooKey{
	{"reconfigMode", oneOf("pipelined", "stalled"), "pipelined"},
	{"leaderHandoff", oneOf("designated", "election"), "designated"},
	{"clientsOnLeaderChange", oneOf("keep", "drop"), "drop"},
	{"reconfigCascading", spelled(boolean("true", "false")), "false"},
	{"replication", oneOf("zab", "alpha", "frappe"), "zab"},
	{"reconfigPolicy", oneOf("none", "replace-failed"), "none"},
	{name: "replicationAlpha", parse: positive},
	{name: "tickTime", parse: positive},
	{name: "initLimit", parse: positive},
	{name: "syncLimit", parse: positive},
	{name: "snapCount", parse: positive},
	{name: "globalOutstandingLimit", parse: positive},
	{name: "maxClientCnxns", parse: natural},
	{name: "forceSync", parse: yesOrNo},
	{name: "skipACL", parse: yesOrNo},
}

var (
	ownedKeys = regexp.MustCompile(`(?i)^(data(Log)?Dir|(secure)?ClientPort(Address)?|(server|group|weight)\.\d+|` +
		`dynamicConfigFile|ownServer|peerType|joinEnsemble|reconfigEnabled|standaloneEnabled|quorumListenOnAllIPs|` +
		`DigestAuthenticationProvider\.superDigest|4lw\.commands\.whitelist|admin\..*|metricsProvider\..*|pprofAddress)$`)
	zooKeyForm = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]*$`)
)

func clusterKeyNames() []string {
	names := make([]string, len(zooKeys))
	for i, k := range zooKeys {
		names[i] = "cluster." + k.name
	}
	return names
}

// clusterKey passes on any key of zoo.cfg, but for the runner's own and for
// slips of known ones: a server only warns of those, and the run would then
// measure something other than what its file says.
func clusterKey(n *node, name string) (key, error) {
	name = strings.TrimPrefix(name, "zookeeper.")
	if ownedKeys.MatchString(name) {
		return key{}, n.errorf("cluster.%s is the runner's to set, with the servers' addresses, folders and access; remove it", name)
	}
	if !zooKeyForm.MatchString(name) {
		return key{}, n.errorf("%q is no key of zoo.cfg; write KEY: VALUE, with a space after the colon", name)
	}
	parse := parseProperty
	var known []string
	for _, k := range zooKeys {
		if strings.EqualFold(k.name, name) {
			name, parse = k.name, k.parse
		}
		known = append(known, k.name)
	}
	if meant := hint.Meant(name, known); meant != nil && meant[0] != name {
		return key{}, n.errorf("unknown key %q; did you mean cluster.%s?", n.key, meant[0])
	}
	n.key = "cluster." + name
	return key{name: n.key, each: func(v *Variant, n *node) error {
		var value string
		err := field(func(*Variant) *string { return &value }, parse)(v, n)
		v.Cluster[name] = value
		return err
	}}, nil
}

func parseProperty(text string) (string, string, error) {
	if strings.Contains(text, `\`) {
		return "", "", errors.New("remove the backslash, which zoo.cfg takes for an escape")
	}
	return parseLine(text)
}

func (v *Variant) checkCluster() error {
	if v.Cluster["reconfigCascading"] == "true" && v.Cluster["reconfigMode"] == "stalled" {
		return v.given["cluster.reconfigCascading"].errorf(
			"a stalled leader proposes no second change, so reconfigCascading needs reconfigMode: pipelined; " +
				"list the pairs that you want as named cases under vary")
	}
	engine := cmp.Or(v.Cluster["replication"], "zab")
	for _, rule := range []struct {
		key, needs string
		broken     bool
	}{
		{"reconfigMode", "zab", engine != "zab" && v.Cluster["reconfigMode"] == "stalled"},
		{"reconfigCascading", "zab", engine != "zab" && v.Cluster["reconfigCascading"] == "true"},
		{"replicationAlpha", "alpha", engine != "alpha" && v.Cluster["replicationAlpha"] != ""},
		{"reconfigPolicy", "frappe or alpha", engine == "zab" && v.Cluster["reconfigPolicy"] == "replace-failed"},
	} {
		if rule.broken {
			return v.given["cluster."+rule.key].errorf("%s: %s needs replication: %s, and it is %s; list the set-ups that you want as named cases under vary",
				rule.key, v.Cluster[rule.key], rule.needs, engine)
		}
	}
	return nil
}

// Skipped returns why the variant's target cannot run it, or nothing if it can.
func (v *Variant) Skipped() string {
	if v.Target == Apache && v.Load.Workload == loadgen.Broadcast {
		return "Apache ZooKeeper cannot make transactions at its leader"
	}
	if v.Target == Apache && v.Load.Speculative {
		return "Apache ZooKeeper gives no speculative notices"
	}
	for _, k := range zooKeys {
		if value, ok := v.Cluster[k.name]; ok && v.Target == Apache && k.apache != "" && value != k.apache {
			return fmt.Sprintf("Apache ZooKeeper has no %s=%s, and always behaves as %[1]s=%[3]s", k.name, value, k.apache)
		}
	}
	return ""
}
