//go:build hosts

package hosts

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"zklab/results"
)

// TestHosts is one story, from bare hosts back to bare hosts. It needs 3 servers and 2 clients, or more.
func TestHosts(t *testing.T) {
	lab := filepath.Join(t.TempDir(), "my lab")
	run(t, 0, zklab, "ansible", lab)
	t.Chdir(lab)
	play := func(t *testing.T, book string) string {
		return run(t, 0, "ansible-playbook", "-i", inventory, book, "-e", "zklab_partitions=true zklab_apache=true")
	}
	changed := regexp.MustCompile(`changed=[1-9]`)
	for _, step := range []struct {
		name string
		test func(*testing.T)
	}{
		{"install", func(t *testing.T) {
			if first, second := play(t, "install.yml"), play(t, "install.yml"); !changed.MatchString(first) || changed.MatchString(second) {
				t.Errorf("only the first run may change anything:\n%s\n%s", first, second)
			}
		}},
		{"experiment", testExperiment},
		{"apache", testApache},
		{"check", testCheck},
		{"settings", testAnsiblesSettings},
		{"lost host", testLostHost},
		{"uninstall", func(t *testing.T) {
			play(t, "uninstall.yml")
			for _, path := range []string{"opt/zklab", "home/zklab", "mnt/log disk/zklab", "etc/sudoers.d/zklab", "etc/security/limits.d/zklab.conf"} {
				if exists(filepath.Join(top, "server1", path)) {
					t.Errorf("%s is left", path)
				}
			}
			run(t, 1, "grep", "-q", "^zklab:", filepath.Join(top, "server1/etc/passwd"))
		}},
	} {
		if !t.Run(step.name, step.test) {
			return
		}
	}
}

const partitioned = `
load: {clients: 8, rate: 400, nodes: 20, keys: uniform}
cluster: {tickTime: 200}
census: true
warmup: 0
duration: 6s
interval: 500ms
timeline:
  - {at: 1s, partition: leader, as: cut}
  - {at: 3s, heal: cut}
  - {at: 5s, remove: follower}
`

func testExperiment(t *testing.T) {
	out := filepath.Join(t.TempDir(), "run")
	file := write(t, "partitioned.yaml", partitioned)
	wantText(t, run(t, 0, zklab, "run", file, "--inventory", inventory, "--dry-run"), `on server1 \(1\), server2 \(2\), server3 \(3\);.* from client1, client2`)
	_, wait := start(t, zklab, "run", file, "--inventory", inventory, "--out", out)
	awaitSamples(t, filepath.Join(out, "trials/001"))
	listening := run(t, 0, "ip", "netns", "exec", "server1", "ss", "-Hlntu")
	wantText(t, wait(0), `no acknowledged write lost or applied twice +passed`, `replicas equal +passed`)
	wantNothingLeft(t)
	if ports := regexp.MustCompile(`(?m)\S+:[0-9]{3,} `).FindAllString(listening, -1); len(ports) != 3 || strings.Count(listening, "192.0.2.1:2181") != 3 {
		t.Errorf("only the server may listen, on its own address:\n%s", listening)
	}
	wantText(t, run(t, 0, "ip", "netns", "exec", "server1", "nft", "list", "ruleset"), `\A\z`)
	checkRunFolder(t, out)
	rehearsal := run(t, 0, zklab, "run", "steady", "--hardware", filepath.Join(out, "hardware.yaml"), "--dry-run")
	wantText(t, rehearsal, `emulated hardware.*round trips of .*syncs of`)
}

func checkRunFolder(t *testing.T, out string) {
	saved := open(t, out)
	trial := saved.Trials[0]
	// The followers wait 5 ticks for a silent leader.
	if outage := trial.Metrics["event_1_outage_ms"]; outage < 400 || trial.Metrics["event_0_clients_most"] < 3 {
		t.Errorf("the partition made an outage of %g ms: %v", outage, trial.Metrics)
	}
	// Uncorrected, the host whose clock is ahead would have begun an hour ago, and sent all those requests.
	if rate := trial.Metrics["ops_per_s"]; rate > 401 || rate < 200 {
		t.Errorf("the hosts together sent %g requests a second", rate)
	}
	for i, clock := range trial.Clocks {
		want := 0.0
		if clock.Host == saved.Hosts[len(saved.Hosts)-1].Name {
			want = 3600e3
		}
		if math.Abs(clock.MonotonicOffsetMs-want) > clock.ErrorMs || clock.ErrorMs == 0 || i == 0 && len(trial.Clocks) < 5 {
			t.Errorf("%+v is not within its error of %g", clock, want)
		}
	}
	if h := saved.Hosts[0]; h.Address != "192.0.2.1" || h.LogFileSystem == "" || !saved.SharedMachine() {
		t.Errorf("the first host is %+v", h)
	}
	usage, err := trial.HostUsage()
	if !slices.ContainsFunc(usage, func(u results.HostUsage) bool { return u.Host == "client2" && u.SentMbit > 0.1 && u.At < 7 }) {
		t.Errorf("got %v and %+v", err, usage)
	}
	wantText(t, run(t, 0, "cat", filepath.Join(out, "trials/001/server-3.log")), `started: id=3`)
	if !exists(filepath.Join(out, "figures/host-sent.png")) || !exists(filepath.Join(out, "figures/host-cpu.png")) {
		t.Error("the hosts' figures are missing")
	}
}

