package vfs

import (
	"errors"

	"golang.org/x/sys/unix"
)

// Sync uses fdatasync, which over written blocks touches no metadata.
func (f osFile) Sync() error {
	fd := int(f.Fd())
	err := unix.Fdatasync(fd)
	for errors.Is(err, unix.EINTR) {
		err = unix.Fdatasync(fd)
	}
	if err == nil {
		return nil
	}
	// Linux marks pages clean although their write failed. Left in the cache,
	// they would pass for durable with the next process.
	_ = unix.Fadvise(fd, 0, 0, unix.FADV_DONTNEED)
	return pathError("sync", f.Name(), err)
}
