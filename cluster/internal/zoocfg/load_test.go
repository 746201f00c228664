package zoocfg

import (
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"

	"zklab/internal/membership"
	"zklab/internal/toggle"
)

const (
	alone = "dataDir=data\nclientPort=2181\n"
	three = "server.1=a:2888:3888;2181\nserver.2=b:2888:3888;2182\nserver.3=c:2888:3888;2183\n"
	// ensemble is the static file of a member, in the old style.
	ensemble = "dataDir=data\n" + three
)

// inFolder moves to a new folder in which server 2 has the given zoo.cfg.
func inFolder(t *testing.T, static string) {
	t.Helper()
	dir := t.TempDir() + `/a b\u é`
	must(t, os.MkdirAll(dir+"/data", 0o700))
	t.Chdir(dir)
	write(t, "data/myid", "2\n")
	write(t, "zoo.cfg", static)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, path, content string) {
	t.Helper()
	must(t, os.WriteFile(path, []byte(content), 0o600))
}

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return string(content)
}

func noEnv(string) string { return "" }

func load(t *testing.T, flags ...string) (Config, []string) {
	t.Helper()
	config, warnings, err := Load("zoo.cfg", flags, noEnv)
	must(t, err)
	return config, warnings
}

func wantRefusal(t *testing.T, parts ...string) {
	t.Helper()
	_, _, err := Load("zoo.cfg", nil, noEnv)
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got %v, want an error with %q", err, part)
		}
	}
}

func wantWarnings(t *testing.T, got []string, want ...string) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got the warnings %q, want %q", got, want)
	}
	for i := range want {
		if !strings.Contains(got[i], want[i]) {
			t.Errorf("warning %q lacks %q", got[i], want[i])
		}
	}
}

func TestDefaults(t *testing.T) {
	inFolder(t, "dataDir=/d\nclientPort=2181\n")
	self := membership.Member{ID: 1, Client: membership.Address{Host: "0.0.0.0", Port: 2181}}
	want := Config{
		Self: self, Membership: membership.Config{Members: []membership.Member{self}}, Standalone: true,
		DataDir: "/d", DataLogDir: "/d",
		TickTime: 3 * time.Second, InitLimit: 30 * time.Second, SyncLimit: 15 * time.Second,
		MinSessionTimeout: 6 * time.Second, MaxSessionTimeout: time.Minute,
		MaxClientCnxns: 60, MaxClientWatchBytes: 512 << 20, GlobalOutstandingLimit: 1000, FrameBytesMax: 1048575, StandaloneEnabled: true,
		ReconfigMode: toggle.Pipelined, LeaderHandoff: toggle.Designated, ClientsOnLeaderChange: toggle.Keep,
		Replication: toggle.Zab, Alpha: 4096, ReconfigPolicy: toggle.NoChanges,
		SnapCount: 100000, SnapLogBytes: 64 << 20, SnapRetainCount: 3, ForceSync: true, PreAllocZeros: true,
		ContainerCheckInterval: time.Minute, ContainerMaxPerMinute: 10000, LogLevel: hclog.Info,
	}
	got, warnings := load(t)
	wantWarnings(t, warnings)
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
	if !got.Whitelist.Allows("srvr") || got.Whitelist.Allows("ruok") {
		t.Error("the default whitelist is not srvr alone")
	}
}

