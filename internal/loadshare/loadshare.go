// Package loadshare divides a load among hosts. Package loadgen released the names for that by
// accident, and has deprecated them for its users. The rest of zklab reaches them only from here.
package loadshare

import "zklab/loadgen"

// Tally counts one share's writes to one node of the preloaded tree.
type Tally = loadgen.Tally

// Split divides a load among at most n processes, which together send the requests that one would.
// Prepare the first share before the others, and check and close it after them.
func Split(whole loadgen.Config, n int) []loadgen.Config { return whole.Split(n) }

// Tallies returns, after Run, what a share wrote to the preloaded tree.
func Tallies(share *loadgen.Load) []Tally { return share.Tallies() }

// AddTallies tells the first share, before its Check, what the others wrote to the preloaded tree.
func AddTallies(first *loadgen.Load, others []Tally) { first.AddTallies(others) }
