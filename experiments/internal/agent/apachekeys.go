package agent

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io/fs"
	"strings"

	"zklab/internal/zookey"
)

// setting is a line of zoo.cfg.
type setting struct {
	zookey.Key
	value string
}

// settingsOf reads the known keys of a Launch.Config, which has plain KEY=VALUE lines.
func settingsOf(config string) (settings []setting) {
	for line := range strings.SplitSeq(config, "\n") {
		name, value, _ := strings.Cut(line, "=")
		if key, known := zookey.Find(name); known {
			settings = append(settings, setting{key, value})
		}
	}
	return settings
}

// propertyFlags returns a -D flag for each key that Apache takes from a system property,
// and would read too early for zoo.cfg to set it, or under a name that the file cannot set.
func propertyFlags(config string) (flags []string) {
	for _, s := range settingsOf(config) {
		if property, ok := s.Property(); ok && s.Apache != zookey.LateProperty {
			flags = append(flags, "-D"+property+"="+s.value)
		}
	}
	return flags
}

// checkReads refuses a key that this release is too old or too new for, and would ignore in
// silence. The name of a key that it does read is a constant in one of its classes.
func (a apache) checkReads(config string) error {
	code := a.classes()
	if code == nil {
		return nil // Java will say what is wrong with the jars.
	}
	for _, s := range settingsOf(config) {
		if s.Apache != zookey.Nowhere && !bytes.Contains(code, []byte(constantOf(s.Name))) {
			return fmt.Errorf("this release of Apache ZooKeeper has no %s; remove cluster.%[1]s, "+
				"or set ZOOKEEPER_HOME to a release that has it", s.Name)
		}
	}
	return nil
}

// constantOf returns the part of a key that Apache does not put together as it runs.
func constantOf(name string) string {
	section, rest, _ := strings.Cut(name, ".")
	switch section {
	case "ssl":
		return strings.TrimPrefix(rest, "quorum.")
	case "server", "group", "weight", "authProvider", "superUser", "metricsProvider":
		return section
	}
	return name
}

// classes returns the code of ZooKeeper's own jars, or nil if one cannot be read.
func (a apache) classes() []byte {
	var code []byte
	for _, jar := range a.jars {
		more, err := classesOf(jar)
		if err != nil {
			return nil
		}
		code = append(code, more...)
	}
	return code
}

func classesOf(jar string) (code []byte, err error) {
	archive, err := zip.OpenReader(jar)
	if err != nil {
		return nil, err
	}
	defer archive.Close()
	for _, file := range archive.File {
		if !strings.HasSuffix(file.Name, ".class") {
			continue
		}
		class, err := fs.ReadFile(archive, file.Name)
		if err != nil {
			return nil, err
		}
		code = append(code, class...)
	}
	return code, nil
}
