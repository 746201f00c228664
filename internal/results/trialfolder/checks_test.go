package trialfolder

import (
	"testing"

	"zklab/internal/selfcheck"
)

func TestAWrittenSkipNeedsNoKnownWording(t *testing.T) {
	dir := t.TempDir()
	skipped := selfcheck.Check{Name: "a", Outcome: selfcheck.Skipped, Detail: "in new words"}
	written := In(dir, ".")
	written.Checks = []selfcheck.Check{skipped}
	if err := written.save(); err != nil {
		t.Fatal(err)
	}
	read := In(dir, ".")
	if err := Read(&read); err != nil {
		t.Fatal(err)
	}
	if Undecided(read, skipped) {
		t.Error("a check that was written as inapplicable is undecided")
	}
	other := selfcheck.Check{Name: "b", Outcome: selfcheck.Skipped, Detail: inapplicableInRelease[0]}
	if !Undecided(read, other) {
		t.Error("the release's wording counts in a later folder")
	}
}
