package growth

import (
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	rig "zklab/internal/testensemble"
)

const apacheJar = "/usr/share/java/zookeeper.jar"

// BenchmarkApacheHeap sets our servers' whole memory against only the live
// objects of a standalone Apache, for the same large tree.
func BenchmarkApacheHeap(b *testing.B) {
	_, noJar := os.Stat(apacheJar)
	if _, noTool := exec.LookPath("jcmd"); noJar != nil || noTool != nil {
		b.Skip("needs: apt install zookeeper default-jdk-headless")
	}
	e := startEnsemble(b)
	largeTree().create(b, e.Servers)
	time.Sleep(*rest)
	atRest, peak := resident.largestMiB(b, e.Servers...), residentPeak.largestMiB(b, e.Servers...)
	rig.Kill(e.Servers...)

	apache, pid := startApache(b)
	largeTree().create(b, []*rig.Server{apache})
	heap := liveHeapBytes(b, pid) / mebibyte
	figures{"apache-heap-MiB": heap, "rest-MiB": atRest, "peak-MiB": peak, "rest/apache": atRest / heap, "peak/apache": peak / heap}.report(b)
}

// startApache borrows a server's folder and ports. Its settings only make the loading quick.
func startApache(b *testing.B) (s *rig.Server, pid int) {
	s = rig.New(b, 0, productDefaults...).NewServer()
	s.Configure(fmt.Sprint("clientPort=", s.Client.Port), "clientPortAddress="+s.Client.Host,
		"standaloneEnabled", "reconfigEnabled", "admin.enableServer=false", "forceSync=no", "snapCount=10000000")
	log, err := os.Create(s.Path("server.log"))
	must(b, err)
	defer log.Close()
	java := exec.CommandContext(b.Context(), "java", "-Xms2g", "-Xmx2g", "-XX:+UseParallelGC", "-XX:-UsePerfData",
		"-Dzookeeper.nio.numWorkerThreads=0", "-Dzookeeper.jmx.log4j.disable=true", "-Dorg.slf4j.simpleLogger.defaultLogLevel=error",
		"-cp", apacheJar+":/usr/share/java/slf4j-simple.jar", "org.apache.zookeeper.server.ZooKeeperServerMain", s.Path("zoo.cfg"))
	java.Stdout, java.Stderr = log, log
	must(b, java.Start())
	b.Cleanup(func() { _ = java.Wait() }) // The end of the benchmark has killed it.
	s.AwaitServing()
	return s, java.Process.Pid
}

// liveHeapBytes sums a class histogram, which the JVM takes after a full collection.
func liveHeapBytes(b *testing.B, pid int) (bytes float64) {
	histogram, err := exec.CommandContext(b.Context(), "jcmd", strconv.Itoa(pid), "GC.class_histogram").CombinedOutput()
	_, total, _ := strings.Cut(string(histogram), "\nTotal")
	var objects int
	if _, scanErr := fmt.Sscan(total, &objects, &bytes); err != nil || scanErr != nil {
		b.Fatalf("jcmd gave no total (%v): %.1000s", err, histogram)
	}
	return bytes
}
