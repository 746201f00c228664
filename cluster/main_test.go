// These tests run the real binary, and reach it only as its users can: through
// its ports, its files, signals and the command line.
package cluster_test

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"zklab/internal/client"
	"zklab/internal/membership"
	rig "zklab/internal/testensemble"
	"zklab/internal/wire"
)

func TestMain(m *testing.M) { rig.Main(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("got the error %v, want %v", got, want)
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Fatalf("%q is missing from:\n%s", part, text)
		}
	}
}

func lacks(t *testing.T, text, part string) {
	t.Helper()
	if strings.Contains(text, part) {
		t.Fatalf("%q should not be in:\n%s", part, text)
	}
}

func receive[T any](t *testing.T, what string, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(rig.Patience):
		t.Fatalf("gave up waiting for %s", what)
	}
	return value
}

func background[T any](call func() T) <-chan T {
	result := make(chan T, 1)
	go func() { result <- call() }()
	return result
}

// each runs a parallel subtest for each case.
func each[T any](t *testing.T, cases map[string]T, test func(*testing.T, T)) {
	t.Parallel()
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, c)
		})
	}
}

// picker chooses a server of a running ensemble.
type picker func(*rig.Ensemble) *rig.Server

func aFollower(e *rig.Ensemble) *rig.Server {
	_, others := e.Roles()
	return others[0]
}

var eitherRole = map[string]picker{"leader": (*rig.Ensemble).Leader, "follower": aFollower}

func without(servers []*rig.Server, gone ...*rig.Server) []*rig.Server {
	return slices.DeleteFunc(slices.Clone(servers), func(s *rig.Server) bool { return slices.Contains(gone, s) })
}

func lines(servers ...*rig.Server) string { return strings.Join(rig.Lines(servers...), ",") }

func ids(servers ...*rig.Server) string {
	var all []string
	for _, s := range servers {
		all = append(all, fmt.Sprint(s.ID))
	}
	return strings.Join(all, ",")
}

// standalone configures a server that has no server lines.
func standalone(t *testing.T, settings ...string) *rig.Server {
	s := rig.New(t, 0).NewServer()
	s.Configure(slices.Concat(clientKeys(s), []string{"standaloneEnabled"}, settings)...)
	return s
}

func clientKeys(s *rig.Server) []string {
	return []string{fmt.Sprint("clientPort=", s.Client.Port), "clientPortAddress=" + s.Client.Host}
}

func started(s *rig.Server) *rig.Server {
	s.Start()
	s.AwaitServing()
	return s
}

func freeAddress(t *testing.T) membership.Address {
	address, _, _ := rig.Addresses(t)
	return address
}

func occupy(t *testing.T, address membership.Address) net.Listener {
	t.Helper()
	socket, err := net.Listen("tcp", address.String())
	must(t, err)
	t.Cleanup(func() { socket.Close() })
	return socket
}

func awaitClosedPort(t *testing.T, address membership.Address) {
	t.Helper()
	rig.Eventually(t, address.String()+" is closed", func() bool {
		conn, err := net.Dial("tcp", address.String())
		if err == nil {
			conn.Close()
		}
		return err != nil
	})
}

func ask(t *testing.T, s *rig.Server, word string) string {
	t.Helper()
	answer, err := rig.At(s).Ask(t.Context(), s.Addr(), word)
	must(t, err)
	return answer
}

// metric returns a figure of mntr, or "" if the server gives none.
func metric(t *testing.T, s *rig.Server, name string) string {
	all, _ := rig.At(s).Mntr(t.Context(), s.Addr())
	return all["zk_"+name]
}

func awaitMetric(t *testing.T, s *rig.Server, name string, want int) {
	t.Helper()
	rig.Eventually(t, fmt.Sprintf("server %d has %s %d", s.ID, name, want), func() bool { return metric(t, s, name) == fmt.Sprint(want) })
}

func awaitMode(t *testing.T, s *rig.Server, want client.Mode) {
	t.Helper()
	rig.Eventually(t, fmt.Sprintf("server %d has the mode %q", s.ID, want), func() bool { return s.Mode() == want })
}

// throughout shows that something does not happen, for some 15 heartbeats: many times an election.
func throughout(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for range 25 {
		if !holds() {
			t.Fatalf("it should stay true that %s", what)
		}
		time.Sleep(20 * time.Millisecond)
	}
}

func neverServe(t *testing.T, servers ...*rig.Server) {
	t.Helper()
	for _, s := range servers {
		rig.Eventually(t, "the server answers ruok", func() bool {
			answer, _ := rig.At(s).Ask(t.Context(), s.Addr(), "ruok")
			return answer == "imok"
		})
	}
	throughout(t, "none of the servers "+ids(servers...)+" serves", func() bool {
		return !slices.ContainsFunc(servers, func(s *rig.Server) bool { return s.Mode() != "" })
	})
}

// zklab runs a command against a server.
func zklab(t *testing.T, command string, via *rig.Server, args ...string) rig.Result {
	t.Helper()
	return rig.Run(t, append([]string{command, "--connect", via.Addr(), "--session-timeout", rig.Patience.String()}, args...)...)
}

func succeeds(t *testing.T, result rig.Result) string {
	t.Helper()
	if result.Code != 0 {
		t.Fatalf("exit code %d: %s", result.Code, result.Stderr)
	}
	return result.Stdout
}

func fails(t *testing.T, result rig.Result, code int, message ...string) {
	t.Helper()
	equal(t, "the exit code after "+result.Stderr, result.Code, code)
	contains(t, result.Stderr, message...)
	equal(t, "the standard output", result.Stdout, "")
}

func reconfig(t *testing.T, via *rig.Server, args ...string) string {
	t.Helper()
	return succeeds(t, zklab(t, "reconfig", via, args...))
}

func refused(t *testing.T, via *rig.Server, code wire.Code, args ...string) {
	t.Helper()
	fails(t, zklab(t, "reconfig", via, args...), 1, code.Error())
}
