package disk

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

const roleVariable = "ZKLAB_DISK_TEST_ROLE"

// roles are what this binary does in place of a server, with a file in its working folder.
var roles = map[string]func(*os.File) error{
	"once": func(f *os.File) error { return writeAndSync(f, 1) },
	"both ways": func(f *os.File) error {
		_, inPlace := unix.Pwritev(int(f.Fd()), [][]byte{make([]byte, pageBytes), make([]byte, 2*pageBytes)}, 1<<20)
		return errors.Join(inPlace, f.Sync(), writeAndSync(f, 5*pageBytes), writeAndSync(f, 1))
	},
	"signalled": func(f *os.File) error {
		runtime.LockOSThread()
		thread := unix.Gettid()
		go func() {
			for unix.Tgkill(os.Getpid(), thread, unix.SIGURG) == nil {
				time.Sleep(100 * time.Microsecond)
			}
		}()
		for range 20 {
			if err := writeAndSync(f, pageBytes); err != nil {
				return err
			}
		}
		return nil
	},
	"endless": func(f *os.File) error {
		for {
			if err := writeAndSync(f, 64<<10); err != nil {
				return err
			}
		}
	},
	"O_SYNC or O_DSYNC": func(f *os.File) error {
		_, err := os.OpenFile(f.Name(), os.O_WRONLY|os.O_SYNC, 0)
		return err
	},
	"syncfs": func(f *os.File) error { return unix.Syncfs(int(f.Fd())) },
	"bad descriptor": func(*os.File) error {
		if err := unix.Fsync(999); !errors.Is(err, unix.EBADF) {
			return fmt.Errorf("fsync did not fail with EBADF: %w", err)
		}
		return nil
	},
}

func writeAndSync(f *os.File, count int) error {
	if _, err := f.Write(make([]byte, count)); err != nil {
		return err
	}
	return syncData(f)
}

