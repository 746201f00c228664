// Package membership is an ensemble's configuration in Apache's text form:
// server lines, the quorum systems over them, and changes to them.
package membership

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
)

// ID names a server. It is the N of server.N and the content of myid.
type ID int64

// Nobody stands where there is no server.
const Nobody ID = -1

// ParseID reads a decimal server id.
func ParseID(text string) (ID, error) {
	id, err := strconv.ParseInt(strings.TrimSpace(text), 10, 64)
	if err != nil || id < 0 {
		return Nobody, fmt.Errorf("server id %q is not a whole number of 0 or more", text)
	}
	return ID(id), nil
}

// Role says whether a member votes.
type Role uint8

// The roles.
const (
	Participant Role = iota
	Observer
)

func (r Role) String() string {
	if r == Observer {
		return "observer"
	}
	return "participant"
}

// Address is a host name or IP literal with a port. The zero value is no address.
type Address struct {
	Host string
	Port uint16
}

// Wildcard is the host that stands for every address of a machine.
const Wildcard = "0.0.0.0"

func (a Address) String() string { return net.JoinHostPort(a.Host, strconv.Itoa(int(a.Port))) }

// IsWildcard reports whether a is good to listen on but names no machine to dial.
func (a Address) IsWildcard() bool {
	ip, err := netip.ParseAddr(a.Host)
	return err == nil && ip.IsUnspecified()
}

// collides reports whether a and b are the same port of the same machine. A
// wildcard or loopback host names no machine.
func (a Address) collides(b Address) bool {
	ip, err := netip.ParseAddr(a.Host)
	local := a.IsWildcard() || strings.EqualFold(a.Host, "localhost") || err == nil && ip.IsLoopback()
	return !local && a.Port == b.Port && strings.EqualFold(a.Host, b.Host)
}

// Member is one server line.
type Member struct {
	ID   ID
	Role Role
	// Quorum takes the links of followers, and Election the messages of
	// elections. They have the same host.
	Quorum, Election Address
	// Client is zero when the line has no client part.
	Client Address
}

// DialAddress returns where a client reaches m: its client address, with a
// wildcard host replaced by the host that its peers use.
func (m Member) DialAddress() Address {
	if m.Client.IsWildcard() {
		return Address{Host: m.Quorum.Host, Port: m.Client.Port}
	}
	return m.Client
}

// String returns the server line, as /zookeeper/config shows it.
func (m Member) String() string {
	line := fmt.Sprintf("server.%d=%s:%d:%s", m.ID, m.Quorum, m.Election.Port, m.Role)
	if m.Client.Port != 0 {
		line += ";" + m.Client.String()
	}
	return line
}

const serverLineForm = "server.ID=HOST:QUORUMPORT:ELECTIONPORT[:ROLE][;[CLIENTHOST:]CLIENTPORT]"

// ParseMember reads a server line. The key may be a bare id, as in "5=host:2888:3888;2181".
func ParseMember(line string) (Member, error) {
	m, err := parseMember(line)
	if err != nil {
		return Member{}, fmt.Errorf("%q: %w; write %s", strings.TrimSpace(line), err, serverLineForm)
	}
	return m, nil
}

func parseMember(line string) (m Member, err error) {
	key, value, ok := strings.Cut(line, "=")
	if !ok {
		return m, errors.New(`there is no "="`)
	}
	if m.ID, err = ParseID(strings.TrimPrefix(strings.TrimSpace(key), "server.")); err != nil {
		return m, err
	}
	if strings.Contains(value, "|") {
		return m, errors.New("a server has one address here, as multiAddress is not supported")
	}
	peer, client, hasClient := strings.Cut(value, ";")
	if err = m.parsePeerPart(peer); err != nil {
		return m, err
	}
	if hasClient && strings.TrimSpace(client) != "" {
		m.Client, err = parseClientPart(client)
	}
	return m, err
}

func (m *Member) parsePeerPart(text string) error {
	host, fields, err := cutHost(text)
	if err != nil {
		return err
	}
	if len(fields) != 2 && len(fields) != 3 {
		return errors.New("a quorum port and an election port must follow the host")
	}
	quorum, quorumErr := parsePort(fields[0])
	election, electionErr := parsePort(fields[1])
	if err := cmp.Or(quorumErr, electionErr); err != nil {
		return err
	}
	if quorum == election {
		return errors.New("the quorum port and the election port must differ")
	}
	m.Quorum, m.Election = Address{host, quorum}, Address{host, election}
	if len(fields) == 3 {
		m.Role, err = ParseRole(fields[2])
	}
	return err
}

// ParseRole reads "participant" or "observer", in any letter case.
func ParseRole(text string) (Role, error) {
	for _, role := range []Role{Participant, Observer} {
		if strings.EqualFold(strings.TrimSpace(text), role.String()) {
			return role, nil
		}
	}
	return 0, fmt.Errorf("role %q is neither participant nor observer", text)
}

func parseClientPart(text string) (Address, error) {
	if !strings.Contains(text, ":") {
		text = Wildcard + ":" + text
	}
	host, fields, err := cutHost(text)
	if err != nil {
		return Address{}, err
	}
	if len(fields) != 1 {
		return Address{}, errors.New("the client part must be a port, or a host and a port")
	}
	port, err := parsePort(fields[0])
	return Address{host, port}, err
}

// cutHost splits text at its colons, but for those of a leading IPv6 literal.
func cutHost(text string) (host string, fields []string, err error) {
	text = strings.TrimSpace(text)
	if literal, bracketed := strings.CutPrefix(text, "["); bracketed {
		literal, rest, ok := strings.Cut(literal, "]:")
		ip, err := netip.ParseAddr(literal)
		if !ok || err != nil || !ip.Is6() || !isHostText(literal) {
			return "", nil, errors.New("the brackets must hold an IPv6 address, with a port after them")
		}
		return expandIPv6(ip), strings.Split(rest, ":"), nil
	}
	if strings.Contains(text, "::") {
		return "", nil, errors.New("a field is empty, or an IPv6 address lacks its brackets")
	}
	fields = strings.Split(text, ":")
	if host = strings.TrimSpace(fields[0]); !isHostText(host) {
		return "", nil, fmt.Errorf("%q is no host name", host)
	}
	return host, fields[1:], nil
}

// isHostText keeps out whatever would break the line when it is printed and read again.
func isHostText(host string) bool {
	return host != "" && !strings.ContainsFunc(host, func(r rune) bool {
		return r <= ' ' || r > '~' || strings.ContainsRune(`[],;=#\`, r)
	})
}

// expandIPv6 prints all eight groups, as Apache does.
func expandIPv6(ip netip.Addr) string {
	b := ip.As16()
	groups := make([]string, 0, len(b)/2)
	for i := 0; i < len(b); i += 2 {
		groups = append(groups, strconv.FormatUint(uint64(b[i])<<8|uint64(b[i+1]), 16))
	}
	if ip.Zone() != "" {
		return strings.Join(groups, ":") + "%" + ip.Zone()
	}
	return strings.Join(groups, ":")
}

func parsePort(text string) (uint16, error) {
	port, err := strconv.ParseUint(strings.TrimSpace(text), 10, 16)
	if err != nil || port == 0 {
		return 0, fmt.Errorf("port %q is not a number from 1 to 65535", text)
	}
	return uint16(port), nil
}