func testApache(t *testing.T) {
	wantText(t, run(t, 0, zklab, "run", "steady", "--inventory", inventory, "--out", filepath.Join(t.TempDir(), "run"), "--target", "apache",
		"--set", "servers=1", "--set", "apache.warmup=0", "--set", "warmup=0", "--set", "duration=1s", "--set", "load.rate=100"), `^steady: complete`)
	wantNothingLeft(t)
}

func testCheck(t *testing.T) {
	text, err := os.ReadFile(inventory)
	must(t, err)
	spoilt := write(t, "hosts.ini", string(text)+`
[servers]
server2 zklab_free_gib=1000000
server3 zklab_port=30000
[clients]
client2 zklab_binary=/opt/other
gone ansible_host=192.0.2.1 ansible_port=23
stranger ansible_host=192.0.2.1 ansible_ssh_args='-o UserKnownHostsFile=/dev/null'
`)
	binary, err := os.ReadFile(zklab)
	must(t, err)
	must(t, os.WriteFile(filepath.Join(top, "client2/opt/other"), append(binary, 0), 0o755))
	start(t, "ip", "netns", "exec", "server3", "/usr/bin/python3", "-c", "import socket,time; s=socket.create_server(('',30002)); time.sleep(600)")
	eventually(t, "a busy port", func() bool {
		return strings.Contains(run(t, 0, "ip", "netns", "exec", "server3", "ss", "-ltn"), ":30002")
	})

	out := filepath.Join(t.TempDir(), "run")
	wantText(t, run(t, 1, zklab, "run", "steady", "--inventory", spoilt, "--out", out, "--set", "load.clients=70000"),
		`server1: its limit on open files is \d+, and the run needs 70256`,
		`server2: /mnt/log disk/zklab has .* free`,
		`server3: port 192.0.2.3:30002: address already in use`,
		`client2: it has another build`,
		`gone: cannot start its agent: .*refused`,
		`stranger: cannot start its agent: .*Host key verification failed`)
	if exists(out) {
		t.Error("a run that never began has a folder")
	}
	wantNothingLeft(t)
}

func testLostHost(t *testing.T) {
	part := write(t, "part.yaml", "load: {clients: 4, rate: 200}\nwarmup: 0\ninterval: 100ms\nvary: {duration: [200ms, 4s, 300ms]}\n")
	suite, out := write(t, "suite.yaml", "suite: ["+part+"]\n"), filepath.Join(t.TempDir(), "run")
	words := []string{zklab, "run", suite, "--inventory", inventory, "--out", out}
	_, wait := start(t, words...)
	awaitSamples(t, filepath.Join(out, "part/trials/002"))
	run(t, 0, "ip", "link", "set", "server3", "down")
	wantText(t, wait(1), `part: duration=4s, repeat 1: lost the host server3`)
	// The host that is cut off must find that out, and clean up, by itself.
	eventually(t, "the lost host to clean up", func() bool { return len(leftovers(t)) == 0 })
	run(t, 0, "ip", "link", "set", "server3", "up")
	if samples, err := open(t, out).Parts[0].Trials[1].Samples(); len(samples) < 3 {
		t.Errorf("kept %d samples, with %v", len(samples), err)
	}

	wantText(t, run(t, 0, append(words, "--resume")...), `^suite: complete`)
	var trials []string
	for _, trial := range open(t, out).Parts[0].Trials {
		trials = append(trials, trial.Variant+" "+string(trial.Status))
	}
	if want := []string{"duration=200ms complete", "duration=4s failed", "duration=4s complete", "duration=300ms complete"}; !slices.Equal(trials, want) {
		t.Errorf("the trials are %q", trials)
	}
	wantNothingLeft(t)
}
