package target

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"zklab/internal/zookey"
)

// This file is how settings reach Apache ZooKeeper, and which of them it would ignore in silence.

// propertyFlags returns a -D flag for each key that Apache takes from a system property,
// and would read too early for zoo.cfg to set it, or under a name that the file cannot set.
func propertyFlags(settings map[string]string) (flags []string) {
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		k, _ := zookey.Find(name)
		if property, ok := k.Property(); ok && k.Apache != zookey.LateProperty {
			flags = append(flags, "-D"+property+"="+settings[name])
		}
	}
	return flags
}

// Ignores warns of keys, values and JVM flags that Apache would not act on.
func (Apache) Ignores(p Program) []string {
	always := map[string]string{"repeatWrites": "false"}
	maps.Copy(always, apacheSides)
	r := reader{
		title:  "Apache ZooKeeper",
		reads:  func(k zookey.Key) bool { return k.Apache != zookey.Nowhere },
		always: always,
		idle:   whyApacheIgnores,
	}
	return append(r.ignores(p), ignoredFlags(p)...)
}

const nettyFactory = "org.apache.zookeeper.server.NettyServerCnxnFactory"

func whyApacheIgnores(p Program, k zookey.Key) string {
	// What a key depends on may also come from a JVM flag.
	settings := map[string]string{}
	for property, value := range systemProperties(p.Options[jvmFlags]) {
		settings[strings.TrimPrefix(property, zookey.Prefix)] = value
	}
	maps.Copy(settings, p.Settings)

	if why := whyUnreadable(k, settings[k.Name]); why != "" {
		return why
	}
	isUnder := func(section, but string) bool { return strings.HasPrefix(k.Name, section) && k.Name != section+but }
	switch {
	case isUnder("netty.", "") || k.Name == "client.portUnification":
		return needs(settings, "serverCnxnFactory", nettyFactory)
	case isUnder("nio.", "") && settings["serverCnxnFactory"] == nettyFactory:
		return "serverCnxnFactory is Netty's"
	case isUnder("jvm.pause.", "monitor"):
		return needs(settings, "jvm.pause.monitor", "true")
	case isUnder("pathStats.", "enabled"):
		return needs(settings, "pathStats.enabled", "true")
	case k.Name == "localSessionsUpgradingEnabled" && settings[k.Name] == "true":
		return needs(settings, "localSessionsEnabled", "true")
	case k.Name == "autopurge.snapRetainCount":
		if hours, _ := strconv.Atoi(settings["autopurge.purgeInterval"]); hours <= 0 {
			return needs(settings, "autopurge.purgeInterval", "1")
		}
	}
	return ""
}

// apacheLeast has the values to which Apache raises a lower one.
var apacheLeast = map[string]int64{"snapCount": 2, "commitLogCount": 500}

// plainInteger has no leading 0, which Java takes for octal.
var plainInteger = regexp.MustCompile(`^(0|-?[1-9][0-9]*)$`)

// whyUnreadable explains a number in place of which Apache would take another.
func whyUnreadable(k zookey.Key, value string) string {
	switch k.Kind {
	case zookey.Fraction:
		if _, err := strconv.ParseFloat(value, 64); err != nil {
			return "Apache ZooKeeper cannot read it; write a number such as 0.5"
		}
	case zookey.Integer:
		// Apache's manual gives this one in hexadecimal.
		isHex := k.Name == "jute.maxbuffer" && strings.HasPrefix(strings.ToLower(value), "0x")
		_, err := strconv.ParseInt(value, 0, 32)
		if err != nil || strings.Contains(value, "_") || !isHex && !plainInteger.MatchString(value) {
			return fmt.Sprintf("Apache ZooKeeper cannot read it; write a whole number up to %d, without a unit",
				math.MaxInt32)
		}
		if least, ok := apacheLeast[k.Name]; ok && isBelow(value, least) {
			return fmt.Sprintf("Apache ZooKeeper takes %d in its place; write %[1]d or more", least)
		}
	}
	return ""
}

// ignoredFlags warns of each -D flag for a key that Apache would not take from it.
func ignoredFlags(p Program) (warnings []string) {
	given := systemProperties(p.Options[jvmFlags])
	usual := systemProperties(jvmFlagsDefault)
	for _, property := range slices.Sorted(maps.Keys(given)) {
		k, known := zookey.Find(strings.TrimPrefix(property, zookey.Prefix))
		// A key under cluster is the way to replace one of our own flags.
		if !known || usual[property] == given[property] {
			continue
		}
		value, inCluster := p.Settings[k.Name]
		read, isProperty := k.Property()
		var why string
		switch {
		case inCluster && value != given[property]:
			why = fmt.Sprintf("it loses to cluster.%s, which is %s; set that key", k.Name, value)
		case k.Apache == zookey.File:
			why = fmt.Sprintf("Apache ZooKeeper reads that from zoo.cfg alone; set cluster.%s", k.Name)
		case isProperty && property != read:
			why = fmt.Sprintf("Apache ZooKeeper does not read it; write -D%s", read)
		default:
			continue
		}
		warnings = append(warnings, fmt.Sprintf("-D%s in apache.jvmFlags has no effect: %s.", property, why))
	}
	return warnings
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

// unread warns of the keys that a release is too old or too new for.
// The name of a key that it does read is a constant in one of its classes.
func (r release) unread(settings map[string]string) (warnings []string) {
	code, err := r.classes()
	if err != nil {
		return nil // Java will say what is wrong with the jars.
	}
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		k, _ := zookey.Find(name)
		if k.Apache != zookey.Nowhere && !bytes.Contains(code, []byte(constantOf(name))) {
			warnings = append(warnings, fmt.Sprintf(
				"cluster.%s=%s has no effect: this release of Apache ZooKeeper does not read that key.",
				name, settings[name]))
		}
	}
	return warnings
}

// constantOf returns the part of a key that Apache does not put together as it runs.
func constantOf(name string) string {
	section, rest, _ := strings.Cut(name, ".")
	switch section {
	case "ssl":
		return strings.TrimPrefix(rest, "quorum.")
	case "server", "group", "weight", "authProvider", "superUser", "metricsProvider":
		return section
	}
	return name
}

// classes returns the code of ZooKeeper's own jars.
func (r release) classes() (code []byte, _ error) {
	for _, jar := range r.jars {
		more, err := classesOf(jar)
		if err != nil {
			return nil, err
		}
		code = append(code, more...)
	}
	return code, nil
}

func classesOf(jar string) (code []byte, _ error) {
	archive, err := zip.OpenReader(jar)
	if err != nil {
		return nil, err
	}
	defer archive.Close()
	for _, file := range archive.File {
		if !strings.HasSuffix(file.Name, ".class") {
			continue
		}
		class, err := fs.ReadFile(archive, file.Name)
		if err != nil {
			return nil, err
		}
		code = append(code, class...)
	}
	return code, nil
}