func TestKeysReachTheirFields(t *testing.T) {
	for line, holds := range map[string]func(Config) bool{
		"dataLogDir = /a b/log ":             func(c Config) bool { return c.DataLogDir == "/a b/log" },
		`dataLogDir=/a \#1`:                  func(c Config) bool { return c.DataLogDir == "/a #1" },
		"dataLogDir=/${HOME}":                func(c Config) bool { return c.DataLogDir == "/${HOME}" },
		"TICKTIME:100":                       func(c Config) bool { return c.MaxSessionTimeout == 2*time.Second },
		"initLimit=2":                        func(c Config) bool { return c.InitLimit == 6*time.Second },
		"syncLimit 1":                        func(c Config) bool { return c.SyncLimit == 3*time.Second },
		"minSessionTimeout=-1":               func(c Config) bool { return c.MinSessionTimeout == 6*time.Second },
		"minSessionTimeout=500":              func(c Config) bool { return c.MinSessionTimeout == time.Second/2 },
		"maxSessionTimeout=9000":             func(c Config) bool { return c.MaxSessionTimeout == 9*time.Second },
		"clientPortAddress=[::1]":            func(c Config) bool { return c.Self.Client.String() == "[::1]:2181" },
		"maxClientCnxns=0":                   func(c Config) bool { return c.MaxClientCnxns == 0 },
		"zookeeper.maxCnxns=7":               func(c Config) bool { return c.MaxCnxns == 7 },
		"globalOutstandingLimit=5":           func(c Config) bool { return c.GlobalOutstandingLimit == 5 },
		"jute.maxbuffer=0x400000":            func(c Config) bool { return c.FrameBytesMax == 4<<20 },
		"quorumListenOnAllIPs=True":          func(c Config) bool { return c.QuorumListenOnAllIPs },
		"standaloneEnabled=false":            func(c Config) bool { return !c.StandaloneEnabled && c.Standalone },
		"reconfigEnabled=true":               func(c Config) bool { return c.ReconfigEnabled },
		"reconfigMode=Stalled":               func(c Config) bool { return c.ReconfigMode == toggle.Stalled },
		"leaderHandoff=election":             func(c Config) bool { return c.LeaderHandoff == toggle.Election },
		"clientsOnLeaderChange=drop":         func(c Config) bool { return c.ClientsOnLeaderChange == toggle.Drop },
		"reconfigCascading=true":             func(c Config) bool { return c.ReconfigCascading },
		"snapCount=10":                       func(c Config) bool { return c.SnapCount == 10 },
		"snapSizeLimitInKb=-1":               func(c Config) bool { return c.SnapLogBytes == 0 },
		"preAllocSize=1024":                  func(c Config) bool { return c.SegmentBytes == 1<<20 },
		"autopurge.snapRetainCount=5":        func(c Config) bool { return c.SnapRetainCount == 5 },
		"forceSync=no":                       func(c Config) bool { return !c.ForceSync },
		"forceSync=true":                     func(c Config) bool { return c.ForceSync },
		"skipACL=yes":                        func(c Config) bool { return c.SkipACL },
		"skipACL=false":                      func(c Config) bool { return !c.SkipACL },
		"extendedTypesEnabled=true":          func(c Config) bool { return c.ExtendedTypesEnabled },
		"znode.container.checkIntervalMs=10": func(c Config) bool { return c.ContainerCheckInterval == 10*time.Millisecond },
		"znode.container.maxPerMinute=9":     func(c Config) bool { return c.ContainerMaxPerMinute == 9 },
		"4lw.commands.whitelist=stat, ruok":  func(c Config) bool { return c.Whitelist.Allows("ruok") && !c.Whitelist.Allows("mntr") },
		"pprofAddress=localhost:6060":        func(c Config) bool { return c.Pprof.String() == "localhost:6060" },
		"logLevel=DEBUG":                     func(c Config) bool { return c.LogLevel == hclog.Debug },
		"enforceQuota=false":                 func(c Config) bool { return c.Standalone },
		"metricsProvider.httpHost=::1\nmetricsProvider.className=" + prometheusProvider: func(c Config) bool {
			return c.Metrics.String() == "[::1]:7000"
		},
	} {
		inFolder(t, alone+line)
		if config, warnings := load(t); !holds(config) || len(warnings) > 0 {
			t.Errorf("%q gives %+v and the warnings %q", line, config, warnings)
		}
	}
}

func TestBadLinesAreNamedWithTheirFix(t *testing.T) {
	for line, fix := range map[string]string{
		"tickTime=2s":                 "whole number of milliseconds",
		"tickTime=0":                  "from 1 to",
		"tickTime=2000 # two seconds": "line of its own",
		"dataLogDir=/log # fast disk": "line of its own",
		`dataLogDir="/a b"`:           "without quotes",
		`dataLogDir=C:\users`:         `write a backslash as \\`,
		"secureClientPort=70000":      "to 65535",
		"clientPortAddress=a:2181":    "without a port",
		"pprofAddress=6060":           "HOST:PORT",
		"reconfigEnabled=yes":         "true or false",
		"forceSync=false":             "yes or no",
		"skipACL=true":                "yes or no",
		"reconfigMode=fast":           "pipelined or stalled",
		"replication=paxos":           "zab or alpha or frappe",
		"electionAlg=1":               "write 3",
		"logLevel=loud":               "trace or debug",
		"minSessionTimeout=90000":     "set both",
		"maxSessionTimeout=100":       "set both",
		"server.1=a:2888":             "HOST:QUORUMPORT:ELECTIONPORT",
		"weight.1=heavy":              "whole number",
		"dynamicConfigFile=absent":    "no such file",
		"secureClientPort=2281":       "ssl.keyStore.location",

		"reconfigCascading=true\nreconfigMode=stalled": "remove this key or reconfigMode=stalled",
		"reconfigMode=stalled\nreplication=alpha":      "only Zab can stall",
		"reconfigCascading=true\nreplication=frappe":   "is for Zab",
		"replicationAlpha=5":                           "needs replication=alpha",
		"reconfigPolicy=replace-failed":                "replication=frappe or alpha",

		"requireClientAuthScheme=sasl":                "no SASL",
		"zookeeper.sessionRequireClientSASLAuth=true": "no SASL",
		"quorum.auth.enableSasl=true":                 "sslQuorum",
		"quorum.auth.serverRequireSasl=true":          "no SASL",
		"enforce.auth.enabled=true":                   "remove the key",
		"enforceQuota=true":                           "quotas",
		"ssl.quorum.crl=true":                         "revoked",
	} {
		inFolder(t, alone+line)
		first, _, _ := strings.Cut(line, "\n")
		wantRefusal(t, "zoo.cfg:3: ", first, fix)
	}
}

