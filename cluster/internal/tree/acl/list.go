// Package acl decides who may do what to a node: it has a connection's
// identities and the access control lists that they are tested against.
package acl

import (
	"net/netip"
	"strconv"
	"strings"

	"zklab/internal/wire"
)

// scheme is a way to name a caller. The values travel between servers.
type scheme byte

const (
	schemeIP scheme = iota + 1
	schemeDigest
	schemeX509
	schemeSuper // an identity only, which no list can name
	schemeWorld // in lists only
)

var schemes = map[string]scheme{"ip": schemeIP, "digest": schemeDigest, "x509": schemeX509, "world": schemeWorld}

// entryBytesMin is the encoded size of an entry whose strings are empty.
const entryBytesMin = 12

// List is a valid access control list. It is immutable.
type List struct {
	encoded string
	entries []entry
	anyone  wire.Perms
	repeats bool
}

type entry struct {
	wire.ACL
	scheme scheme
	prefix netip.Prefix
}

// Cut reads a list without interpreting it and returns its bytes.
func Cut(d *wire.Decoder) []byte {
	start := d.Rest()
	for range d.Count(entryBytesMin) {
		d.Int32()
		d.Buffer()
		d.Buffer()
	}
	return start[:len(start)-len(d.Rest())]
}

// New returns the list of these entries, or nil if there are none or one is invalid.
func New(entries ...wire.ACL) *List {
	if len(entries) == 0 {
		return nil
	}
	l := &List{encoded: string(wire.AppendACLs(nil, entries)), entries: make([]entry, len(entries))}
	seen := map[wire.ACL]bool{}
	for i, a := range entries {
		e, ok := parseEntry(a)
		if !ok {
			return nil
		}
		if e.scheme == schemeWorld {
			l.anyone |= e.Perms
		}
		l.entries[i] = e
		seen[a] = true
	}
	l.repeats = len(seen) < len(entries)
	return l
}

// Decode is the inverse of Encoded. It returns nil for anything else.
func Decode(encoded []byte) *List {
	d := wire.NewDecoder(encoded)
	if l := New(d.ACLs()...); l != nil && l.encoded == string(encoded) {
		return l
	}
	return nil
}

// Resolve returns the list to store for one that a client sent: without
// duplicates, and with who in place of each auth entry. It returns nil if the
// list is invalid or its encoding would pass bytesMax.
func Resolve(sent []byte, who Identities, bytesMax int) *List {
	var resolved []wire.ACL
	size, seen, d := 4, map[wire.ACL]bool{}, wire.NewDecoder(sent)
	for _, a := range d.ACLs() {
		if seen[a] {
			continue
		}
		seen[a] = true
		meant := []wire.ACL{a}
		if a.Scheme == "auth" {
			meant = who.grant(a.Perms)
		}
		for _, m := range meant {
			size += entryBytesMin + len(m.Scheme) + len(m.ID)
		}
		if len(meant) == 0 || size > bytesMax {
			return nil
		}
		resolved = append(resolved, meant...)
	}
	return New(resolved...)
}

// grant returns an entry for each identity that took a secret to prove.
func (who Identities) grant(perms wire.Perms) []wire.ACL {
	var entries []wire.ACL
	for s, id := range who.all() {
		switch s {
		case schemeDigest:
			entries = append(entries, wire.ACL{Perms: perms, Scheme: "digest", ID: string(id)})
		case schemeX509:
			entries = append(entries, wire.ACL{Perms: perms, Scheme: "x509", ID: string(id)})
		}
	}
	return entries
}

func parseEntry(a wire.ACL) (_ entry, valid bool) {
	e := entry{ACL: a, scheme: schemes[a.Scheme]}
	switch e.scheme {
	case schemeWorld:
		valid = a.ID == "anyone"
	case schemeDigest:
		// Apache counts the parts with Java's split, which drops empty ones at the end.
		valid = strings.Count(strings.TrimRight(a.ID, ":"), ":") == 1
	case schemeX509:
		valid = strings.Contains(a.ID, "=")
	case schemeIP:
		e.prefix = parsePrefix(a.ID)
		valid = e.prefix.IsValid()
	}
	return e, valid
}

func parsePrefix(id string) netip.Prefix {
	host, length, hasLength := strings.Cut(id, "/")
	addr, err := parseAddress(host)
	bits := addr.BitLen()
	if err == nil && hasLength {
		bits, err = strconv.Atoi(length)
	}
	if err != nil {
		return netip.Prefix{}
	}
	return netip.PrefixFrom(addr, bits)
}

// parseAddress reads the parts of an IPv4 address as Apache does: in decimal, with any sign and leading zeros.
func parseAddress(host string) (netip.Addr, error) {
	parts := strings.Split(host, ".")
	for i, part := range parts {
		if n, err := strconv.Atoi(part); err == nil {
			parts[i] = strconv.Itoa(n)
		}
	}
	return netip.ParseAddr(strings.Join(parts, "."))
}

// Encoded returns the list as the protocol carries it.
func (l *List) Encoded() string { return l.encoded }

// Resolved reports whether Resolve would leave the list as it is. One that
// names an identity twice, once through an auth entry, would lose the second.
func (l *List) Resolved() bool { return !l.repeats }

// AllowsAnyone reports whether every caller has one of perms.
func (l *List) AllowsAnyone(perms wire.Perms) bool { return l.anyone&perms != 0 }

// Allows reports whether who has one of perms.
func (l *List) Allows(who Identities, perms wire.Perms) bool {
	if l.AllowsAnyone(perms) {
		return true
	}
	for s, id := range who.all() {
		if s == schemeSuper {
			return true
		}
		for i := range l.entries {
			if e := &l.entries[i]; e.Perms&perms != 0 && e.scheme == s && e.matches(id) {
				return true
			}
		}
	}
	return false
}

func (e *entry) matches(id []byte) bool {
	if e.scheme == schemeIP {
		addr, _ := netip.AddrFromSlice(id)
		return e.prefix.Contains(addr)
	}
	return e.ID == string(id)
}

// AppendMasked encodes the list without its password hashes.
func (l *List) AppendMasked(dst []byte) []byte {
	masked := make([]wire.ACL, len(l.entries))
	for i, e := range l.entries {
		masked[i] = e.ACL
		if e.scheme == schemeDigest {
			user, _, _ := strings.Cut(e.ID, ":")
			masked[i].ID = user + ":x"
		}
	}
	return wire.AppendACLs(dst, masked)
}

func (l *List) String() string {
	texts := make([]string, len(l.entries))
	for i, e := range l.entries {
		texts[i] = strconv.Quote(e.Scheme+":"+e.ID) + "=" + strconv.Itoa(int(e.Perms))
	}
	return strings.Join(texts, ",")
}
