// Package balance spreads clients over an ensemble whose members change, by
// the policies of Shraer, Reed, Malkhi and Junqueira (USENIX ATC 2012, section 4).
//
// A Route makes one client's choices, for any client library. A HostProvider
// lets github.com/go-zookeeper/zk follow a reconfiguration with one.
package balance

import (
	"fmt"
	"strconv"
	"strings"
)

// Policy says which clients move when the list of servers changes, and where to.
type Policy string

// The policies. Hash makes a fourth kind.
const (
	// None never moves a client that has a connection. So does the empty Policy.
	None Policy = "none"
	// Baseline moves only the clients of removed servers, each to a random server.
	Baseline Policy = "baseline"
	// Probabilistic follows the paper's Rules 1 to 4. It keeps the expected load
	// even, with the fewest moves that can.
	Probabilistic Policy = "probabilistic"
)

const (
	hashPrefix = "hash:"
	pointsMax  = 1000
)

// Hash is consistent hashing with MD5, and the given number of points on the ring for each server.
func Hash(points int) Policy { return Policy(hashPrefix + strconv.Itoa(points)) }

// ParsePolicy reads a policy's name in any letter case.
func ParsePolicy(text string) (Policy, error) {
	p := Policy(strings.ToLower(strings.Join(strings.Fields(text), "")))
	if points := p.points(); points > 0 {
		return Hash(points), nil
	}
	if p != None && p != Baseline && p != Probabilistic {
		return "", fmt.Errorf("%q is no policy; write probabilistic, baseline, none, or hash:K with K from 1 to %d", text, pointsMax)
	}
	return p, nil
}

// Moves reports whether clients under p follow the configuration.
func (p Policy) Moves() bool { return p != "" && p != None }

// points is 0 unless p is consistent hashing.
func (p Policy) points() int {
	digits, ok := strings.CutPrefix(string(p), hashPrefix)
	if n, err := strconv.Atoi(digits); ok && err == nil && 0 < n && n <= pointsMax {
		return n
	}
	return 0
}
