package disk

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// mountPoint exists everywhere, so no folder is made that could be left behind. Only the server sees it covered.
const mountPoint = "/dev/shm"

// volume holds a server's folders.
type volume struct {
	// inside is its path for the server, and outside for this process.
	inside, outside string
	// mount keeps the tmpfs within reach. It is nil for a plain folder.
	mount *os.File
}

func foldersIn(root string) Folders {
	return Folders{Data: filepath.Join(root, "data"), Log: filepath.Join(root, "log")}
}

// newVolume gives the calling thread a mount namespace of its own with a tmpfs in it, which the kernel frees with the
// last process that uses it. A thread that may not do so gets a new folder under parent.
func newVolume(capacity uint64, parent string) (v volume, err error) {
	err = unix.Unshare(unix.CLONE_NEWNS)
	switch {
	case err == nil:
		v, err = mountVolume(capacity)
	case errors.Is(err, unix.EPERM):
		v, err = plainVolume(parent)
	}
	if err != nil {
		return volume{}, fmt.Errorf("making room for an emulated disk's data: %w", err)
	}
	folders := foldersIn(v.outside)
	if err := errors.Join(os.Mkdir(folders.Data, 0o700), os.Mkdir(folders.Log, 0o700)); err != nil {
		return volume{}, errors.Join(err, v.remove())
	}
	return v, nil
}

func mountVolume(capacity uint64) (volume, error) {
	// Otherwise the mount would spread to the namespace that this one is a copy of.
	if err := unix.Mount("", "/", "", unix.MS_REC|unix.MS_SLAVE, ""); err != nil {
		return volume{}, fmt.Errorf("keeping mounts private: %w", err)
	}
	inside, err := filepath.EvalSymlinks(mountPoint)
	if err != nil {
		return volume{}, err
	}
	options := fmt.Sprintf("size=%d,mode=0700", capacity)
	if err := unix.Mount("zklab", inside, "tmpfs", unix.MS_NOSUID|unix.MS_NODEV, options); err != nil {
		return volume{}, fmt.Errorf("mounting a tmpfs on %s: %w", inside, err)
	}
	mount, err := os.Open(inside)
	if err != nil {
		return volume{}, err
	}
	return volume{inside, fmt.Sprintf("/proc/self/fd/%d", mount.Fd()), mount}, nil
}

func plainVolume(parent string) (volume, error) {
	if parent == "" {
		parent = os.TempDir()
	}
	parent, err := filepath.Abs(parent)
	if err != nil {
		return volume{}, err
	}
	if parent, err = filepath.EvalSymlinks(parent); err != nil {
		return volume{}, err
	}
	root, err := os.MkdirTemp(parent, "zklab-")
	return volume{inside: root, outside: root}, err
}

// full reports whether a tmpfs has so little left that a write may already have failed.
func (v volume) full() bool {
	const lastShare = 50
	var stat unix.Statfs_t
	if v.mount == nil || unix.Statfs(v.outside, &stat) != nil {
		return false
	}
	return stat.Bavail <= stat.Blocks/lastShare
}

func (v volume) remove() error {
	if v.mount != nil {
		return v.mount.Close()
	}
	return os.RemoveAll(v.outside)
}
