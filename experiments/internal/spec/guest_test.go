package spec

import (
	"strings"
	"testing"
	"time"
)

func TestRunningEnsembleGetsABoundAndAGentleProber(t *testing.T) {
	for _, c := range []struct {
		file, says string
		growth     int64
		pause      time.Duration
	}{
		{"load: {rate: 20}", "up to 2 writes of 8 bytes a second", 64 << 20, 500 * time.Millisecond},
		{"load: {rate: 1}", "It grows no further", 64 << 20, time.Second},
		{"load: {rate: 50k, maxGrowth: 2GiB}", "bound is 2 GiB", 2 << 30, 10 * time.Millisecond},
		{"load: {rate: 20, probePause: 0}", "without pause", 64 << 20, 0},
		{"load: {mix: {create: 1}, maxGrowth: unlimited}", "with no bound", 0, 0},
		{"load: {rate: 1000}\ntimeline: [{at: 1s, load: {rate: 100, mix: {createEphemeral: 1}}}]",
			"ephemeral nodes", 64 << 20, 100 * time.Millisecond},
	} {
		v := mustParse(t, c.file+"\nprober: true").Variants[0]
		if v.Load.Guest || v.Load.ProbePause != 0 {
			t.Errorf("%s: on servers of our own, the load is %+v", c.file, v.Load)
		}
		if err := v.connect(); err != nil {
			t.Fatal(err)
		}
		text := v.Footprint() + " " + v.DescribeProber()
		if v.Load.GrowthMax != c.growth || v.Load.ProbePause != c.pause || !strings.Contains(text, c.says) {
			t.Errorf("%s: the bound is %d and the pause %s: %s", c.file, v.Load.GrowthMax, v.Load.ProbePause, text)
		}
	}
}

func TestLargeTreeIsRefusedOnARunningEnsemble(t *testing.T) {
	err := mustParse(t, "load: {nodes: 1000k}").Variants[0].connect()
	if err == nil || !strings.Contains(err.Error(), "--max-growth") {
		t.Errorf("got %v", err)
	}
}
