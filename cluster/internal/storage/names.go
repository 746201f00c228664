package storage

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"

	"zklab/internal/wire"
)

// Numbers in names have a fixed width, so that a sorted listing is in their order.
const (
	segmentPrefix  = "log."
	sparePrefix    = "spare."
	snapshotPrefix = "snapshot."
	numberDigits   = 16
)

func numbered(prefix string, number uint64) string {
	return fmt.Sprintf("%s%0*x", prefix, numberDigits, number)
}

func parseNumbered(name, prefix string) (number uint64, ok bool) {
	digits, found := strings.CutPrefix(name, prefix)
	if !found || len(digits) != numberDigits {
		return 0, false
	}
	number, err := strconv.ParseUint(digits, 16, 63)
	return number, err == nil
}

func (f *folder) segmentPath(sequence uint64) string {
	return filepath.Join(f.log, numbered(segmentPrefix, sequence))
}

func (f *folder) sparePath(number uint64) string {
	return filepath.Join(f.log, numbered(sparePrefix, number))
}

func (f *folder) snapshotPath(at position) string {
	return filepath.Join(f.snapshots, numbered(snapshotPrefix, at.generation)+numbered(".", uint64(at.zxid)))
}

func parseSnapshotName(name string) (at position, ok bool) {
	cut := min(len(name), len(snapshotPrefix)+numberDigits)
	generation, hasGeneration := parseNumbered(name[:cut], snapshotPrefix)
	zxid, hasZxid := parseNumbered(name[cut:], ".")
	return position{generation, wire.Zxid(zxid)}, hasGeneration && hasZxid
}
