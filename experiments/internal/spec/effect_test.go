package spec

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
)

func TestAKeyThatTheTargetLacksSkipsTheVariant(t *testing.T) {
	for text, want := range map[string]string{
		"cluster.flushDelay: 5":                           "the reference server has no flushDelay",
		"cluster.autopurge.purgeInterval: 1":              "has no autopurge.purgeInterval",
		"cluster.leaderServes: false":                     "always behaves as leaderServes=yes",
		"cluster.leaderServes: true":                      "",
		"cluster.jute.maxbuffer: 4194304":                 "",
		"target: apache\ncluster.jute.maxbuffer: 0xfffff": "",
		"target: apache\ncluster.flushDelay: 5":           "",
		"target: apache\ncluster.logLevel: debug":         "Apache ZooKeeper has no logLevel",
		"target: apache\ncluster.maxClientWatchBytes: 1":  "has no maxClientWatchBytes",
		"target: apache\ncluster.repeatWrites: on":        "has no repeatWrites=true",
	} {
		got := mustParse(t, text).Variants[0].Skipped()
		if !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestKeysAreSpelledAsApacheReadsThem(t *testing.T) {
	e := mustParse(t, "target: apache\ncluster: {MAXCNXNS: 5, ZooKeeper.extendedTypesEnabled: yes, digest.enabled: on}")
	// The resolved file has the default flag that the last key replaces.
	got := mustParse(t, e.String()).Variants[0].Cluster
	if got["maxCnxns"] != "5" || got["extendedTypesEnabled"] != "true" || got["digest.enabled"] != "true" {
		t.Errorf("got %v", got)
	}
}

func TestSettingsWithoutEffectAreRefused(t *testing.T) {
	for set, want := range map[string]string{
		"cluster.ulimit=5":                                 "neither the reference server nor Apache",
		"cluster.dataDri=/x":                               "remove it, since dataDir is the runner's",
		"cluster.jute.maxbuffer=4MB":                       `cannot read "4MB"`,
		"cluster.jute.maxbuffer=4294967296":                "up to 2147483647",
		"cluster.maxCnxns=010":                             "cannot read",
		"cluster.snapshotSizeFactor=half":                  "such as 0.5",
		"cluster.commitLogCount=10":                        "write 500 or more",
		"cluster.autopurge.snapRetainCount=1":              "from 3",
		"cluster.ssl.clientAuth=none":                      "no secureClientPort",
		"apache.jvmFlags=-Dzookeeper.forceSync=no":         "loses to cluster.forceSync",
		"apache.jvmFlags=-Dzookeeper.jute.maxbuffer=2048":  "write -Djute.maxbuffer",
		"apache.jvmFlags=-DsnapCount=5":                    "write -Dzookeeper.snapCount",
		"apache.jvmFlags=-Dzookeeper.maxSessionTimeout=99": "set cluster.maxSessionTimeout",
	} {
		if _, err := parse("target: apache", set); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %q", set, err, want)
		}
	}
}

func TestWhatTheBroadcastOverrulesIsRefused(t *testing.T) {
	for _, set := range []string{"cluster.repeatWrites=off", "cluster.clientsOnLeaderChange=keep"} {
		if _, err := parse("load.workload: broadcast", set); !strings.Contains(fmt.Sprint(err), "has no effect") {
			t.Errorf("%s: got %v", set, err)
		}
	}
	mustParse(t, "load.workload: broadcast", "cluster.repeatWrites=on", "cluster.clientsOnLeaderChange=drop")
}

func TestAdviceOnWhatAKeyNeedsWorks(t *testing.T) {
	for _, set := range strings.Fields(`autopurge.snapRetainCount=5 netty.advancedFlowControl.enabled=true
		jvm.pause.sleep.time.ms=5 localSessionsUpgradingEnabled=true ssl.quorum.protocol=TLSv1.3 pathStats.delay=1`) {
		_, err := parse("target: apache", "cluster."+set)
		advice := regexp.MustCompile(`no effect without (\S+);`).FindStringSubmatch(fmt.Sprint(err))
		if advice == nil {
			t.Fatalf("%s: got %v", set, err)
		}
		mustParse(t, "target: apache", "cluster."+set, advice[1])
	}
}

func TestAdviceOnAKeyWorks(t *testing.T) {
	for set, want := range map[string]string{
		"cluster.jute.maxbufer=2048": "cluster.jute.maxbuffer",
		"cluster.tick_time=100":      "cluster.tickTime",
		"cluster.duration=1s":        "duration",
		"cluster.clients=2":          "load.clients",
		"clustr.snapCount=5":         "cluster.snapCount",
		"jute.maxbuffer=2048":        "cluster.jute.maxbuffer",
		"load.warmup=1s":             "warmup",
		"load.qps=5":                 "load.rate",
		"size=1KiB":                  "load.size",
		"load.time=1s":               "",
		"load.mode=x":                "",
		"cluster.ulimit=1":           "",
		"cluster.stepCount=1":        "",
	} {
		_, err := parse("servers: 3", set)
		advice := regexp.MustCompile(`did you mean (.*?)\?|$`).FindStringSubmatch(fmt.Sprint(err))[1]
		if err == nil || advice != want {
			t.Errorf("%s: got %v, want %q", set, err, want)
		} else if _, value, _ := strings.Cut(set, "="); advice != "" {
			mustParse(t, "servers: 3", advice+"="+value)
		}
	}
}
