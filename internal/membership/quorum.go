package membership

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// GroupID is the N of group.N.
type GroupID uint32

// Weight is a voter's share of its group.
type Weight uint32

// Group is a set of voters in a hierarchical quorum system.
type Group struct {
	ID     GroupID
	Voters []ID
}

// String returns the group line.
func (g Group) String() string {
	voters := make([]string, len(g.Voters))
	for i, id := range g.Voters {
		voters[i] = strconv.FormatInt(int64(id), 10)
	}
	return fmt.Sprintf("group.%d=%s", g.ID, strings.Join(voters, ":"))
}

// IsQuorum reports whether the servers for which has is true are a quorum of
// c. Any two quorums of one configuration share a voter.
func (c Config) IsQuorum(has func(ID) bool) bool {
	if len(c.Groups) > 0 {
		return c.isHierarchicalQuorum(has)
	}
	var voters, present int
	for i := range c.Members {
		if m := &c.Members[i]; m.Role == Participant {
			voters++
			if has(m.ID) {
				present++
			}
		}
	}
	return 2*present > voters
}

// isHierarchicalQuorum asks for most of the weight in most of the groups that have any.
func (c Config) isHierarchicalQuorum(has func(ID) bool) bool {
	var groups, won int
	for _, g := range c.Groups {
		var total, present uint64
		for _, id := range g.Voters {
			total += uint64(c.Weights[id])
			if has(id) {
				present += uint64(c.Weights[id])
			}
		}
		if total > 0 {
			groups++
		}
		if 2*present > total {
			won++
		}
	}
	return 2*won > groups
}

func (c *Config) parseGroup(number, value string) error {
	id, err := strconv.ParseUint(number, 10, 32)
	if err != nil {
		return errors.New("write a group as group.N=ID:ID:ID")
	}
	g := Group{ID: GroupID(id)}
	for field := range strings.SplitSeq(value, ":") {
		voter, err := ParseID(field)
		if err != nil {
			return err
		}
		g.Voters = append(g.Voters, voter)
	}
	slices.Sort(g.Voters)
	c.Groups = append(c.Groups, g)
	return nil
}

func (c *Config) parseWeight(number, value string) error {
	id, err := ParseID(number)
	if err != nil {
		return err
	}
	weight, err := strconv.ParseUint(strings.TrimSpace(value), 10, 32)
	if err != nil {
		return errors.New("a weight is a whole number of 0 or more")
	}
	if c.Weights == nil {
		c.Weights = map[ID]Weight{}
	}
	c.Weights[id] = Weight(weight)
	return nil
}

// normalizeGroups puts every voter in exactly one group and gives it a weight.
func (c *Config) normalizeGroups() error {
	slices.SortFunc(c.Groups, func(a, b Group) int { return cmp.Compare(a.ID, b.ID) })
	weights := map[ID]Weight{}
	for i, g := range c.Groups {
		if i > 0 && g.ID == c.Groups[i-1].ID {
			return fmt.Errorf("group.%d is listed twice", g.ID)
		}
		for _, id := range g.Voters {
			if !c.IsVoter(id) {
				return fmt.Errorf("group.%d holds server %d, which is not a participant", g.ID, id)
			}
			if _, seen := weights[id]; seen {
				return fmt.Errorf("server %d is in more than one group", id)
			}
			weights[id] = 1
			if weight, ok := c.Weights[id]; ok {
				weights[id] = weight
			}
		}
	}
	for _, id := range c.Voters() {
		if _, ok := weights[id]; !ok {
			return fmt.Errorf("server %d is in no group: with groups or weights, every participant needs one", id)
		}
	}
	c.Weights = weights
	if !c.IsQuorum(func(ID) bool { return true }) {
		return errors.New("every weight is 0, so there can be no quorum")
	}
	return nil
}