func TestMain(m *testing.M) {
	role := roles[os.Getenv(roleVariable)]
	if role == nil {
		os.Exit(m.Run())
	}
	file, err := os.Create("file")
	if err == nil {
		err = role(file)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func plenty() (uint64, error) { return 1 << 30, nil }

func openFor(t testing.TB, model Model, sys system) *Disk {
	t.Helper()
	if err := Supported(); err != nil {
		t.Skip(err)
	}
	if sys.available == nil {
		sys.available = plenty
	}
	d, err := open(model, t.TempDir(), sys)
	must(t, err)
	t.Cleanup(func() { must(t, d.Close()) })
	return d
}

func play(t *testing.T, d *Disk, dir, role string) *exec.Cmd {
	t.Helper()
	own, err := os.Executable()
	must(t, err)
	command := exec.CommandContext(t.Context(), own)
	command.Dir, command.Env, command.Stderr = dir, append(os.Environ(), roleVariable+"="+role), t.Output()
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	must(t, d.Start(command))
	return command
}

func await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(20 * time.Second); !holds(); time.Sleep(ms) {
		if time.Now().After(deadline) {
			t.Fatal("still waiting for", what)
		}
	}
}

func awaitBusy(t *testing.T, d *Disk) {
	t.Helper()
	await(t, "a sync", func() bool { return d.Counters().Log.Busy > 0 })
}

// onEachKernel runs a test as on Linux from 5.19, if this is one, and as before it.
func onEachKernel(t *testing.T, test func(*testing.T, system)) {
	t.Run("killable", func(t *testing.T) { test(t, system{}) })
	t.Run("interruptible", func(t *testing.T) { test(t, system{interruptible: true}) })
}

func TestBytesAreChargedToTheirFilesDevice(t *testing.T) {
	d := openFor(t, Model{Sync: 2 * ms, BytesPerSecond: pageBytes * 1000, DedicatedLog: true}, system{})
	must(t, play(t, d, d.Inside.Log, "both ways").Wait())
	must(t, play(t, d, d.Inside.Data, "once").Wait())
	must(t, play(t, d, d.Inside.Data, "bad descriptor").Wait())
	c := d.Counters()
	if c.Log.Syncs != 3 || c.Log.Bytes != 9*pageBytes || c.Log.Busy != 15*ms || c.Log.Waited.Sum < c.Log.Busy {
		t.Errorf("the log's device has %+v", c.Log)
	}
	if c.Data.Syncs != 1 || c.Data.Bytes != pageBytes || c.CPU <= 0 {
		t.Errorf("got %+v", c)
	}
}

func TestSignalsNeitherRepeatNorShortenASync(t *testing.T) {
	onEachKernel(t, func(t *testing.T, sys system) {
		d := openFor(t, Model{Sync: 5 * ms}, sys)
		start := time.Now()
		must(t, play(t, d, d.Inside.Log, "signalled").Wait())
		if log := d.Counters().Log; log.Syncs != 20 || log.Bytes != 20*pageBytes || time.Since(start) < 100*ms {
			t.Errorf("got %+v in %s", log, time.Since(start))
		}
	})
}

func TestASyncThatEndsWhileItsServerIsStoppedIsChargedOnce(t *testing.T) {
	onEachKernel(t, func(t *testing.T, sys system) {
		d := openFor(t, Model{Sync: ms}, sys)
		must(t, d.SetFault(Fault{Hung: true}))
		server := play(t, d, d.Inside.Log, "once")
		awaitBusy(t, d)
		Freeze(server.Process.Pid)
		must(t, d.SetFault(Fault{}))
		await(t, "the answer", func() bool { return d.Counters().Log.Waited.Count > 0 })
		must(t, server.Process.Signal(syscall.SIGCONT))
		must(t, server.Wait())
		if log := d.Counters().Log; log.Syncs != 1 {
			t.Errorf("got %+v", log)
		}
	})
}

func TestAFaultOutlastsAKilledServer(t *testing.T) {
	onEachKernel(t, func(t *testing.T, sys system) {
		d := openFor(t, Model{Sync: ms}, sys)
		must(t, d.SetFault(Fault{Hung: true}))
		first := play(t, d, d.Inside.Log, "once")
		awaitBusy(t, d)
		must(t, syscall.Kill(-first.Process.Pid, syscall.SIGKILL))
		if first.Wait() == nil {
			t.Error("a sync got through a hung disk")
		}
		if _, err := d.Probe(Probe{Syncs: 1}); err == nil {
			t.Error("a probe got through a hung disk")
		}
		second := play(t, d, d.Inside.Log, "once")
		must(t, d.SetFault(Fault{}))
		must(t, second.Wait())
		must(t, d.Err())
	})
}

func TestClosingEndsTheServerAndLeavesNothing(t *testing.T) {
	if err := Supported(); err != nil {
		t.Skip(err)
	}
	parent := t.TempDir()
	d, err := open(Model{Sync: time.Hour}, parent, system{available: plenty})
	must(t, err)
	server := play(t, d, d.Inside.Log, "once")
	awaitBusy(t, d)
	if _, err := os.Stat(filepath.Join(d.Inside.Log, "file")); err == nil && d.Counters().InMemory {
		t.Error("the tmpfs shows in this process")
	}
	probed := make(chan error)
	go func() {
		_, err := d.Probe(Probe{Syncs: 1})
		probed <- err
	}()
	must(t, d.Close())
	if server.Wait() == nil || <-probed == nil {
		t.Error("a sync succeeded without its disk")
	}
	if left, _ := os.ReadDir(parent); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
	own := status(t, "/proc/self", "Seccomp_filters")
	await(t, "the filtered threads to end", func() bool {
		threads, _ := filepath.Glob("/proc/self/task/*")
		filtered := func(thread string) bool { return status(t, thread, "Seccomp_filters") > own }
		return !slices.ContainsFunc(threads, filtered)
	})
}

// status returns the lines of a thread's status that begin with a prefix, or nothing once it has ended.
func status(t *testing.T, dir, prefix string) (lines string) {
	t.Helper()
	text, _ := os.ReadFile(filepath.Join(dir, "status"))
	for line := range bytes.Lines(text) {
		if bytes.HasPrefix(line, []byte(prefix)) {
			lines += string(line)
		}
	}
	return lines
}

func TestTheFilterStaysWithTheServerAndDoesNotSlowIt(t *testing.T) {
	d := openFor(t, Model{Sync: time.Hour}, system{})
	server := play(t, d, d.Inside.Log, "once")
	awaitBusy(t, d)
	got := status(t, fmt.Sprint("/proc/", server.Process.Pid), "Speculation")
	if want := status(t, "/proc/self", "Speculation"); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	// These need new threads. One under the filter would wait for an hour.
	dir, done := t.TempDir(), make(chan error)
	const threads = 16
	for range threads {
		go func() {
			runtime.LockOSThread()
			_, err := Probe{Syncs: 1}.Run(dir)
			done <- err
		}()
	}
	for range threads {
		must(t, <-done)
	}
	must(t, server.Process.Kill())
	_ = server.Wait()
}

func expectFailure(t *testing.T, d *Disk, server *exec.Cmd, cause string) {
	t.Helper()
	if server.Wait() == nil {
		t.Error("the server ran on")
	}
	if err := d.Err(); err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %v, want %q", err, cause)
	}
	if d.Start(exec.Command("true")) == nil {
		t.Error("a server started on a failed disk")
	}
}

