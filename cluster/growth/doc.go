// Package growth has the benchmarks that show how real server processes cope
// with size, with time and with laggards. They need Linux, for /proc, and a
// machine with nothing else to do.
//
//	go test ./cluster/growth -run '^$' -bench . -benchtime 1x -timeout 30m
//
// For a quick try, add -shrink 100 -endure 5s -window 500ms -rest 0.
//
// Three servers run on loopback with default settings, but for
// maxClientCnxns=0. The time of an operation is wall time over the number
// done, with many in flight. Memory is the resident set of the largest server,
// or, for each session or watch, the growth of all three together.
//
// Where a job runs at its usual size and at ten times that, the second run also
// reports each figure over the first run's, as UNIT-ratio. A cost for each item
// that does not grow with size has a ratio of 1.
package growth
