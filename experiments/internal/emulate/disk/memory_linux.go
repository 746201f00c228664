package disk

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/prometheus/procfs"
)

// memory tells how much more this process and its children may use before the kernel kills something.
type memory struct {
	// limited has the control groups, from this process's up, that have a limit.
	limited []controlGroup
}

// controlGroup has the names that differ between the two versions of control groups.
type controlGroup struct {
	dir string
	// limit and usage are files, and cache begins the keys in memory.stat of what the kernel can reclaim.
	limit, usage, cache string
}

func findMemory() (m memory) {
	self, err := procfs.Self()
	if err != nil {
		return m
	}
	groups, _ := self.Cgroups() // Without them the machine's memory is the only limit.
	for _, group := range groups {
		switch {
		case group.HierarchyID == 0:
			m.addLimits(controlGroup{"/sys/fs/cgroup", "memory.max", "memory.current", ""}, group.Path)
		case slices.Contains(group.Controllers, "memory"):
			root := controlGroup{"/sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"}
			m.addLimits(root, group.Path)
		}
	}
	return m
}

// addLimits looks at the group at a path under root, and at all above it.
func (m *memory) addLimits(root controlGroup, path string) {
	const unlimited = 1 << 62 // The first version says so with a huge number, and the second with a word.
	for path = filepath.Join("/", path); ; path = filepath.Dir(path) {
		group := root
		group.dir = filepath.Join(root.dir, path)
		if limit := group.number(group.limit); limit > 0 && limit < unlimited {
			m.limited = append(m.limited, group)
		}
		if path == "/" {
			return
		}
	}
}

// number returns the number in a file, or 0.
func (g controlGroup) number(name string) int64 {
	text, _ := os.ReadFile(filepath.Join(g.dir, name))
	number, _ := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64)
	return number
}

func (g controlGroup) available() uint64 {
	available := g.number(g.limit) - g.number(g.usage)
	stat, _ := os.ReadFile(filepath.Join(g.dir, "memory.stat")) // Without it, the cache counts as used.
	for line := range strings.Lines(string(stat)) {
		key, value, _ := strings.Cut(strings.TrimSpace(line), " ")
		if key == g.cache+"active_file" || key == g.cache+"inactive_file" {
			bytes, _ := strconv.ParseInt(value, 10, 64)
			available += bytes
		}
	}
	return uint64(max(available, 0))
}

func (m memory) available() (uint64, error) {
	proc, err := procfs.NewDefaultFS()
	if err != nil {
		return 0, err
	}
	info, err := proc.Meminfo()
	if err != nil {
		return 0, err
	}
	var available uint64
	if info.MemAvailableBytes != nil {
		available = *info.MemAvailableBytes
	}
	for _, group := range m.limited {
		available = min(available, group.available())
	}
	return available, nil
}
