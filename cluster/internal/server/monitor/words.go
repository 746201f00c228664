package monitor

import (
	"fmt"
	"os"
	"os/user"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"time"

	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/replica"
	"zklab/internal/wire"
)

const notServing = "This ZooKeeper instance is not currently serving requests\n"

// version is the Apache release whose protocol this server speaks. The date is
// in the only form that go-zookeeper parses.
var version = sync.OnceValue(func() string {
	var built time.Time
	if path, err := os.Executable(); err == nil {
		if info, err := os.Stat(path); err == nil {
			built = info.ModTime()
		}
	}
	return "3.9.5-zklab, built on " + built.UTC().Format("01/02/2006 15:04 MST")
})

// answer is the text of a four-letter word's reply, as it is written.
type answer struct {
	*Monitor
	now  status
	text strings.Builder
}

func (a *answer) line(format string, args ...any) { a.print(format+"\n", args...) }

func (a *answer) print(format string, args ...any) { fmt.Fprintf(&a.text, format, args...) }

// word is one four-letter command.
type word struct {
	write func(*answer)
	// always answers even on a server that is not serving.
	always bool
}

var words = map[string]word{
	"ruok": {write: func(a *answer) { a.text.WriteString("imok") }, always: true},
	"isro": {write: (*answer).isro, always: true},
	"envi": {write: (*answer).envi, always: true},
	"srvr": {write: func(a *answer) { a.summary(false) }},
	"stat": {write: func(a *answer) { a.summary(true) }},
	"mntr": {write: (*answer).mntr},
	"conf": {write: (*answer).conf},
	"cons": {write: (*answer).cons},
	"dirs": {write: (*answer).dirs},
	"dump": {write: (*answer).dump},
	"wchs": {write: (*answer).wchs},
	"wchc": {write: func(a *answer) { a.watches(false) }},
	"wchp": {write: func(a *answer) { a.watches(true) }},
	"srst": {write: func(a *answer) { a.reset(a.Replica.ResetStats, "Server") }},
	"crst": {write: func(a *answer) { a.reset(a.Replica.ResetConnStats, "Connection") }},
}

// AnswerWord returns the reply to a four-letter word, if name is one.
func (m *Monitor) AnswerWord(name string) (text string, known bool) {
	w, known := words[name]
	if !known {
		return "", false
	}
	if !m.Config.Whitelist.Allows(name) {
		return name + " is not executed because it is not in the whitelist.\n", true
	}
	a := &answer{Monitor: m, now: m.status()}
	if !a.now.serving() && !w.always {
		return notServing, true
	}
	w.write(a)
	return a.text.String(), true
}

func (a *answer) isro() {
	if a.now.serving() {
		a.text.WriteString("rw")
	} else {
		a.text.WriteString("null")
	}
}

func (a *answer) envi() {
	host, _ := os.Hostname()
	dir, _ := os.Getwd()
	account, err := user.Current()
	if err != nil {
		account = &user.User{}
	}
	a.line("Environment:\nzookeeper.version=%s", version())
	a.line("host.name=%s\ngo.version=%s", host, runtime.Version())
	a.line("os.name=%s\nos.arch=%s", runtime.GOOS, runtime.GOARCH)
	a.line("user.name=%s\nuser.home=%s\nuser.dir=%s", account.Username, account.HomeDir, dir)
}

func decimal(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }

func (a *answer) summary(withClients bool) {
	a.line("Zookeeper version: %s", version())
	if withClients {
		a.line("Clients:")
		for _, c := range a.now.clients.Conns {
			a.line("%s)", connectionLine(c))
		}
		a.line("")
	}
	c := a.now.clients
	a.line("Latency min/avg/max: %d/%.4f/%d",
		c.LatencyMin.Milliseconds(), milliseconds(c.LatencyMean()), c.LatencyMax.Milliseconds())
	a.line("Received: %d\nSent: %d", c.Received, c.Sent)
	a.line("Connections: %d\nOutstanding: %d", a.now.connections, c.Outstanding)
	a.line("Zxid: %v\nMode: %s\nNode count: %d", a.now.zxid, a.now.mode, a.now.tree.Nodes)
	if a.now.engine.Mode == ordering.Leader && !a.Config.Standalone {
		sizes := a.now.engine.ProposalBytes
		a.line("Proposal sizes last/min/max: %d/%d/%d", sizes.Last, sizes.Min, sizes.Max)
	}
}

