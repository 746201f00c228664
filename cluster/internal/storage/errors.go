package storage

import (
	"errors"
	"fmt"
)

// DamageError reports a data folder from which the history cannot be recovered in full.
type DamageError struct {
	// Path is the file that is damaged or missing.
	Path    string
	Problem string
	remedy  string
}

func (e *DamageError) Error() string { return e.Path + " " + e.Problem + "; " + e.remedy }

func (f *folder) damage(path, format string, args ...any) *DamageError {
	return &DamageError{path, fmt.Sprintf(format, args...), fmt.Sprintf(
		"put the file back from a copy, or, if a quorum of the other servers is intact, "+
			"move %s and %s away and start this server again to fetch the history from them", f.snapshots, f.log)}
}

func isDamage(err error) bool {
	var damage *DamageError
	return errors.As(err, &damage)
}

func newerFormat(path string, version int) error {
	return fmt.Errorf("%s has format %d, and this build reads only up to %d; run a newer zklab", path, version, formatVersion)
}
