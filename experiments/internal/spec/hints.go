package spec

import (
	"fmt"
	"slices"
	"strings"

	"zklab/internal/hint"
	"zklab/internal/zookey"
)

// synonyms are what other load generators call our keys.
var synonyms = map[string]string{
	"load.pace": "load.rate", "load.qps": "load.rate", "load.rps": "load.rate",
	"load.threads": "load.clients", "load.connections": "load.clients",
}

// suggestKey gives the likely fix for a key that is none of names.
func suggestKey(text string, names []string) string {
	if name, ok := synonyms[strings.ToLower(text)]; ok {
		return hint.Question(name)
	}
	section := func(name string) string { return strings.ToLower(strings.TrimSuffix(name, shortName(name))) }
	var beside []string
	for _, name := range names {
		if section(name) == section(text) {
			beside = append(beside, name)
		}
	}
	all := slices.Concat(names, clusterKeyNames())
	// Outside any known section, it is the section that was mistyped.
	if len(beside) == 0 && hint.Meant(text, all) != nil {
		return hint.Advice(text, all)
	}
	if advice, ok := misplaced(text, all); ok {
		return advice
	}
	if len(beside) == 0 || hint.Meant(text, names) != nil {
		return hint.Advice(text, names)
	}
	return hint.Advice(text, beside)
}

// suggestClusterKey gives the likely fix for a name under cluster that no server reads, if there is one.
func suggestClusterKey(name string) string {
	if advice, ok := misplaced("cluster."+name, ownKeyNames()); ok {
		return advice
	}
	meant := zookey.Meant(name)
	var usable []string
	for _, key := range meant {
		if !ownedKeys.MatchString(key) {
			usable = append(usable, "cluster."+key)
		}
	}
	switch {
	case usable != nil:
		return hint.Question(usable...)
	case meant != nil:
		return fmt.Sprintf("remove it, since %s %s", meant[0], runnersOwn)
	}
	return ""
}

// ownKeyNames returns the keys of a file that are not those of zoo.cfg.
func ownKeyNames() (names []string) {
	for _, k := range keys {
		names = append(names, k.name)
	}
	return names
}

// misplaced finds a key that is in the wrong section, as bad indentation leaves it.
func misplaced(text string, names []string) (advice string, ok bool) {
	var found []string
	for _, name := range names {
		if strings.EqualFold(name, shortName(text)) {
			// load.warmup stands for warmup, and not for a target's option of that name.
			found = []string{name}
			break
		}
		if strings.EqualFold(shortName(name), shortName(text)) || strings.EqualFold(shortName(name), text) {
			found = append(found, name)
		}
	}
	if found == nil {
		return "", false
	}
	// Whoever writes clients most likely means those of the load, and not the sites of the hardware.
	if others := slices.DeleteFunc(slices.Clone(found), isHardware); len(others) > 0 {
		found = others
	}
	return hint.Question(found...) + " If so, check the indentation", true
}
