package host

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/shirou/gopsutil/v4/disk"
	"golang.org/x/sys/unix"
)

// Disk is a folder for servers' data.
type Disk struct {
	Dir, FileSystem string
}

// InMemory reports whether a sync costs nothing here, which flatters every write.
func (d Disk) InMemory() bool { return d.FileSystem == "tmpfs" || d.FileSystem == "ramfs" }

// FreeBytes returns how much more an ordinary user may store, or 0 if the system does not say.
func (d Disk) FreeBytes() uint64 {
	usage, err := disk.Usage(d.Dir)
	if err != nil {
		return 0
	}
	return usage.Free
}

// DiskAt describes a folder, which this user must be able to write to.
func DiskAt(dir string) (Disk, error) {
	mounts, _ := disk.Partitions(true) // Without them the file system is unknown, and is recorded as such.
	return diskAt(dir, mounts)
}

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
