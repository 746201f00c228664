package spec

import (
	"cmp"
	"errors"
	"math"
	"regexp"
	"strings"

	"zklab/internal/zookey"
)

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
)

// clusterParsers has the keys of zoo.cfg whose values are checked more closely than by their kind.
var clusterParsers = map[string]parseFunc[string]{
	"reconfigMode":           oneOf("pipelined", "stalled"),
	"leaderHandoff":          oneOf("designated", "election"),
	"clientsOnLeaderChange":  oneOf("keep", "drop"),
	"replication":            oneOf("zab", "alpha", "frappe"),
	"reconfigPolicy":         oneOf("none", "replace-failed"),
	"replicationAlpha":       positive,
	"tickTime":               positive,
	"initLimit":              positive,
	"syncLimit":              positive,
	"snapCount":              positive,
	"globalOutstandingLimit": positive,
	"maxClientCnxns":         natural,
	// Both servers raise a lower count.
	"autopurge.snapRetainCount": spelled(count(3, math.MaxInt32)),
}

func parserOf(k zookey.Key) parseFunc[string] {
	if parse, ok := clusterParsers[k.Name]; ok {
		return parse
	}
	// Apache reads forceSync=false as on, and skipACL=true and extendedTypesEnabled=yes as off.
	switch k.Kind {
	case zookey.TrueOrFalse:
		return spelled(boolean("true", "false"))
	case zookey.YesOrNo:
		return spelled(boolean("yes", "no"))
	default:
		return parseProperty
	}
}

const runnersOwn = "is the runner's to set, with the servers' addresses, folders and access"

var (
	ownedKeys = regexp.MustCompile(`(?i)^(data(Log)?Dir|(secure)?ClientPort(Address)?|(server|group|weight)\..*|` +
		`dynamicConfigFile|ownServer|peerType|joinEnsemble|reconfigEnabled|standaloneEnabled|quorumListenOnAllIPs|` +
		`DigestAuthenticationProvider\.superDigest|4lw\.commands\.whitelist|admin\..*|metricsProvider\..*|pprofAddress)$`)
	zooKeyForm = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]*$`)
)

// clusterKeyNames returns the keys that a file may set under cluster.
func clusterKeyNames() (names []string) {
	for _, k := range zookey.All() {
		if !ownedKeys.MatchString(k.Name) && !strings.HasSuffix(k.Name, ".N") {
			names = append(names, "cluster."+k.Name)
		}
	}
	return names
}

// clusterKey passes on any key of zoo.cfg that a server reads, but for the runner's own.
func clusterKey(n *node, name string) (key, error) {
	if strings.HasPrefix(strings.ToLower(name), zookey.Prefix) {
		name = name[len(zookey.Prefix):]
	}
	if ownedKeys.MatchString(name) {
		return key{}, n.errorf("cluster.%s %s; remove it", name, runnersOwn)
	}
	if !zooKeyForm.MatchString(name) {
		return key{}, n.errorf("%q is no key of zoo.cfg; write KEY: VALUE, with a space after the colon", name)
	}
	k, known := zookey.Find(name)
	if !known {
		return key{}, n.errorf("unknown key %q; %s", n.key, suggestClusterKey(name))
	}
	name, parse := k.Name, parserOf(k)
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
	return v.checkEffect()
}
