package membership

import (
	"errors"
	"fmt"
	"slices"

	"zklab/internal/wire"
)

// Change returns the configuration that a reconfig request makes of c, with no
// version yet. It checks the request's text, and leaves its FromVersion and
// the least number of voters to the caller.
func (c Config) Change(request wire.Reconfig) (Config, error) {
	if request.Bulk {
		next, err := Parse(request.Members)
		next.Version = 0
		return next, err
	}
	if len(c.Groups) > 0 {
		return Config{}, errors.New("a configuration with groups can only be replaced as a whole")
	}
	next := Config{Members: slices.Clone(c.Members)}
	for _, entry := range splitList(request.Leaving) {
		id, err := ParseID(entry)
		if err != nil {
			return Config{}, err
		}
		next.remove(id)
	}
	for _, entry := range splitList(request.Joining) {
		if err := next.join(entry); err != nil {
			return Config{}, err
		}
	}
	if err := next.normalize(); err != nil {
		return Config{}, err
	}
	return next, nil
}

func (c *Config) remove(id ID) {
	c.Members = slices.DeleteFunc(c.Members, func(m Member) bool { return m.ID == id })
}

// join adds a server line, in place of any with the same id.
func (c *Config) join(line string) error {
	joiner, err := ParseMember(line)
	if err != nil {
		return err
	}
	if joiner.Client.Port == 0 {
		return fmt.Errorf("%q: a joining server needs its client port, as in ;2181", line)
	}
	if len(c.Members) > MembersMax {
		return fmt.Errorf("the limit is %d servers", MembersMax)
	}
	c.remove(joiner.ID)
	for _, m := range c.Members {
		for _, address := range []Address{joiner.Quorum, joiner.Election, joiner.Client} {
			if slices.ContainsFunc([]Address{m.Quorum, m.Election, m.Client}, address.collides) {
				return fmt.Errorf("%q: server %d already uses %s", line, m.ID, address)
			}
		}
	}
	c.Members = append(c.Members, joiner)
	return nil
}
