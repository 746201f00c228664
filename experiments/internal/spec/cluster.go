package spec

import (
	"cmp"
	"errors"
	"math"
	"regexp"
	"strings"

	"zklab/experiments/internal/syntax"
	"zklab/internal/toggle"
	"zklab/internal/zookey"
)

// spelled keeps only the spelling, which is what zoo.cfg gets.
func spelled[T any](parse syntax.Parser[T]) syntax.Parser[string] {
	return func(text string) (string, string, error) {
		_, spelling, err := parse(text)
		return spelling, spelling, err
	}
}

var (
	positive = spelled(syntax.Count(1, math.MaxInt32))
	natural  = spelled(syntax.Count(0, math.MaxInt32))
)

// clusterParsers has the keys of zoo.cfg whose values are checked more closely than by their kind.
var clusterParsers = map[string]syntax.Parser[string]{
	"replicationAlpha":       positive,
	"tickTime":               positive,
	"initLimit":              positive,
	"syncLimit":              positive,
	"snapCount":              positive,
	"globalOutstandingLimit": positive,
	"maxClientCnxns":         natural,
}

func parserOf(k zookey.Key) syntax.Parser[string] {
	if values, ok := toggle.Choices()[k.Name]; ok {
		return syntax.OneOf(values...)
	}
	if parse, ok := clusterParsers[k.Name]; ok {
		return parse
	}
	// Apache reads forceSync=false as on, and skipACL=true and extendedTypesEnabled=yes as off.
	switch k.Kind {
	case zookey.TrueOrFalse:
		return spelled(syntax.Boolean("true", "false"))
	case zookey.YesOrNo:
		return spelled(syntax.Boolean("yes", "no"))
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

// clusterKey passes on any key of zoo.cfg, but for the runner's own and for slips of known ones.
// A key that resembles none may be of a newer release, so that gets only its target's warning.
func clusterKey(n *syntax.Node, name string) (key, error) {
	if strings.HasPrefix(strings.ToLower(name), zookey.Prefix) {
		name = name[len(zookey.Prefix):]
	}
	if ownedKeys.MatchString(name) {
		return key{}, n.Errorf("cluster.%s %s; remove it", name, runnersOwn)
	}
	if !zooKeyForm.MatchString(name) {
		return key{}, n.Errorf("%q is no key of zoo.cfg; write KEY: VALUE, with a space after the colon", name)
	}
	k, known := zookey.Find(name)
	if !known {
		if advice := suggestClusterKey(name); advice != "" {
			return key{}, n.Errorf("unknown key %q; %s", n.Key, advice)
		}
		k.Name = name
	}
	name, parse := k.Name, parserOf(k)
	n.Key = "cluster." + name
	return key{name: n.Key, each: func(v *Variant, n *syntax.Node) error {
		var value string
		err := syntax.Read(n, &value, parse)
		v.Cluster[name] = value
		return err
	}}, nil
}

func parseProperty(text string) (string, string, error) {
	if strings.Contains(text, `\`) {
		return "", "", errors.New("remove the backslash, which zoo.cfg takes for an escape")
	}
	return syntax.Line(text)
}

func (v *Variant) checkCluster() error {
	if v.Cluster["reconfigCascading"] == "true" && v.Cluster["reconfigMode"] == "stalled" {
		return v.given["cluster.reconfigCascading"].Errorf(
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
			return v.given["cluster."+rule.key].Errorf("%s: %s needs replication: %s, and it is %s; list the set-ups that you want as named cases under vary",
				rule.key, v.Cluster[rule.key], rule.needs, engine)
		}
	}
	return nil
}
