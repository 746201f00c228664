// Package atomicfile writes the files that a reader must find whole or not at all.
package atomicfile

import (
	"io/fs"
	"os"
)

// Write leaves the old contents in place if the disk is full or the process
// dies, and can replace a program that is running. It does not sync.
func Write(path string, data []byte, mode fs.FileMode) error {
	next := path + ".new"
	if err := os.WriteFile(next, data, mode); err != nil {
		_ = os.Remove(next) // It may not exist, and the first error says more.
		return err
	}
	return os.Rename(next, path)
}