func TestWhatIsNotModelledIsNotFree(t *testing.T) {
	for _, role := range []string{"O_SYNC or O_DSYNC", "syncfs"} {
		d := openFor(t, Model{}, system{})
		expectFailure(t, d, play(t, d, d.Inside.Log, role), "the server uses "+role)
	}
}

func TestAFullDiskSaysSo(t *testing.T) {
	d := openFor(t, Model{CapacityBytes: 1 << 20}, system{})
	if !d.Counters().InMemory {
		t.Skip("a tmpfs needs root or a user namespace")
	}
	expectFailure(t, d, play(t, d, d.Inside.Log, "endless"), "full: it may keep 1.0 MiB")
}

func TestAServerIsEndedBeforeMemoryRunsOut(t *testing.T) {
	var available atomic.Uint64
	available.Store(1 << 30)
	d := openFor(t, Model{Sync: time.Hour}, system{available: func() (uint64, error) { return available.Load(), nil }})
	server := play(t, d, d.Inside.Log, "once")
	available.Store(100 << 20)
	expectFailure(t, d, server, "only 100 MiB")
}

func TestAControlGroupAboveLimitsTheMemory(t *testing.T) {
	root := t.TempDir()
	must(t, os.MkdirAll(filepath.Join(root, "a/b"), 0o700))
	for name, text := range map[string]string{
		"a/b/limit": "max\n", "a/limit": "1000\n", "a/usage": "900\n", "a/memory.stat": "shmem 500\ninactive_file 30\n",
	} {
		must(t, os.WriteFile(filepath.Join(root, name), []byte(text), 0o600))
	}
	var m memory
	m.addLimits(controlGroup{dir: root, limit: "limit", usage: "usage"}, "/a/b")
	if got, err := m.available(); got != 130 || err != nil {
		t.Errorf("got %d and %v", got, err)
	}
}

func TestAProbeMeetsTheModel(t *testing.T) {
	d := openFor(t, Model{Sync: 3 * ms, BytesPerSecond: 4e6}, system{})
	timing, err := d.Probe(Probe{Syncs: 3, Bandwidth: true})
	must(t, err)
	if len(timing.Syncs) != 3 || slices.Min(timing.Syncs) < 4*ms || timing.BytesPerSecond <= 0 {
		t.Errorf("got %+v", timing)
	}
	if left, _ := os.ReadDir(d.Outside.Log); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestASecondListenerIsExplained(t *testing.T) {
	d := openFor(t, Model{}, system{})
	err := d.prober.do(func() error {
		_, err := listen(false)
		return err
	})
	if err == nil || !strings.Contains(err.Error(), "already has a seccomp listener") {
		t.Errorf("got %v", err)
	}
}

// BenchmarkSync reports how much longer than asked a write and its sync take, and what the supervisor spends on them.
func BenchmarkSync(b *testing.B) {
	for _, asked := range []time.Duration{ms / 5, ms, 7 * ms, 100 * ms} {
		b.Run(asked.String(), func(b *testing.B) {
			d := openFor(b, Model{Sync: asked}, system{})
			var times []time.Duration
			for b.Loop() {
				timing, err := d.Probe(Probe{Syncs: 10})
				must(b, err)
				times = append(times, timing.Syncs...)
			}
			slices.Sort(times)
			c := d.Counters()
			b.ReportMetric(float64((times[len(times)/2] - asked).Microseconds()), "p50-over-µs")
			b.ReportMetric(float64((times[len(times)*99/100] - asked).Microseconds()), "p99-over-µs")
			b.ReportMetric(float64(c.CPU.Microseconds())/float64(c.Log.Syncs), "cpu-µs/sync")
		})
	}
}
