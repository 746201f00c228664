package host

import (
	"path/filepath"
	"testing"

	"github.com/shirou/gopsutil/v4/disk"
)

func TestDataGoesToARealDisk(t *testing.T) {
	memory, _ := filepath.EvalSymlinks(t.TempDir())
	solid, _ := filepath.EvalSymlinks(t.TempDir())
	missing := filepath.Join(solid, "missing")
	mounts := []disk.PartitionStat{{Mountpoint: memory, Fstype: "tmpfs"}, {Mountpoint: "/", Fstype: "ext4"}}

	if d, err := choose(mounts, memory, missing, solid); err != nil || d != (Disk{solid, "ext4"}) {
		t.Errorf("got %v, %v", d, err)
	}
	if d, err := choose(mounts, memory, missing); err != nil || !d.InMemory() {
		t.Errorf("with no disk: got %v, %v", d, err)
	}
	if d, err := choose(mounts, missing, solid); err == nil {
		t.Errorf("a missing TMPDIR was passed over for %v", d)
	}
}
