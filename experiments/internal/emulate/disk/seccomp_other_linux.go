//go:build !amd64 && !arm64

package disk

// architecture is 0 where the filter has not been written, and listen fails.
const architecture = 0

var ownRules []rule
