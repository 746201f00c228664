package disk

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

const (
	apacheFolder = "version-2"
	// snapshotsKept is the default, and the least, of Apache's own autopurge.snapRetainCount.
	snapshotsKept = 3
	// snapshotEnd is the string "/", with which Apache ends an uncompressed snapshot.
	snapshotEnd = "\x00\x00\x00\x01/"
)

// apacheFile is a snapshot or a log, named after the zxid at which it begins.
type apacheFile struct {
	path       string
	zxid       uint64
	compressed bool
}

// purgeApache removes what Apache's own purge would, which runs hourly at best: all but the newest snapshots and the
// logs that they need. It ignores errors, since the server changes the folders meanwhile, and a full disk is reported.
func purgeApache(folders Folders) {
	snapshots := listApache(folders.Data, "snapshot")
	var kept []apacheFile
	for _, snapshot := range snapshots {
		if len(kept) == snapshotsKept {
			_ = os.Remove(snapshot.path)
		} else if snapshot.whole() {
			kept = append(kept, snapshot)
		}
	}
	if len(kept) < snapshotsKept {
		return
	}
	// A leader catches a follower up from its logs while they are shorter than a third of a snapshot. So that it
	// never sends a snapshot because of a purge, the logs that stay are as long as a whole one.
	wantedBytes, covered := kept[0].bytes(), false
	for _, log := range listApache(folders.Log, "log") {
		if covered && wantedBytes <= 0 {
			_ = os.Remove(log.path)
			continue
		}
		wantedBytes -= log.bytes()
		covered = log.zxid <= kept[snapshotsKept-1].zxid
	}
}

// listApache returns the files of a kind, newest first.
func listApache(dir, kind string) (files []apacheFile) {
	dir = filepath.Join(dir, apacheFolder)
	entries, _ := os.ReadDir(dir) // The reference server has no such folder, and purges by itself.
	for _, entry := range entries {
		parts := strings.Split(entry.Name(), ".")
		if len(parts) < 2 || parts[0] != kind {
			continue
		}
		if zxid, err := strconv.ParseUint(parts[1], 16, 64); err == nil {
			files = append(files, apacheFile{filepath.Join(dir, entry.Name()), zxid, len(parts) > 2})
		}
	}
	slices.SortFunc(files, func(a, b apacheFile) int { return cmp.Compare(b.zxid, a.zxid) })
	return files
}

func (f apacheFile) bytes() int64 {
	info, err := os.Stat(f.path)
	if err != nil {
		return 0
	}
	return info.Size()
}

// whole is false for a snapshot that is being written, or whose server was killed meanwhile.
// Like Apache, it takes a compressed one on trust.
func (f apacheFile) whole() bool {
	if f.compressed {
		return true
	}
	file, err := os.Open(f.path)
	if err != nil {
		return false
	}
	defer file.Close()
	end := make([]byte, len(snapshotEnd))
	_, err = file.ReadAt(end, f.bytes()-int64(len(end)))
	return err == nil && string(end) == snapshotEnd
}
