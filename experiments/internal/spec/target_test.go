package spec

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"
)

func TestASettingWithoutEffectStillRunsAndIsWarnedOf(t *testing.T) {
	for text, want := range map[string]string{
		"cluster.jute.maxbuffer: 4194304":                               "",
		"cluster.flushDelay: 5":                                         "the reference server does not read",
		"target: apache\ncluster.ulimit: 5":                             "no release of Apache ZooKeeper",
		"load.workload: broadcast\ncluster.repeatWrites: off":           "needs it on",
		"load.workload: broadcast\ncluster.clientsOnLeaderChange: keep": "clients are dropped",
		"load.workload: broadcast\ncluster.clientsOnLeaderChange: drop": "",
	} {
		v := mustParse(t, text).Variants[0]
		got := strings.Join(v.Ignored(), " ")
		if !strings.Contains(got, want) || (got == "") != (want == "") || v.Skipped() != "" {
			t.Errorf("%s: got %q, want %q; skipped: %q", text, got, want, v.Skipped())
		}
	}
}

func TestKeysAreSpelledAsApacheReadsThem(t *testing.T) {
	e := mustParse(t, "target: apache\ncluster: {MAXCNXNS: 5, ZooKeeper.extendedTypesEnabled: yes, digest.enabled: on}")
	// The resolved file has the default flag that the last key replaces.
	v := mustParse(t, e.String()).Variants[0]
	got := v.Cluster
	if got["maxCnxns"] != "5" || got["extendedTypesEnabled"] != "true" || got["digest.enabled"] != "true" {
		t.Errorf("got %v", got)
	}
	if v.Ignored() != nil {
		t.Error(v.Ignored())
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
		"cluster.dataDri=/x":         "",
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

func TestHardwareIsWrittenOutAndItsPartsCanVary(t *testing.T) {
	e := mustParse(t, "link: 2Gbit\nvary: {hardware: [lan, zones, none], hardware.sync: [1ms, 9ms]}",
		"hardware.slowdown=2")
	for _, e := range []*Experiment{e, mustParse(t, e.String())} {
		var got []string
		for _, v := range e.Variants[1:5] {
			got = append(got, fmt.Sprint(v.Name(), " ", v.LinkMbit, " ", v.Cluster["tickTime"]))
		}
		want := "[hardware=lan/sync=9ms 1000 4000 hardware=zones/sync=1ms 1000 4000 " +
			"hardware=zones/sync=9ms 1000 4000 hardware=none/sync=1ms 2000 2000]"
		if fmt.Sprint(got) != want || e.Variants[1].Hardware.Sync != 9*time.Millisecond {
			t.Errorf("got %s from\n%s", got, e)
		}
	}
}
