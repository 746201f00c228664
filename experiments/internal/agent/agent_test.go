package agent

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"zklab/experiments/internal/target"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAKilledServerKeepsItsPortsAndUsage(t *testing.T) {
	dir, program := t.TempDir(), filepath.Join(t.TempDir(), "server")
	must(t, os.WriteFile(program, []byte("#!/bin/sh\nexec sleep 600\n"), 0o755))
	s := newServers(site{Site: Site{DataDir: dir, LogDir: dir}})
	m, err := s.reserve(Reservation{ID: 1})
	must(t, err)
	must(t, s.start(Launch{ID: 1, Program: target.Program{Target: "reference", Home: program}}))
	must(t, s.with(1, func(s *server) error { return s.signal(syscall.SIGKILL) }))
	exit, err := s.wait(1)
	if err != nil || exit.State != "signal: killed" || s.usage()[1].PeakBytes == 0 {
		t.Errorf("got %+v, %v and %+v", exit, err, s.usage())
	}
	guard := fmt.Sprint(m.Quorum.Host, ":", m.Quorum.Port-1)
	if taken, err := net.Listen("tcp", guard); err == nil {
		taken.Close()
		t.Error("another run could take the ports")
	}
	if conn, err := net.Dial("tcp", guard); err == nil {
		conn.Close()
		t.Error("the guard is an open port")
	}

	s.kill()
	must(t, s.remove())
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("the data is left: %v", left)
	}
}

func TestAClockIsWithinItsError(t *testing.T) {
	seed := rand.Uint64()
	t.Log("seed", seed)
	random := rand.New(rand.NewPCG(seed, 0))
	for range 1000 {
		var now time.Duration
		ahead, wallAhead := time.Duration(random.Int64N(2e12)-1e12), time.Duration(random.Int64N(2e12)-1e12)
		clock, _ := estimate(func() Reading { return Reading{Instant(now), now} }, func() (Reading, error) {
			now += time.Duration(random.Int64N(1e7)) * 2
			theirs := Reading{Instant(now + ahead), now + wallAhead}
			now += time.Duration(random.Int64N(1e6)) * 2
			return theirs, nil
		})
		if (clock.Monotonic-ahead).Abs() > clock.Error || (clock.Wall-wallAhead).Abs() > clock.Error {
			t.Fatalf("got %+v for %s and %s", clock, ahead, wallAhead)
		}
	}
}

func TestAGreetingIsFoundBehindAShellsChatter(t *testing.T) {
	var out strings.Builder
	out.WriteString("Welcome!\n" + strings.Repeat("x", 10_000))
	must(t, greet(&out, "v1 go1 any"))
	own, err := OwnBuild("v1 go2 other")
	must(t, err)
	if got, err := readGreeting(bufio.NewReader(strings.NewReader(out.String()))); err != nil || !got.Matches(own) {
		t.Errorf("got %v and %v", got, err)
	}
	if changed := (Build{own.Version, own.Platform, own.Checksum + 1}); changed.Matches(own) || !(Build{own.Version, "other", 0}).Matches(own) {
		t.Error("only a build for another platform may have another checksum")
	}
}
