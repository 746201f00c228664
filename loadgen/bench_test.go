package loadgen

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"zklab/internal/client/fake"
)

const serverVariable = "LOADGEN_BENCHMARK_SERVER"

// BenchmarkServer is the other side of the benchmarks, which run it as a
// process so that its processor time and memory are not counted.
func BenchmarkServer(b *testing.B) {
	if os.Getenv(serverVariable) == "" {
		b.Skip("the other benchmarks start this one")
	}
	fmt.Println(serverVariable, fake.Start(b, fake.Options{}).Servers[0].Address)
	_, _ = io.Copy(io.Discard, os.Stdin)
}

func startServerProcess(b *testing.B) Ensemble {
	command := exec.Command(os.Args[0], "-test.run=^$", "-test.bench=^BenchmarkServer$", "-test.benchtime=1x")
	command.Env = append(os.Environ(), serverVariable+"=1", "GOMAXPROCS=1")
	input, _ := command.StdinPipe()
	output, _ := command.StdoutPipe()
	must(b, command.Start())
	b.Cleanup(func() {
		input.Close()
		must(b, command.Wait())
	})
	for lines := bufio.NewScanner(output); lines.Scan(); {
		if _, address, ok := strings.Cut(lines.Text(), serverVariable+" "); ok {
			return Ensemble{Servers: []string{address}, SessionTimeout: time.Minute}
		}
	}
	b.Fatal("the server did not start")
	return Ensemble{}
}

// benchmark runs a load of 1 KiB requests on one core.
func benchmark(b *testing.B, config Config, duration time.Duration) *totals {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	config.Ensemble, config.Size = startServerProcess(b), 1024
	sum := newTotals()
	sum.keepHistograms()
	var allocations uint64
	for b.Loop() {
		load, err := Prepare(b.Context(), config)
		must(b, err)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		must(b, load.Run(b.Context(), time.Now(), duration, sum.add))
		runtime.ReadMemStats(&after)
		allocations += after.Mallocs - before.Mallocs
		must(b, load.Close())
	}
	if len(sum.errors) > 0 || sum.latencies != sum.succeeded {
		b.Fatalf("%d latencies for %d successes, and errors %v", sum.latencies, sum.succeeded, sum.errors)
	}
	requests := float64(sum.succeeded)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(sum.succeeded-sum.inTail)/duration.Seconds()/float64(b.N), "requests/s")
	b.ReportMetric(requests/sum.cpu.Seconds(), "requests/cpu-s")
	b.ReportMetric(float64(allocations)/requests, "allocs/request")
	return sum
}

func BenchmarkClosedLoop(b *testing.B) {
	for _, driver := range drivers {
		for _, percent := range []float64{0, 30, 100} {
			b.Run(fmt.Sprintf("driver=%s/writes=%g", driver, percent), func(b *testing.B) {
				benchmark(b, Config{Driver: driver, Clients: 12, Outstanding: 100, Mix: Writes(percent / 100)}, time.Second)
			})
		}
	}
}

func BenchmarkOpenLoop(b *testing.B) {
	sum := benchmark(b, Config{Clients: 12, Outstanding: 100, Mix: Writes(0.3), Rate: 100_000}, 2*time.Second)
	b.ReportMetric(float64(sum.lag.ValueAtPercentile(50))/1e3, "p50-lag-us")
	b.ReportMetric(float64(sum.lag.ValueAtPercentile(99))/1e3, "p99-lag-us")
}

func BenchmarkBlockingWriter(b *testing.B) {
	sum := benchmark(b, Config{Clients: 1, Outstanding: 1, Mix: Writes(1)}, time.Second)
	b.ReportMetric(float64(sum.latency.ValueAtPercentile(50))/1e3, "p50-us")
	b.ReportMetric(float64(sum.latency.ValueAtPercentile(99))/1e3, "p99-us")
}

// BenchmarkTenThousandClients needs a limit of over 10,000 open files.
func BenchmarkTenThousandClients(b *testing.B) {
	benchmark(b, Config{Clients: 10_000, Outstanding: 100, Mix: Writes(0.3)}, 3*time.Second)
	var usage syscall.Rusage
	must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	if runtime.GOOS == "darwin" {
		usage.Maxrss >>= 10 // bytes there, and KiB on Linux
	}
	b.ReportMetric(float64(usage.Maxrss)/1024, "peak-MiB")
}
