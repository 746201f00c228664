package spec

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"zklab/internal/zookey"
	"zklab/loadgen"
)

// A server starts all the same with a setting that it ignores, and the run would then measure
// something other than what its file says. This file finds those settings.

// always has, for a key that one of the servers lacks, the value that it behaves as.
var always = map[string]string{
	// Apache lacks these.
	"reconfigMode": "pipelined", "leaderHandoff": "designated", "clientsOnLeaderChange": "drop",
	"reconfigCascading": "false", "replication": "zab", "reconfigPolicy": "none",
	"repeatWrites": "false",
	// The reference server lacks these.
	"leaderServes": "yes", "leader.nodelay": "true", "follower.nodelay": "true",
	"localSessionsEnabled": "false", "readonlymode.enabled": "false", "syncEnabled": "true",
	"audit.enable": "false", "enforceQuota": "false", "enforce.auth.enabled": "false",
	"sessionRequireClientSASLAuth": "false", "quorum.auth.enableSasl": "false",
}

// Skipped returns why the variant's target cannot run it, or nothing if it can.
func (v *Variant) Skipped() string {
	if v.Target == Apache && v.Load.Workload == loadgen.Broadcast {
		return "Apache ZooKeeper cannot make transactions at its leader"
	}
	if v.Target == Apache && v.Load.Speculative {
		return "Apache ZooKeeper gives no speculative notices"
	}
	for _, name := range slices.Sorted(maps.Keys(v.Cluster)) {
		k, _ := zookey.Find(name)
		server, reads := "the reference server", k.Reference
		if v.Target == Apache {
			server, reads = "Apache ZooKeeper", k.Apache != zookey.Nowhere
		}
		value := v.Cluster[name]
		fixed, hasSide := always[name]
		switch {
		case reads, hasSide && value == fixed:
		case hasSide:
			return fmt.Sprintf("%s has no %s=%s, and always behaves as %[2]s=%[4]s", server, name, value, fixed)
		default:
			return fmt.Sprintf("%s has no %s; remove it, or set it beside the other target in a named case under vary",
				server, name)
		}
	}
	return ""
}

// checkEffect refuses a setting that the target knows, but would not act on as it is given.
func (v *Variant) checkEffect() error {
	if v.Skipped() != "" {
		return nil
	}
	for _, name := range slices.Sorted(maps.Keys(v.Cluster)) {
		n := v.given["cluster."+name]
		if n == nil {
			continue
		}
		if why := v.whyIdle(name); why != "" {
			return n.errorf("%s has no effect %s", n.key, why)
		}
		if err := v.checkValue(name); err != nil {
			return n.errorf("%s: %w", n.key, err)
		}
	}
	if v.Target == Apache {
		return v.checkJVMFlags()
	}
	return nil
}

const nettyFactory = "org.apache.zookeeper.server.NettyServerCnxnFactory"

// whyIdle explains a key that adjusts something which is turned off.
func (v *Variant) whyIdle(name string) string {
	under := func(prefix string) bool { return strings.HasPrefix(name, prefix) }
	switch {
	case under("ssl.quorum."):
		if v.setting("portUnification") != "true" {
			return v.unless("sslQuorum", "true")
		}
	case under("ssl.") && v.setting("client.portUnification") != "true":
		return "on servers that zklab starts, which have no secureClientPort; remove it"
	case name == "repeatWrites" && v.text("cluster."+name) != v.Cluster[name]:
		return "with load.workload=broadcast, which needs it on; remove it"
	case name == "clientsOnLeaderChange" && v.Cluster[name] == "keep" && v.Cluster["repeatWrites"] == "true":
		return "with repeatWrites or load.workload=broadcast, under which clients are dropped; remove it"
	case v.Target == Apache:
		return v.whyIdleOnApache(name)
	}
	return ""
}

