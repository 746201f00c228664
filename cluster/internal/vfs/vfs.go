// Package vfs is the file system as storage sees it: the real one, and one in
// memory that can lose power and fail.
package vfs

import (
	"errors"
	"io"
)

// ErrLocked reports a folder whose lock another holder has.
var ErrLocked = errors.New("folder is locked")

// FS is a file system, safe for concurrent use. A file's contents are durable
// after File.Sync, and its name after SyncDir. What is absent gives fs.ErrNotExist.
type FS interface {
	// MkdirAll makes a folder and its parents, durably.
	MkdirAll(dir string) error
	// List returns the files of a folder, sorted by name.
	List(dir string) ([]Entry, error)
	// Create opens a new, empty file in place of any of that name.
	Create(path string) (File, error)
	// Open opens an existing file for reading and writing.
	Open(path string) (File, error)
	// Rename atomically gives a file another name in the same folder.
	Rename(from, to string) error
	Remove(path string) error
	SyncDir(dir string) error
	// Lock holds a folder, without changing it, until Close or the end of the process.
	Lock(dir string) (io.Closer, error)
	// BlockBytes is the unit of damage: a power loss may garble the whole of
	// any block that has an unsynced write.
	BlockBytes() int64
}

// Entry is a file in a folder.
type Entry struct {
	Name  string
	Bytes int64
}

// File is an open file.
type File interface {
	io.ReaderAt
	io.Closer
	// WriteAt writes the parts end to end. It may modify the list, but not the bytes.
	WriteAt(parts [][]byte, offset int64) error
	// Extend lengthens the file to size with zeros that need not be on the disk.
	Extend(size int64) error
	Size() (int64, error)
	Sync() error
}

// ReadFile returns at most the first limit bytes of a file.
func ReadFile(fsys FS, path string, limit int64) ([]byte, error) {
	file, err := fsys.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.NewSectionReader(file, 0, limit))
}