func TestMissingEssentials(t *testing.T) {
	inFolder(t, "clientPort=2181")
	wantRefusal(t, "zoo.cfg", "dataDir is not set")
	inFolder(t, "dataDir=data")
	wantRefusal(t, "zoo.cfg", "add clientPort")
}

func TestWarnings(t *testing.T) {
	for line, want := range map[string]string{
		"autopurge.purgeInterval=1":       "zoo.cfg:3: autopurge.purgeInterval has no effect: old logs",
		"autopurge.snapRetainCount=1":     "raised to its minimum, 3",
		"syncEnabled=true\nsyncEnabled=0": "syncEnabled has no effect",
		"tikTime=2000":                    "did you mean tickTime?",
		"sever.1=a:1:2":                   "did you mean server.1?",
		"clientPort=2182":                 "zoo.cfg:2: clientPort is overridden by zoo.cfg:3",
		"metricsProvider.httpPort=7001":   "only with metricsProvider.className",
	} {
		inFolder(t, alone+line)
		_, warnings := load(t)
		wantWarnings(t, warnings, want)
	}
}

func TestSecretsStayOutOfMessages(t *testing.T) {
	inFolder(t, alone+"ssl.keyStore.password=hunter2\n"+keySuperDigest+"=super:hunter2")
	_, warnings, err := Load("zoo.cfg", nil, noEnv)
	if err == nil || len(warnings) != 1 || strings.Contains(err.Error()+warnings[0], "hunter2") {
		t.Errorf("got %v and the warnings %q", err, warnings)
	}
}

func TestPrecedenceOfFlags(t *testing.T) {
	inFolder(t, alone+"maxCnxns=4\njute.maxbuffer=4096")
	env := map[string]string{
		"SERVER_JVMFLAGS": "-Xmx1g -Dzookeeper.snapCount=1 -Dzookeeper.preAllocSize=1 -DsyncLimit=1 -Dserver.port=80 -Dadmin.x=1",
		"JVMFLAGS":        "-XX:+UseG1GC\t-Dzookeeper.preAllocSize=2 -Dzookeeper.syncLimit=2 -Djute.maxbuffer=2048 -Dzookeeper.nonsense",
	}
	c, warnings, err := Load("zoo.cfg", []string{"syncLimit=3", "-Dzookeeper.maxCnxns=3"}, func(name string) string { return env[name] })
	must(t, err)
	if c.SnapCount != 1 || c.SegmentBytes != 2<<10 || c.SyncLimit != 3*c.TickTime || c.MaxCnxns != 4 || c.FrameBytesMax != 2048 {
		t.Errorf("got %+v", c)
	}
	wantWarnings(t, warnings, "preAllocSize is overridden by JVMFLAGS", "syncLimit is overridden by JVMFLAGS",
		"syncLimit is overridden by -D argument", "maxCnxns is overridden by zoo.cfg:3",
		"jute.maxbuffer is overridden by JVMFLAGS", "JVMFLAGS: zookeeper.nonsense is unknown")

	if _, _, err := Load("zoo.cfg", []string{"zookeeper.sessionRequireClientSASLAuth=true"}, noEnv); err == nil {
		t.Error("a flag that requires SASL was let through")
	}
}

func TestKazooHarness(t *testing.T) {
	const digest = "super:D/InIHSb7yEEbrWz8b9l71RjZJU="
	inFolder(t, `
tickTime=2000
dataDir=data
clientPort=20010
maxClientCnxns=0
admin.serverPort=20013
authProvider.1=org.apache.zookeeper.server.auth.SASLAuthenticationProvider
4lw.commands.whitelist=*
reconfigEnabled=true

initLimit=4
syncLimit=2
server.2=localhost:20012:20011:observer
server.1=localhost:20002:20001:participant
server.3=localhost:20022:20021:participant
peerType=observer
`)
	c, warnings := load(t, "-Dfile.encoding=UTF-8", "-Dreadonlymode.enabled=true", "-Dzookeeper.log.dir=/log",
		"-Dzookeeper.root.logger=INFO,CONSOLE", "-Dlog4j.configuration=file:/x", "-Djava.awt.headless=true",
		"-Djava.security.auth.login.config=/jaas.conf", "-Dzookeeper.DigestAuthenticationProvider.superDigest="+digest)
	wantWarnings(t, warnings, "no read-only mode", "log.dir has no effect", "root.logger has no effect", "no admin server", "no SASL")
	if c.Self.String() != "server.2=localhost:20012:20011:observer;0.0.0.0:20010" || c.SuperDigest != digest || !c.Whitelist.Allows("envi") {
		t.Errorf("got %+v", c)
	}
}

func TestManualListsEveryKey(t *testing.T) {
	manual := read(t, "../../../docs/configuration.md")
	s := defaults()
	keys := slices.Collect(maps.Keys(protections))
	for key := range s.setters() {
		keys = append(keys, strings.Replace(key, "ssl.quorum.", "ssl.", 1))
	}
	for _, key := range keys {
		if !strings.Contains(manual, "`"+key+"`") {
			t.Errorf("%s is not in the manual", key)
		}
	}
}
