package membership

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"zklab/internal/wire"
)

// MembersMax bounds a configuration, and with it the work of counting a quorum.
const MembersMax = 1024

// Config is a set of members with a quorum system. Its slices and maps are
// shared between copies and never modified.
type Config struct {
	// Version is the zxid that proposed the configuration. It is 0 for a
	// seed, which was read from a file and which no leader has established.
	Version wire.Zxid
	// Members is sorted by id.
	Members []Member
	// Groups is sorted by id, and is empty under the majority quorum system.
	Groups []Group
	// Weights has every voter when there are groups.
	Weights map[ID]Weight
}

// Member looks up a server line.
func (c Config) Member(id ID) (Member, bool) {
	i, ok := slices.BinarySearchFunc(c.Members, id, func(m Member, id ID) int { return cmp.Compare(m.ID, id) })
	if !ok {
		return Member{}, false
	}
	return c.Members[i], true
}

// IsVoter reports whether id is a participant of c.
func (c Config) IsVoter(id ID) bool {
	m, ok := c.Member(id)
	return ok && m.Role == Participant
}

// IsObserver reports whether id is an observer of c.
func (c Config) IsObserver(id ID) bool {
	m, ok := c.Member(id)
	return ok && m.Role == Observer
}

// Voters returns the participants in order of id.
func (c Config) Voters() []ID {
	var voters []ID
	for _, m := range c.Members {
		if m.Role == Participant {
			voters = append(voters, m.ID)
		}
	}
	return voters
}

// Lines returns the server, group and weight lines, without the version.
func (c Config) Lines() []string {
	var lines []string
	for _, m := range c.Members {
		lines = append(lines, m.String())
	}
	for _, g := range c.Groups {
		lines = append(lines, g.String())
	}
	for _, id := range slices.Sorted(maps.Keys(c.Weights)) {
		lines = append(lines, fmt.Sprintf("weight.%d=%d", id, c.Weights[id]))
	}
	return lines
}

// String returns the text of /zookeeper/config.
func (c Config) String() string {
	return strings.Join(append(c.Lines(), "version="+FormatVersion(c.Version)), "\n")
}

// FormatVersion prints a configuration's version as Apache does: hex, with no prefix.
func FormatVersion(version wire.Zxid) string { return strconv.FormatUint(uint64(version), 16) }

// ParseVersion reads what FormatVersion prints, with or without a leading 0x.
func ParseVersion(text string) (wire.Zxid, error) {
	version, err := strconv.ParseUint(strings.TrimPrefix(strings.TrimSpace(text), "0x"), 16, 63)
	if err != nil {
		return 0, fmt.Errorf("version %q is not a hexadecimal zxid such as 100000000", text)
	}
	return wire.Zxid(version), nil
}

// Parse reads server, group, weight and version entries, split by commas or newlines.
func Parse(text string) (Config, error) {
	var c Config
	for _, entry := range splitList(text) {
		if err := c.parseEntry(entry); err != nil {
			return Config{}, err
		}
	}
	if err := c.normalize(); err != nil {
		return Config{}, err
	}
	return c, nil
}

// CheckEntry reports what is wrong with one entry taken alone.
func CheckEntry(entry string) error { return new(Config).parseEntry(entry) }

func splitList(text string) []string {
	var entries []string
	for entry := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == '\n' }) {
		if entry = strings.TrimSpace(entry); entry != "" {
			entries = append(entries, entry)
		}
	}
	return entries
}

func (c *Config) parseEntry(entry string) (err error) {
	key, value, _ := strings.Cut(entry, "=")
	kind, number, _ := strings.Cut(strings.TrimSpace(key), ".")
	switch kind {
	case "server":
		m, err := ParseMember(entry)
		c.Members = append(c.Members, m)
		return err
	case "group":
		err = c.parseGroup(number, value)
	case "weight":
		err = c.parseWeight(number, value)
	case "version":
		c.Version, err = ParseVersion(value)
	default:
		err = errors.New("the key must be server.N, group.N or weight.N")
	}
	if err != nil {
		return fmt.Errorf("%q: %w", entry, err)
	}
	return nil
}

// normalize sorts c and checks what no single entry shows.
func (c *Config) normalize() error {
	if len(c.Members) > MembersMax {
		return fmt.Errorf("%d servers are listed, and the limit is %d", len(c.Members), MembersMax)
	}
	slices.SortFunc(c.Members, func(a, b Member) int { return cmp.Compare(a.ID, b.ID) })
	for i := 1; i < len(c.Members); i++ {
		if id := c.Members[i].ID; id == c.Members[i-1].ID {
			return fmt.Errorf("server.%d is listed twice", id)
		}
	}
	if len(c.Groups) == 0 && len(c.Weights) == 0 {
		return nil
	}
	return c.normalizeGroups()
}

// ClientAddresses returns where clients reach the members, leaving out those whose lines do not say.
func (c Config) ClientAddresses() (addresses []string) {
	for _, m := range c.Members {
		if m.Client.Port != 0 {
			addresses = append(addresses, m.DialAddress().String())
		}
	}
	return addresses
}
