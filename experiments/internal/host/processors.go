package host

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/prometheus/procfs"
	"github.com/shirou/gopsutil/v4/cpu"
)

// capacity returns a host's Cores and CPULimit, given the processors in its affinity mask, the
// threads that Go runs at once, and its quota. The threads alone will not do: Go rounds a quota up,
// to 2 at least, overlooks that of a parent group, and obeys a GOMAXPROCS above the mask.
func capacity(allowed, threads int, quota float64) (cores int, limit float64) {
	limit = min(float64(allowed), quota)
	cores = min(threads, int(math.Ceil(limit)))
	if limit == float64(cores) {
		return cores, 0
	}
	return cores, limit
}

// quota returns the processors' worth of time that its control groups allow a process, which is
// infinite if none limits it. Root is where the file system begins.
func quota(root string, pid int) float64 {
	least := math.Inf(1)
	proc, err := procfs.NewFS(filepath.Join(root, "proc"))
	if err != nil {
		return least
	}
	process, err := proc.Proc(pid)
	if err != nil {
		return least
	}
	// A kernel without control groups has none to list.
	groups, _ := process.Cgroups()
	mounts, _ := process.MountInfo()
	for _, group := range groups {
		for _, mount := range mounts {
			for _, dir := range lineage(group, mount) {
				least = min(least, quotaOfGroup(filepath.Join(root, dir)))
			}
		}
	}
	return least
}

// mountEscapes undoes what the kernel does to a path in mountinfo.
var mountEscapes = strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`)

// lineage returns the folders of a group and of its ancestors, as far as a mount shows them.
// It is empty unless both are of a hierarchy that can limit processor time.
func lineage(group procfs.Cgroup, mount *procfs.MountInfo) []string {
	_, mountsCPU := mount.SuperOptions["cpu"]
	isV1 := mount.FSType == "cgroup" && mountsCPU && slices.Contains(group.Controllers, "cpu")
	isV2 := mount.FSType == "cgroup2" && group.HierarchyID == 0
	// A container may have only its own part of the hierarchy mounted.
	below, err := filepath.Rel(mountEscapes.Replace(mount.Root), group.Path)
	if !isV1 && !isV2 || err != nil || !filepath.IsLocal(below) {
		return nil
	}
	top := mountEscapes.Replace(mount.MountPoint)
	dirs := []string{top}
	for ; below != "."; below = filepath.Dir(below) {
		dirs = append(dirs, filepath.Join(top, below))
	}
	return dirs
}

// quotaOfGroup reads "QUOTA PERIOD", which version 2 has in one file and version 1 in two.
// No limit is "max" in the one, and -1 in the other.
func quotaOfGroup(dir string) float64 {
	var words []string
	for _, name := range []string{"cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"} {
		text, _ := os.ReadFile(filepath.Join(dir, name)) // No group has all three.
		words = append(words, strings.Fields(string(text))...)
	}
	if len(words) == 2 {
		// What is no number reads as 0.
		share, _ := strconv.ParseFloat(words[0], 64)
		period, _ := strconv.ParseFloat(words[1], 64)
		if share > 0 && period > 0 {
			return share / period
		}
	}
	return math.Inf(1)
}

// within keeps the processors of an affinity mask, since work on the others takes nothing from
// this process. It keeps all if the mask is unknown, or if a container has numbered them anew.
func within(all []cpu.TimesStat, mask []int) []cpu.TimesStat {
	var kept []cpu.TimesStat
	for _, times := range all {
		number, err := strconv.Atoi(strings.TrimPrefix(times.CPU, "cpu"))
		if err == nil && slices.Contains(mask, number) {
			kept = append(kept, times)
		}
	}
	if len(kept) == 0 || len(kept) < len(mask) {
		return all
	}
	return kept
}