var peerStates = map[ordering.Mode]string{
	ordering.Leader:   "leading",
	ordering.Follower: "following",
	ordering.Observer: "observing",
}

func (a *answer) mntr() {
	a.line("zk_version\t%s\nzk_server_state\t%s", version(), a.now.mode)
	if !a.Config.Standalone {
		a.line("zk_peer_state\t%s - broadcast", peerStates[a.now.engine.Mode])
	}
	for _, g := range a.now.gauges(a.Config.Standalone) {
		a.line("zk_%s\t%s", g.name, decimal(g.value))
	}
}

func (a *answer) conf() {
	c, self := a.Config, a.Config.Self
	if member, ok := a.now.engine.Config.Member(self.ID); ok {
		if member.Client.Port == 0 {
			member.Client = self.Client
		}
		self = member
	}
	orNone := func(port uint16) int {
		if port == 0 {
			return -1
		}
		return int(port)
	}
	usage, _ := a.Store.Usage()
	a.line("clientPort=%d", orNone(self.Client.Port))
	a.line("secureClientPort=%d", orNone(c.SecureClient.Port))
	a.line("dataDir=%s\ndataDirSize=%d", c.DataDir, usage.SnapshotBytes)
	a.line("dataLogDir=%s\ndataLogSize=%d", c.DataLogDir, usage.LogBytes)
	a.line("tickTime=%d\nmaxClientCnxns=%d", c.TickTime.Milliseconds(), c.MaxClientCnxns)
	a.line("minSessionTimeout=%d", c.MinSessionTimeout.Milliseconds())
	a.line("maxSessionTimeout=%d", c.MaxSessionTimeout.Milliseconds())
	a.line("clientPortListenBacklog=-1\nserverId=%d", self.ID)
	if !c.Standalone {
		a.line("initLimit=%d\nsyncLimit=%d", c.InitLimit/c.TickTime, c.SyncLimit/c.TickTime)
		a.line("electionAlg=3")
		a.line("electionPort=%d\nquorumPort=%d", self.Election.Port, self.Quorum.Port)
		a.line("peerType=%d", self.Role)
		a.print("membership: \n%v", a.now.engine.Config)
	}
}

func connectionLine(c replica.ConnStats) string {
	return fmt.Sprintf(" /%v[1](queued=%d,recved=%d,sent=%d", c.Peer, c.Queued, c.Received, c.Sent)
}

// opAbbreviations are Apache's, where they are not the first four letters of the name.
var opAbbreviations = map[wire.Op]string{
	wire.OpCreateSession: "SESS",
	wire.OpGetData:       "GETD",
	wire.OpSetData:       "SETD",
	wire.OpGetACL:        "GETA",
	wire.OpSetACL:        "SETA",
	wire.OpGetChildren:   "GETC",
	wire.OpGetChildren2:  "GETC",
	wire.OpCheckWatches:  "CHKW",
}

func (a *answer) cons() {
	for _, c := range a.now.clients.Conns {
		if c.Session == 0 {
			continue
		}
		op, ok := opAbbreviations[c.LastOp]
		if !ok {
			op = strings.ToUpper(c.LastOp.String()[:4])
		}
		a.print("%s,sid=%v,lop=%s", connectionLine(c), c.Session, op)
		a.print(",est=%d,to=%d", c.Established.UnixMilli(), c.Timeout.Milliseconds())
		a.print(",lcxid=0x%x,lzxid=%v", c.LastXid, c.LastZxid)
		a.print(",lresp=%d,llat=%d", c.LastReply.Since(0).Milliseconds(), c.LastLatency.Milliseconds())
		a.line(",minlat=%d,avglat=%d,maxlat=%d)",
			c.LatencyMin.Milliseconds(), c.LatencyMean().Milliseconds(), c.LatencyMax.Milliseconds())
	}
	a.line("")
}

func (a *answer) dirs() {
	usage, err := a.Store.Usage()
	if err != nil {
		a.line("%v", err)
		return
	}
	a.line("datadir_size: %d\nlogdir_size: %d", usage.SnapshotBytes, usage.LogBytes)
}

func (a *answer) reset(reset func(), what string) {
	_, ok := onLoop(a.Monitor, func() struct{} {
		reset()
		return struct{}{}
	})
	if ok {
		a.line("%s stats reset.", what)
	}
}
