package acl

import (
	"bytes"
	"crypto/sha1"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"iter"
	"net/netip"
	"slices"
	"strings"

	"zklab/cluster/internal/limit"
	"zklab/internal/wire"
)

// Identities is who a connection has shown itself to be. It is immutable, and
// the zero value is nobody.
type Identities struct {
	// encoded is a run of pairs: a scheme's byte, then an id as a string.
	// The id of an ip identity is the address in binary.
	encoded []byte
}

// Peer returns the identities that a connection from addr starts with.
func Peer(addr netip.Addr) Identities {
	if !addr.IsValid() {
		return Identities{}
	}
	who, _ := Identities{}.with(schemeIP, addr.Unmap().AsSlice())
	return who
}

// Authenticate returns who with what an auth packet proves. It reports false
// for an unknown scheme, and for an identity past the limits on number and size.
func (who Identities) Authenticate(scheme string, credentials []byte, superDigest string) (Identities, bool) {
	switch schemes[scheme] {
	case schemeIP:
		return who, true
	case schemeX509:
		return who, who.hasScheme(schemeX509)
	case schemeDigest:
		user, _, _ := bytes.Cut(credentials, []byte(":"))
		sum := sha1.Sum(credentials)
		id := base64.StdEncoding.AppendEncode(slices.Concat(user, []byte(":")), sum[:])
		more, ok := who.with(schemeDigest, id)
		if ok && subtle.ConstantTimeCompare(id, []byte(superDigest)) == 1 {
			return more.with(schemeSuper, nil)
		}
		return more, ok
	}
	return who, false
}

// WithCertificate returns who with the subject of a verified client
// certificate, in RFC 2253 form. It reports false past the limits.
func (who Identities) WithCertificate(subject string) (Identities, bool) {
	return who.with(schemeX509, []byte(subject))
}

func (who Identities) with(s scheme, id []byte) (Identities, bool) {
	count := 0
	for have, haveID := range who.all() {
		if have == s && bytes.Equal(haveID, id) {
			return who, true
		}
		count++
	}
	encoded := wire.AppendString(append(slices.Clip(who.encoded), byte(s)), id)
	if count == limit.Identities || len(encoded) > limit.IdentitiesBytes {
		return who, false
	}
	return Identities{encoded}, true
}

func (who Identities) all() iter.Seq2[scheme, []byte] {
	return func(yield func(scheme, []byte) bool) {
		for d := wire.NewDecoder(who.encoded); len(d.Rest()) > 0; {
			s, id := scheme(d.Byte()), d.Buffer()
			if d.Err() != nil || !yield(s, id) {
				return
			}
		}
	}
}

func (who Identities) hasScheme(s scheme) bool {
	for have := range who.all() {
		if have == s {
			return true
		}
	}
	return false
}

// Append encodes who for DecodeIdentities.
func (who Identities) Append(dst []byte) []byte { return wire.AppendString(dst, who.encoded) }

// DecodeIdentities reads identities, which alias the decoder's record.
func DecodeIdentities(d *wire.Decoder) Identities {
	encoded := d.Buffer()
	if len(encoded) > limit.IdentitiesBytes {
		d.Fail()
		return Identities{}
	}
	return Identities{encoded}
}

// AppendWhoAmI appends the body of the reply to whoAmI.
func (who Identities) AppendWhoAmI(dst []byte) []byte {
	var pairs []string
	for s, id := range who.all() {
		switch s {
		case schemeIP:
			pairs = append(pairs, "ip", addressText(id))
		case schemeDigest:
			user, _, _ := strings.Cut(string(id), ":")
			pairs = append(pairs, "digest", user)
		case schemeX509:
			pairs = append(pairs, "x509", string(id))
		case schemeSuper:
			pairs = append(pairs, "super", "")
		}
	}
	dst = wire.AppendInt32(dst, int32(len(pairs)/2))
	for _, text := range pairs {
		dst = wire.AppendString(dst, text)
	}
	return dst
}

// addressText prints an address as Java does, which never shortens a run of zeros.
func addressText(address []byte) string {
	if len(address) == 4 {
		return netip.AddrFrom4([4]byte(address)).String()
	}
	var groups []string
	for ; len(address) >= 2; address = address[2:] {
		groups = append(groups, fmt.Sprintf("%x", int(address[0])<<8|int(address[1])))
	}
	return strings.Join(groups, ":")
}
