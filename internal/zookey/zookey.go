// Package zookey lists the keys of zoo.cfg that Apache ZooKeeper or the
// reference server reads, and how each reaches Apache.
package zookey

import (
	"slices"
	"strings"
	"sync"

	"zklab/internal/hint"
)

// Prefix opens most of Apache's system properties.
const Prefix = "zookeeper."

// Source is where Apache looks for a key.
type Source int

// The sources.
const (
	// Nowhere is for the reference server's own keys.
	Nowhere Source = iota
	// File is zoo.cfg.
	File
	// Property is the system property zookeeper.KEY. Apache sets that from a line of zoo.cfg
	// that it does not know, which is too late for a class that has been loaded by then.
	Property
	// LateProperty is such a property that the line sets in time. Secrets are among these,
	// so that they need not be on a command line.
	LateProperty
	// BareProperty is the system property KEY, which no line of zoo.cfg can set.
	BareProperty
)

// Kind is the form of a key's value.
type Kind int

// The kinds.
const (
	Text Kind = iota
	Integer
	Fraction
	TrueOrFalse
	YesOrNo
)

// Key is a setting of either server.
type Key struct {
	// Name is in the one letter case that Apache reads.
	Name   string
	Kind   Kind
	Apache Source
	// Reference says that the reference server honours the key.
	Reference bool
}

// Property returns the system property that sets k on Apache, if it takes one.
func (k Key) Property() (name string, ok bool) {
	switch k.Apache {
	case Property, LateProperty:
		return Prefix + k.Name, true
	case BareProperty:
		return k.Name, true
	default:
		return "", false
	}
}

// All returns every key, in the order of their names.
func All() []Key { return slices.Clone(all()) }

var all = sync.OnceValue(func() (keys []Key) {
	for _, group := range groups {
		for kind, names := range group.names {
			for name := range strings.FieldsSeq(names) {
				keys = append(keys, Key{name, kind, group.apache, group.reference})
				if rest, ok := strings.CutPrefix(name, "ssl."); ok {
					keys = append(keys, Key{"ssl.quorum." + rest, kind, group.apache, group.reference})
				}
			}
		}
	}
	slices.SortFunc(keys, func(a, b Key) int { return strings.Compare(a.Name, b.Name) })
	return keys
})

// Find looks a key up in any letter case.
func Find(name string) (Key, bool) {
	for _, k := range all() {
		if k.Name = numberedAs(k.Name, name); k.Name != "" && strings.EqualFold(k.Name, name) {
			return k, true
		}
	}
	return Key{}, false
}

// Meant returns the keys that an unknown name is a plausible slip for.
func Meant(name string) []string {
	var names []string
	for _, k := range all() {
		if key := numberedAs(k.Name, name); key != "" {
			names = append(names, key)
		}
	}
	return hint.Meant(name, names)
}

// numberedAs gives a key such as server.N the number that ends another name, or its last part.
// It returns nothing if that name has neither.
func numberedAs(key, other string) string {
	stem, numbered := strings.CutSuffix(key, ".N")
	if !numbered {
		return key
	}
	if dot := strings.LastIndex(other, "."); dot >= 0 && dot < len(other)-1 {
		return stem + other[dot:]
	}
	if digits := other[len(strings.TrimRight(other, "0123456789")):]; digits != "" {
		return stem + "." + digits
	}
	return ""
}
