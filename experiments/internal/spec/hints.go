package spec

import (
	"slices"
	"strings"

	"zklab/internal/hint"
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
		return Suggest(text, all)
	}
	if advice, ok := misplaced(text, all); ok {
		return advice
	}
	if len(beside) == 0 || hint.Meant(text, names) != nil {
		return Suggest(text, names)
	}
	return Suggest(text, beside)
}

// misplaced finds a key that is in the wrong section, as bad indentation leaves it.
func misplaced(text string, names []string) (advice string, ok bool) {
	var found []string
	for _, name := range names {
		if strings.EqualFold(name, shortName(text)) {
			// load.warmup stands for warmup, and not for apache.warmup.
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
	return hint.Question(found...) + " If so, check the indentation", true
}
