package hardware

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"zklab/experiments/internal/syntax"
)

const ms = time.Millisecond

// read takes the value of the key hardware in a file of some folder, and returns it resolved too.
func read(dir, text string) (Hardware, string, error) {
	n, err := syntax.Parse(text,
		func(line int) string { return fmt.Sprintf("%s:%d", filepath.Join(dir, "x.yaml"), line) })
	if err != nil {
		return Hardware{}, "", err
	}
	h, err := Read(n)
	if err == nil {
		err = h.Check()
	}
	return h, n.String(), err
}

func mustRead(t *testing.T, dir, text string) Hardware {
	t.Helper()
	h, resolved, err := read(dir, text)
	if err != nil {
		t.Fatal(err)
	}
	if again, _, err := read("elsewhere", resolved); err != nil || fmt.Sprintf("%#v", again) != fmt.Sprintf("%#v", h) {
		t.Fatalf("%s resolves to %s, which gives %#v and %v", text, resolved, again, err)
	}
	return h
}

func TestEveryProfileIsSoundAndSaysWhereItsNumbersComeFrom(t *testing.T) {
	for _, name := range Names() {
		h := mustRead(t, ".", name)
		source, _ := Source(name)
		if h.Name != name || h.RTT == 0 || h.Sync == 0 || h.LinkMbit == 0 || strings.Count(source, "\n# ") < 2 {
			t.Errorf("%s is %+v", name, h)
		}
	}
}

func TestASlowdownStretchesTimesAndRatesAlike(t *testing.T) {
	h := mustRead(t, ".", "{profile: zones, Sync: 1 ms, syncjitter: 0.1ms, slowdown: 10}")
	const want = "links of 100 Mbit/s, round trips of 20 ms between 3 sites and 3 ms within one, " +
		"syncs of 10 ms (give or take 1 ms), disks of 12.5 MB/s"
	if h.String() != want || h.RoundTrip("c", "a") != 2*ms || h.Stretched().RoundTrip("c", "a") != 20*ms {
		t.Errorf("got %s", h)
	}
}

func TestHostsArePlacedOverTheSitesInTurn(t *testing.T) {
	for text, want := range map[string]string{
		"{rtt: 1ms}": "[   ] []",
		"regions":    "[virginia oregon ireland virginia] [virginia oregon ireland]",
		"{profile: regions, servers: [Oregon, oregon, ireland], clients: ireland}": "[oregon oregon ireland oregon] " +
			"[ireland]",
	} {
		h := mustRead(t, ".", text)
		servers := []Site{h.ServerSite(0), h.ServerSite(1), h.ServerSite(2), h.ServerSite(3)}
		if got := fmt.Sprint(servers, h.ClientSites()); got != want {
			t.Errorf("%s: got %s", text, got)
		}
	}
}

func TestAFileIsFoundBesideItsExperiment(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "lab.yaml"), []byte("profile: lan\nsync: 3ms\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if h := mustRead(t, dir, "lab.yaml"); h.Name != "lab" || h.Sync != 3*ms || h.LinkMbit != 10_000 {
		t.Errorf("got %+v", h)
	}
}

func TestMistakesNameTheirFix(t *testing.T) {
	for text, want := range map[string]string{
		"zone":                                  "did you mean zones?",
		"mine.yaml":                             "mine.yaml: no such file",
		"[lan]":                                 "takes a name, a file, or keys",
		"{rt: 1ms}":                             "did you mean rtt?",
		"{rtt: 10}":                             "has no unit",
		"{rtt: 1m}":                             "up to 10s",
		"{rtt: 1ms, RTT: 2ms}":                  "RTT twice",
		"{disk: 100Mbit}":                       "counts bits",
		"{link: 100MB/s}":                       "counts bytes",
		"{slowdown: 0.5}":                       "from 1 to 1000",
		"{link: 1Mbit, slowdown: 100}":          "lower slowdown",
		"{rtt: 1ms, jitter: 2ms}":               "lower jitter",
		"{syncJitter: 1ms}":                     "lower syncJitter",
		"{sites: [a, b]}":                       "round trips between them",
		"{sites: {a: {b: 1ms, c: 1ms}}}":        "no round trip between b and c",
		"{sites: {a: {b: 1ms}, b: {a: 2ms}}}":   "both 1ms and 2ms",
		"{servers: [a]}":                        "add sites",
		"{profile: regions, clients: [oregan]}": "did you mean oregon?",
	} {
		if _, _, err := read(".", text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}

func TestMeasuredHostsCanBeRehearsed(t *testing.T) {
	// A host's site is the first letter of its name.
	measure := func(servers, clients []string) Hardware {
		m := Measured{
			Servers: servers, Clients: clients, RoundTrips: map[[2]string]time.Duration{},
			Syncs: []time.Duration{ms, 2 * ms, 90 * ms}, DiskBytesPerSecond: []float64{2e8}, LinkMbit: []float64{1000},
		}
		for i, from := range append(servers, clients...) {
			for _, to := range servers {
				if from != to {
					distance := time.Duration(max(from[0], to[0]) - min(from[0], to[0]))
					m.RoundTrips[[2]string{from, to}] = distance*10*ms + 200*time.Microsecond + time.Duration(i%2)
				}
			}
		}
		return mustRead(t, ".", m.File())
	}
	near := measure([]string{"a1", "a2", "a3"}, []string{"a4"})
	if got := near.String(); got != "links of 1000 Mbit/s, round trips of 0.2 ms, syncs of 2 ms, disks of 200 MB/s" {
		t.Errorf("got %s", got)
	}
	far := measure([]string{"a1", "b1", "a2"}, []string{"b2", "e1", "e2"})
	got := fmt.Sprint(far.Servers, far.Clients, far.RTT, far.RoundTrip("site1", "site2"),
		far.RoundTrip("site3", "site1"))
	if got != "[site1 site2 site1] [site2 site3] 200µs 10.2ms 40.2ms" {
		t.Errorf("got %s", got)
	}
}
