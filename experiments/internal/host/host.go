// Package host tells what machine this is, how busy it is, and where it has a real disk.
package host

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/shirou/gopsutil/v4/cpu"
	"github.com/shirou/gopsutil/v4/disk"
	"github.com/shirou/gopsutil/v4/mem"
	"golang.org/x/sys/unix"

	"zklab/results"
)

// Describe returns the facts of this machine, leaving out those that it withholds.
func Describe() results.Host {
	h := results.Host{System: runtime.GOOS + "/" + runtime.GOARCH, CPU: "an unknown processor", Cores: runtime.GOMAXPROCS(0)}
	if processors, err := cpu.Info(); err == nil && len(processors) > 0 && processors[0].ModelName != "" {
		h.CPU = processors[0].ModelName
	}
	if memory, err := mem.VirtualMemory(); err == nil {
		h.MemoryMiB = memory.Total >> 20
	}
	return h
}

// BusySeconds returns the processor time that all programs have used since the
// machine started, with what a hypervisor took. It is 0 where the system does not say.
func BusySeconds() float64 {
	times, err := cpu.Times(false)
	if err != nil || len(times) == 0 {
		return 0
	}
	t := times[0]
	return t.User + t.Nice + t.System + t.Irq + t.Softirq + t.Steal
}

// Processors returns how many processors BusySeconds counts, which may be more than this process can use.
func Processors() int {
	count, _ := cpu.Counts(true) // It is 0 after an error.
	return max(count, runtime.NumCPU())
}

// Disk is a folder for servers' data.
type Disk struct {
	Dir, FileSystem string
}

// InMemory reports whether a sync costs nothing here, which flatters every write.
func (d Disk) InMemory() bool { return d.FileSystem == "tmpfs" || d.FileSystem == "ramfs" }

// FindDisk returns the temporary folder or, if that is in memory, another that is not.
func FindDisk() (Disk, error) {
	mounts, _ := disk.Partitions(true) // Without them the file system is unknown, and is recorded as such.
	cache, _ := os.UserCacheDir()      // Without a home there is one choice fewer.
	return choose(mounts, os.TempDir(), "/var/tmp", cache)
}

func choose(mounts []disk.PartitionStat, first string, others ...string) (Disk, error) {
	best, err := diskAt(first, mounts)
	if err != nil {
		return best, fmt.Errorf("cannot keep the servers' data in %s: %w; set TMPDIR to a folder on the disk to test", first, err)
	}
	for _, other := range others {
		if d, err := diskAt(other, mounts); err == nil && best.InMemory() && !d.InMemory() {
			best = d
		}
	}
	return best, nil
}

func diskAt(dir string, mounts []disk.PartitionStat) (_ Disk, err error) {
	if err := unix.Access(dir, unix.W_OK); err != nil {
		return Disk{}, err
	}
	if dir, err = filepath.Abs(dir); err == nil {
		dir, err = filepath.EvalSymlinks(dir)
	}
	return Disk{dir, fileSystem(dir, mounts)}, err
}

func fileSystem(dir string, mounts []disk.PartitionStat) string {
	name, longest := "an unknown file system", 0
	for _, m := range mounts {
		// Of two mounts on one folder, the later hides the earlier.
		if prefix := strings.TrimSuffix(m.Mountpoint, "/") + "/"; strings.HasPrefix(dir+"/", prefix) && len(prefix) >= longest {
			name, longest = m.Fstype, len(prefix)
		}
	}
	return name
}
