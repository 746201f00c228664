package growth

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/shirou/gopsutil/v4/process"

	"zklab/internal/client"
	rig "zklab/internal/testensemble"
)

const (
	mebibyte = 1 << 20
	// growthFactor is the large size of a job over its usual size.
	growthFactor = 10
	// shrinkMax leaves a watch for each session of BenchmarkWatches.
	shrinkMax = 1000
)

var (
	shrink = flag.Int("shrink", 1, "divide the numbers of nodes, sessions and watches by `N`")
	rest   = flag.Duration("rest", 2*time.Second, "how long servers are idle before their memory at rest is read")
	window = flag.Duration("window", 2*time.Second, "how long BenchmarkLaggards measures each case in each round")
	endure = flag.Duration("endure", 10*time.Minute, "how long BenchmarkEndurance writes")
)

func TestMain(m *testing.M) {
	flag.Parse()
	if *shrink < 1 || *shrink > shrinkMax || *window < 2*loadInterval || *endure < 20*loadInterval {
		fmt.Fprintf(os.Stderr, "-shrink must be from 1 to %d, -window at least %v, and -endure at least %v\n", shrinkMax, 2*loadInterval, 20*loadInterval)
		os.Exit(2)
	}
	rig.Main(m)
}

func must(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// figures are a benchmark's results, by unit.
type figures map[string]float64

func (f figures) report(b *testing.B) {
	b.ReportMetric(0, "ns/op") // This hides it, since it would be mostly set-up.
	for unit, value := range f {
		b.ReportMetric(value, unit)
	}
}

// atTwoSizes measures a job at its usual size and at the large one.
func atTwoSizes(b *testing.B, name string, usual int, measure func(b *testing.B, n int) figures) {
	usual /= *shrink
	var base figures
	b.Run(fmt.Sprint(name, "=", usual), func(b *testing.B) {
		base = measure(b, usual)
		base.report(b)
	})
	b.Run(fmt.Sprint(name, "=", usual*growthFactor), func(b *testing.B) {
		large := measure(b, usual*growthFactor)
		for unit, value := range base {
			if value > 0 {
				large[unit+"-ratio"] = large[unit] / value
			}
		}
		large.report(b)
	})
}

// nanosEach returns the wall time of work, for each of its n items.
func nanosEach(n int, work func()) float64 {
	start := time.Now()
	work()
	return float64(time.Since(start)) / float64(n)
}

// every repeats a step in the background, with a pause between, until stop is called or the step fails.
func every(b *testing.B, pause time.Duration, step func() error) (stop func()) {
	quit := make(chan struct{})
	var running sync.WaitGroup
	running.Go(func() {
		for ; ; time.Sleep(pause) {
			select {
			case <-quit:
				return
			default:
			}
			if err := step(); err != nil {
				if b.Context().Err() == nil {
					b.Error(err)
				}
				return
			}
		}
	})
	stop = sync.OnceFunc(func() {
		close(quit)
		running.Wait()
	})
	b.Cleanup(stop)
	return stop
}

// productDefaults takes back the settings that suit only tests.
var productDefaults = []string{"tickTime", "initLimit", "syncLimit", "maxSessionTimeout", "preAllocSize", "skipACL"}

func startEnsemble(b *testing.B) *rig.Ensemble {
	if _, err := os.Stat("/proc/self/status"); err != nil {
		b.Skip("needs Linux's /proc")
	}
	return rig.Start(b, 3, productDefaults...)
}

func status(b *testing.B, s *rig.Server) client.Status {
	b.Helper()
	now, err := rig.At(s).Srvr(b.Context(), s.Addr())
	must(b, err)
	return now
}

// gauge returns a figure of mntr.
func gauge(b *testing.B, s *rig.Server, name string) int {
	b.Helper()
	all, err := rig.At(s).Mntr(b.Context(), s.Addr())
	must(b, err)
	value, err := strconv.Atoi(all["zk_"+name])
	must(b, err)
	return value
}

// awaitGauge waits until each of the servers reports this figure.
func awaitGauge(b *testing.B, servers []*rig.Server, name string, want int) {
	b.Helper()
	for _, s := range servers {
		rig.Eventually(b, fmt.Sprintf("server %d has %s %d", s.ID, name, want), func() bool { return gauge(b, s, name) == want })
	}
}

// hasReached reports whether a server serves, and has applied all that another had at some moment.
func hasReached(b *testing.B, s *rig.Server, goal client.Status) bool {
	now, err := rig.At(s).Srvr(b.Context(), s.Addr())
	return err == nil && now.Zxid >= goal.Zxid
}

// statusFile returns the path of the kernel's account of a server's process.
func statusFile(b *testing.B, s *rig.Server) string {
	b.Helper()
	children, err := (&process.Process{Pid: int32(os.Getpid())}).Children()
	must(b, err)
	for _, child := range children {
		if args, _ := child.CmdlineSlice(); slices.Contains(args, s.Path("zoo.cfg")) {
			return fmt.Sprintf("/proc/%d/status", child.Pid)
		}
	}
	b.Fatalf("server %d has no process", s.ID)
	return ""
}

// memoryField is a line of a status file.
type memoryField string

const (
	resident     memoryField = "VmRSS:"
	residentPeak memoryField = "VmHWM:"
)

func (f memoryField) read(b *testing.B, statusFile string) (bytes float64) {
	b.Helper()
	text, err := os.ReadFile(statusFile)
	must(b, err)
	_, value, _ := strings.Cut(string(text), string(f))
	var kibibytes float64
	_, err = fmt.Sscan(value, &kibibytes)
	must(b, err)
	return kibibytes * 1024
}

// total returns the bytes of all the servers together.
func (f memoryField) total(b *testing.B, servers ...*rig.Server) (bytes float64) {
	for _, s := range servers {
		bytes += f.read(b, statusFile(b, s))
	}
	return bytes
}

// largestMiB returns the figure of the server that has the most.
func (f memoryField) largestMiB(b *testing.B, servers ...*rig.Server) (largest float64) {
	for _, s := range servers {
		largest = max(largest, f.total(b, s)/mebibyte)
	}
	return largest
}
