package zoocfg

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"unicode/utf8"

	"zklab/internal/membership"
	"zklab/internal/textfile"
	"zklab/internal/wire"
)

// dynamicInfix stands between the static file's name and a version.
const dynamicInfix = ".dynamic."

// versionInName returns the version at the end of a dynamic file's name, or 0.
func versionInName(path string) wire.Zxid {
	parts := strings.Split(filepath.Base(path), dynamicInfix)
	version, err := membership.ParseVersion(parts[len(parts)-1])
	if err != nil || len(parts) == 1 {
		return 0
	}
	return version
}

// Files is a server's static file and the dynamic files beside it. It is for
// one goroutine at a time.
type Files struct {
	path string
	// line is the last that the server had, and client the last that a line
	// gave it. It keeps them when a configuration has none.
	line   membership.Member
	client membership.Address
	// wildcard says that the server started with 0.0.0.0 as its own host.
	wildcard bool
}

// Store records a configuration that has become active, and writes nothing if
// the files already say so. The static file changes last and in one step, so
// after a crash or an error the server boots from the old configuration or the new.
func (f *Files) Store(config membership.Config) error {
	line, listed := config.Member(f.line.ID)
	if listed {
		f.line = line
	}
	if f.line.Client.Port != 0 {
		f.client = f.line.Client
	}
	if err := f.store(config, listed); err != nil {
		return fmt.Errorf("recording configuration %s in %s: %w", membership.FormatVersion(config.Version), f.path, err)
	}
	return nil
}

func (f *Files) store(config membership.Config, listed bool) error {
	if !utf8.ValidString(f.path) {
		return errors.New("the path is not UTF-8, so it cannot be written in a file")
	}
	// The file is read afresh, since its owner may have edited it since the start.
	saved, text, err := textfile.ReadBoth(f.path)
	if err != nil {
		return err
	}
	entries, err := parseProperties(f.path, text)
	if err != nil {
		return err
	}
	static, err := os.Stat(f.path)
	if err != nil {
		return err
	}
	dynamicFile := f.path + dynamicInfix + membership.FormatVersion(config.Version)
	lines := []byte(strings.Join(config.Lines(), "\n") + "\n")
	if present, err := os.ReadFile(dynamicFile); err != nil || !bytes.Equal(present, lines) {
		if err := replaceFile(dynamicFile, lines, static); err != nil {
			return err
		}
	}
	edited := f.edit(slices.Clone(entries), dynamicFile, listed)
	if slices.Equal(edited, entries) {
		return nil
	}
	return f.rewrite(edited, saved, static)
}

// edit returns the entries of a static file that goes with dynamicFile.
func (f *Files) edit(entries []entry, dynamicFile string, listed bool) []entry {
	entries = slices.DeleteFunc(entries, entry.isMembership)
	switch {
	case listed && f.line.Client.Port != 0:
		entries = without(without(entries, keyClientPort), keyClientPortAddress)
	case f.line.Client.Port == 0 && f.client.Port != 0 && !slices.ContainsFunc(entries, sets(keyClientPort)):
		entries = with(entries, keyClientPort, strconv.Itoa(int(f.client.Port)))
		if !f.client.IsWildcard() {
			entries = with(entries, keyClientPortAddress, f.client.Host)
		}
	}
	if f.wildcard && !f.line.Quorum.IsWildcard() {
		// The line now has the host that peers dial, which behind NAT the server cannot bind.
		entries = with(entries, keyListenOnAll, "true")
	}
	entries = with(entries, keyDynamicConfigFile, dynamicFile)
	if listed {
		return without(entries, keyOwnServer)
	}
	return with(entries, keyOwnServer, strings.TrimPrefix(f.line.String(), "server."))
}

func sets(key string) func(entry) bool { return func(e entry) bool { return e.is(key) } }

func without(entries []entry, key string) []entry { return slices.DeleteFunc(entries, sets(key)) }

// with gives key its value, in the place that the key has or else at the end.
func with(entries []entry, key, value string) []entry {
	set := entry{key: key, value: value, text: formatProperty(key, value)}
	if !slices.ContainsFunc(entries, sets(key)) {
		return append(entries, set)
	}
	for i, e := range entries {
		if e.is(key) && e.value != value {
			entries[i] = set
		}
	}
	return entries
}

// rewrite replaces the static file, whose first form is kept as a backup.
func (f *Files) rewrite(entries []entry, saved []byte, static fs.FileInfo) error {
	backup := f.path + ".bak"
	if _, err := os.Lstat(backup); err != nil {
		if err := replaceFile(backup, saved, static); err != nil {
			return err
		}
	}
	target, err := filepath.EvalSymlinks(f.path)
	if err != nil {
		return err
	}
	var text []byte
	for _, e := range entries {
		text = append(text, e.text...)
	}
	return replaceFile(target, text, static)
}

// replaceFile writes a file atomically and durably, with the mode and owner of
// like. The temporary name is fixed so that crashes do not pile up files.
func replaceFile(path string, content []byte, like fs.FileInfo) error {
	temporary := path + ".tmp"
	_ = os.Remove(temporary) // If it is still in the way, OpenFile says so.
	file, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if owner, ok := like.Sys().(*syscall.Stat_t); ok {
		_ = file.Chown(int(owner.Uid), int(owner.Gid)) // Only root may give a file away.
	}
	_, err = file.Write(content)
	if err = errors.Join(err, file.Chmod(like.Mode().Perm()), file.Sync(), file.Close()); err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(temporary))
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
