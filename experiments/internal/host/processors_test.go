package host

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/shirou/gopsutil/v4/cpu"

	"zklab/internal/results/record"
	"zklab/results"
)

var unlimited = math.Inf(1)

func TestASaturatedGeneratorHasAllThatItCanUse(t *testing.T) {
	for name, c := range map[string]struct {
		allowed, threads           int
		quota, generator, together float64
	}{
		"no limit":                  {8, 8, unlimited, 8, 8},
		"a quota of one":            {8, 2, 1, 1, 1},
		"half a processor":          {8, 2, 0.5, 0.5, 0.5},
		"two and a half":            {8, 3, 2.5, 2.5, 2.5},
		"a parent's quota":          {8, 8, 2, 2, 2},
		"a mask within the quota":   {1, 1, 4, 1, 1},
		"GOMAXPROCS above the mask": {2, 16, unlimited, 2, 2},
		"GOMAXPROCS below the mask": {8, 1, unlimited, 1, 8},
		"GOMAXPROCS below a quota":  {8, 1, 1.5, 1, 1.5},
	} {
		var h results.Host
		h.Cores, h.CPULimit = capacity(c.allowed, c.threads, c.quota)
		if record.GeneratorProcessors(h) != c.generator || record.Processors(h) != c.together {
			t.Errorf("%s: got %v for the generator and %v in all", name, record.GeneratorProcessors(h),
				record.Processors(h))
		}
	}
}

func TestQuotasOfControlGroups(t *testing.T) {
	const (
		v2 = "1 0 0:1 / /cg rw - cgroup2 cgroup2 rw\n"
		v1 = "2 0 0:2 / /cpu rw - cgroup cgroup rw,cpu,cpuacct\n3 0 0:3 / /set rw - cgroup cgroup rw,cpuset\n"
	)
	type files = map[string]string
	for name, c := range map[string]struct {
		groups, mounts string
		files          files
		want           float64
	}{
		"none":      {"0::/a", v2, files{"cg/a/cpu.max": "max 100000"}, unlimited},
		"version 2": {"0::/a", v2, files{"cg/a/cpu.max": "25000 50000"}, 0.5},
		"a tighter parent": {
			"0::/a/b/c", v2, files{"cg/a/cpu.max": "150000 100000", "cg/a/b/cpu.max": "400000 100000"}, 1.5,
		},
		"a sibling":          {"0::/a", v2, files{"cg/b/cpu.max": "1000 100000"}, unlimited},
		"a namespace":        {"0::/", v2, files{"cg/cpu.max": "100000 100000"}, 1},
		"outside the mount":  {"0::/ab", "1 0 0:1 /a /cg rw - cgroup2 x rw\n", files{"cg/cpu.max": "1 1"}, unlimited},
		"a space in a mount": {"0::/", `1 0 0:1 / /c\040g rw - cgroup2 x rw`, files{"c g/cpu.max": "3 1"}, 3},
		"version 1 beside 2": {"3:cpuset:/other\n2:cpu,cpuacct:/a/b\n0::/", v1 + v2, files{
			"cpu/a/cpu.cfs_quota_us": "100000\n", "cpu/a/cpu.cfs_period_us": "100000\n",
			"cpu/a/b/cpu.cfs_quota_us": "-1\n", "cpu/a/b/cpu.cfs_period_us": "100000\n",
			"cpu/other/cpu.cfs_quota_us": "1000\n", "cpu/other/cpu.cfs_period_us": "100000\n",
		}, 1},
		"a container's part": {"2:cpu:/docker/x", "2 0 0:2 /docker/x /cpu ro - cgroup cgroup rw,cpu\n", files{
			"cpu/cpu.cfs_quota_us": "250000", "cpu/cpu.cfs_period_us": "100000",
		}, 2.5},
	} {
		root := t.TempDir()
		c.files["proc/7/cgroup"], c.files["proc/7/mountinfo"] = c.groups, c.mounts
		for file, text := range c.files {
			path := filepath.Join(root, file)
			if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
				t.Fatal(err)
			}
			if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		if got := quota(root, 7); got != c.want {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
	if got := quota(t.TempDir(), 7); got != unlimited {
		t.Errorf("without /proc, got %v", got)
	}
}

func TestOnlyTheProcessorsOfTheMaskCount(t *testing.T) {
	all := []cpu.TimesStat{{CPU: "cpu0"}, {CPU: "cpu1"}, {CPU: "cpu2"}}
	if got := within(all, []int{1}); len(got) != 1 || got[0].CPU != "cpu1" {
		t.Errorf("got %v", got)
	}
	for _, mask := range [][]int{nil, {2, 6, 7}} {
		if got := within(all, mask); len(got) != len(all) {
			t.Errorf("with the mask %v, got %v", mask, got)
		}
	}
}