func (v *Variant) whyIdleOnApache(name string) string {
	under := func(prefix string) bool { return strings.HasPrefix(name, prefix) }
	switch {
	case under("netty."), name == "client.portUnification":
		return v.unless("serverCnxnFactory", nettyFactory)
	case under("nio.") && v.setting("serverCnxnFactory") == nettyFactory:
		return "with Netty; remove it, or serverCnxnFactory"
	case under("jvm.pause.") && name != "jvm.pause.monitor":
		return v.unless("jvm.pause.monitor", "true")
	case under("pathStats.") && name != "pathStats.enabled":
		return v.unless("pathStats.enabled", "true")
	case name == "localSessionsUpgradingEnabled" && v.Cluster[name] == "true":
		return v.unless("localSessionsEnabled", "true")
	case name == "autopurge.snapRetainCount":
		if hours, _ := strconv.Atoi(v.Cluster["autopurge.purgeInterval"]); hours <= 0 {
			return v.unless("autopurge.purgeInterval", "1")
		}
	}
	return ""
}

// unless asks for a setting that the variant lacks, and returns nothing if it has it.
func (v *Variant) unless(key, value string) string {
	if v.setting(key) == value {
		return ""
	}
	return fmt.Sprintf("without cluster.%s=%s; set that too, or remove it", key, value)
}

// setting returns the value of a key, which Apache may also have from a JVM flag.
func (v *Variant) setting(name string) string {
	if value, ok := v.Cluster[name]; ok || v.Target != Apache {
		return value
	}
	return systemProperties(v.JVMFlags)[zookey.Prefix+name]
}

// apacheLeast has the values to which Apache raises a lower one.
var apacheLeast = map[string]int64{"snapCount": 2, "commitLogCount": 500}

// plainInteger has no leading 0, which Java takes for octal.
var plainInteger = regexp.MustCompile(`^(0|-?[1-9][0-9]*)$`)

// checkValue refuses a number in place of which Apache would take its default.
// The reference server refuses those by itself.
func (v *Variant) checkValue(name string) error {
	k, _ := zookey.Find(name)
	value := v.Cluster[name]
	switch {
	case v.Target != Apache:
	case k.Kind == zookey.Fraction:
		if _, err := strconv.ParseFloat(value, 64); err != nil {
			return fmt.Errorf("cannot read %q; write a number such as 0.5", value)
		}
	case k.Kind == zookey.Integer:
		// Apache's manual gives this one in hexadecimal.
		isHex := name == "jute.maxbuffer" && strings.HasPrefix(strings.ToLower(value), "0x")
		number, err := strconv.ParseInt(value, 0, 32)
		if err != nil || strings.Contains(value, "_") || !isHex && !plainInteger.MatchString(value) {
			return fmt.Errorf("cannot read %q; write a whole number up to %d, without a unit", value, math.MaxInt32)
		}
		if least, ok := apacheLeast[name]; ok && number < least {
			return fmt.Errorf("%s is below what Apache ZooKeeper takes; write %d or more", value, least)
		}
	}
	return nil
}

// checkJVMFlags refuses a -D flag for a key that Apache would not take from it.
func (v *Variant) checkJVMFlags() error {
	n := v.given["apache.jvmFlags"]
	given := systemProperties(v.JVMFlags)
	for _, property := range slices.Sorted(maps.Keys(given)) {
		k, known := zookey.Find(strings.TrimPrefix(property, zookey.Prefix))
		// A key under cluster may replace one of our own flags, even where a resolved file repeats it.
		isDefault := slices.Contains(strings.Fields(defaults), "-D"+property+"="+given[property])
		if !known || isDefault {
			continue
		}
		value, inCluster := v.Cluster[k.Name]
		read, isProperty := k.Property()
		switch {
		case inCluster && value != given[property]:
			return n.errorf("%s: -D%s loses to cluster.%s, which is %s; remove the flag, and set that key",
				n.key, property, k.Name, value)
		case k.Apache == zookey.File:
			return n.errorf("%s: Apache ZooKeeper reads %s from zoo.cfg alone; remove the flag, and set cluster.%[2]s",
				n.key, k.Name)
		case isProperty && property != read:
			return n.errorf("%s: Apache ZooKeeper does not read -D%s; write -D%s", n.key, property, read)
		}
	}
	return nil
}

// systemProperties returns what the -D flags among some JVM flags set.
func systemProperties(flags string) map[string]string {
	properties := map[string]string{}
	for flag := range strings.FieldsSeq(flags) {
		if property, ok := strings.CutPrefix(flag, "-D"); ok {
			name, value, _ := strings.Cut(property, "=")
			properties[name] = value
		}
	}
	return properties
}
