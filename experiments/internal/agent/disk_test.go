package agent

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"zklab/experiments/internal/emulate/disk"
	"zklab/experiments/internal/target"
)

// onEmulatedDisk reserves server 1, and returns how to launch a script in its place.
func onEmulatedDisk(t *testing.T, model disk.Model, script string) (*servers, Launch) {
	t.Helper()
	if err := disk.Supported(); err != nil {
		t.Skip(err)
	}
	if _, err := exec.LookPath("dd"); err != nil {
		t.Skip(err)
	}
	dir, program := t.TempDir(), filepath.Join(t.TempDir(), "server")
	must(t, os.WriteFile(program, []byte("#!/bin/sh\n"+script+"\n"), 0o755))
	s := newServers(site{Site: Site{DataDir: dir, LogDir: dir}})
	t.Cleanup(func() {
		s.kill()
		must(t, s.remove())
		if left, _ := os.ReadDir(dir); len(left) > 0 {
			t.Errorf("the data is left: %v", left)
		}
	})
	_, err := s.reserve(Reservation{ID: 1, Disk: &model})
	must(t, err)
	return s, Launch{ID: 1, Program: target.Program{Target: "reference", Home: program}, Config: "tickTime=1\n"}
}

func TestAServerOnAHungDiskCanBePausedKilledAndRestarted(t *testing.T) {
	const script = `exec dd if="$2" of="$(sed -n s/dataLogDir=//p "$2")/copy" conv=fsync`
	s, launch := onEmulatedDisk(t, disk.Model{Sync: time.Millisecond, DedicatedLog: true}, script)
	must(t, s.setDiskFault(1, disk.Fault{Hung: true}))
	must(t, s.start(launch))
	for deadline := time.Now().Add(20 * time.Second); s.usage()[1].Disk.Log.Busy == 0; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("no sync came: %s", s.readLogs(logTailBytes)[1])
		}
	}
	must(t, s.with(1, func(s *server) error { return s.signal(syscall.SIGSTOP) }))
	must(t, s.with(1, func(s *server) error { return s.signal(syscall.SIGKILL) }))
	if exit, err := s.wait(1); err != nil || exit.State != "signal: killed" {
		t.Fatalf("got %+v and %v", exit, err)
	}

	must(t, s.setDiskFault(1, disk.Fault{}))
	launch.Config = ""
	must(t, s.start(launch))
	exit, err := s.wait(1)
	if err != nil || exit.State != "exit status 0" || !strings.Contains(exit.LogTail, "records") {
		t.Fatalf("got %+v and %v", exit, err)
	}
	if used := s.usage()[1]; used.Disk.Log.Syncs != 2 || used.Disk.Data.Syncs != 0 || used.DiskBytes == 0 {
		t.Errorf("got %+v", used)
	}
	timing, err := s.probeDisk(1, disk.Probe{Syncs: 2})
	if err != nil || slices.Min(timing.Syncs) < time.Millisecond {
		t.Errorf("got %v and %v", timing, err)
	}
}

func TestAFullEmulatedDiskIsNamedAsTheCause(t *testing.T) {
	s, launch := onEmulatedDisk(t, disk.Model{CapacityBytes: 1 << 20}, "exec dd if=/dev/zero of=log bs=1M count=2")
	if !s.usage()[1].Disk.InMemory {
		t.Skip("a tmpfs needs root or a user namespace")
	}
	must(t, s.start(launch))
	exit, err := s.wait(1)
	if err != nil || !strings.Contains(exit.State, "emulated disk is full") || s.diskFailures() == nil {
		t.Errorf("got %+v and %v", exit, err)
	}
}

func TestARealDiskCanBeProbedButTakesNoFault(t *testing.T) {
	dir := t.TempDir()
	s := newServers(site{Site: Site{DataDir: dir, LogDir: dir}})
	_, err := s.reserve(Reservation{ID: 1})
	must(t, err)
	if timing, err := s.probeDisk(1, disk.Probe{Syncs: 2}); err != nil || len(timing.Syncs) != 2 {
		t.Errorf("got %v and %v", timing, err)
	}
	if s.setDiskFault(1, disk.Fault{Hung: true}) == nil || s.usage()[1].Disk != nil {
		t.Error("a real disk passes for an emulated one")
	}
	must(t, s.remove())
}
