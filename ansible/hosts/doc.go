// Package hosts tests the playbooks, runs over SSH and the namespace testbed,
// on the hosts that the script run makes. It has only tests: see make test-hosts.
package hosts
