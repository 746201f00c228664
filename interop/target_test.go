//go:build interop

package interop

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"zklab/internal/testensemble"
)

func TestDemoOnApache(t *testing.T) {
	need(t, "zookeeper")
	run := filepath.Join(t.TempDir(), "run")
	// A light load and a longer window let a busy machine get through the timeline.
	t.Log(output(t, []string{"ZOOKEEPER_HOME="}, testensemble.Binary(t), "run", "demo", "--target", "apache", "--out", run,
		"--set", "apache.warmup=2s", "--set", "duration=30s", "--set", "load.clients=10", "--set", "load.outstanding=2"))
	text, err := os.ReadFile(filepath.Join(run, "summary.json"))
	if err != nil {
		t.Fatal(err)
	}
	var summary struct {
		Status   string
		Variants []struct {
			Metrics map[string]struct{ Median float64 }
		}
	}
	if err := json.Unmarshal(text, &summary); err != nil {
		t.Fatal(err)
	}
	if summary.Status != "complete" || len(summary.Variants) != 1 || summary.Variants[0].Metrics["ops_per_s"].Median <= 0 {
		t.Errorf("the summary is %s", text)
	}
}
