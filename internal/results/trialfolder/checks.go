package trialfolder

import (
	"slices"
	"strings"

	"zklab/internal/selfcheck"
)

// Release 446865e wrote skipped both for a check that did not apply and for one that it could not
// carry out, as when a replica could not be read. In its folders only the wording tells them
// apart: these are the ends of the details of the first kind. The list is never to grow.
var inapplicableInRelease = []string{
	"it takes the addresses of two servers or more",
	"go-zookeeper hides the order and the zxids of replies",
	"no request came due for these clients",
}

// Undecided reports whether a self-check applies to its trial, and neither passed nor failed.
func Undecided(t Trial, c selfcheck.Check) bool {
	switch {
	case c.Outcome != selfcheck.Skipped:
		return c.Outcome != selfcheck.Passed && c.Outcome != selfcheck.Failed
	case t.inapplicable != nil:
		return !slices.Contains(t.inapplicable, c.Name)
	}
	endsWith := func(reason string) bool { return strings.HasSuffix(c.Detail, reason) }
	return !slices.ContainsFunc(inapplicableInRelease, endsWith)
}
