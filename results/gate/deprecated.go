package gate

import (
	"zklab/internal/results/gatefolder"
)

// These names were released, and so keep working. zklab itself does not use them.

// Check is a condition that needs no interval.
//
// Deprecated: Use Requirement. A results.Check is a trial's self-check.
type Check = Requirement

// Claim makes a folder for Save, and refuses one that holds a gate or a run.
//
// Deprecated: It is a helper of zklab's own.
func Claim(dir string) error {
	return gatefolder.Create(dir)
}
