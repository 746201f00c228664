package server

import (
	"fmt"
	"maps"
	"os"
	"os/user"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"zklab/cluster/internal/ordering"
	"zklab/cluster/internal/replica"
	"zklab/cluster/internal/tree"
	"zklab/cluster/internal/tree/watch"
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
	*server
	now  status
	text strings.Builder
}

func (a *answer) line(format string, args ...any) { fmt.Fprintf(&a.text, format+"\n", args...) }

// word is one four-letter command. Most need a server that is serving.
type word struct {
	write    func(*answer)
	whenever bool
}

var words = map[string]word{
	"ruok": {write: func(a *answer) { a.text.WriteString("imok") }, whenever: true},
	"isro": {write: (*answer).isro, whenever: true},
	"envi": {write: (*answer).envi, whenever: true},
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
	"srst": {write: func(a *answer) { a.reset(a.replica.ResetStats, "Server") }},
	"crst": {write: func(a *answer) { a.reset(a.replica.ResetConnStats, "Connection") }},
}

func (s *server) answerWord(name string) (text string, known bool) {
	w, known := words[name]
	if !known {
		return "", false
	}
	if !s.config.Whitelist.Allows(name) {
		return name + " is not executed because it is not in the whitelist.\n", true
	}
	a := &answer{server: s, now: s.status()}
	if !a.now.serving() && !w.whenever {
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
	a.line("Environment:\nzookeeper.version=%s\nhost.name=%s\ngo.version=%s", version(), host, runtime.Version())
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
	a.line("Latency min/avg/max: %d/%.4f/%d", c.LatencyMin.Milliseconds(), milliseconds(c.LatencyMean()), c.LatencyMax.Milliseconds())
	a.line("Received: %d\nSent: %d\nConnections: %d\nOutstanding: %d", c.Received, c.Sent, a.now.connections, c.Outstanding)
	a.line("Zxid: %v\nMode: %s\nNode count: %d", a.now.zxid, a.now.mode, a.now.tree.Nodes)
	if sizes := a.now.engine.ProposalBytes; a.now.engine.Mode == ordering.Leader && !a.config.Standalone {
		a.line("Proposal sizes last/min/max: %d/%d/%d", sizes.Last, sizes.Min, sizes.Max)
	}
}

func (a *answer) mntr() {
	a.line("zk_version\t%s\nzk_server_state\t%s", version(), a.now.mode)
	if !a.config.Standalone {
		states := map[ordering.Mode]string{ordering.Leader: "leading", ordering.Follower: "following", ordering.Observer: "observing"}
		a.line("zk_peer_state\t%s - broadcast", states[a.now.engine.Mode])
	}
	for _, g := range a.now.gauges(a.config.Standalone) {
		a.line("zk_%s\t%s", g.name, decimal(g.value))
	}
}

func (a *answer) conf() {
	c, self := a.config, a.config.Self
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
	usage, _ := a.disk.store.Usage()
	a.line("clientPort=%d\nsecureClientPort=%d", orNone(self.Client.Port), orNone(c.SecureClient.Port))
	a.line("dataDir=%s\ndataDirSize=%d\ndataLogDir=%s\ndataLogSize=%d", c.DataDir, usage.SnapshotBytes, c.DataLogDir, usage.LogBytes)
	a.line("tickTime=%d\nmaxClientCnxns=%d", c.TickTime.Milliseconds(), c.MaxClientCnxns)
	a.line("minSessionTimeout=%d\nmaxSessionTimeout=%d", c.MinSessionTimeout.Milliseconds(), c.MaxSessionTimeout.Milliseconds())
	a.line("clientPortListenBacklog=-1\nserverId=%d", self.ID)
	if !c.Standalone {
		a.line("initLimit=%d\nsyncLimit=%d\nelectionAlg=3", c.InitLimit/c.TickTime, c.SyncLimit/c.TickTime)
		a.line("electionPort=%d\nquorumPort=%d\npeerType=%d", self.Election.Port, self.Quorum.Port, self.Role)
		fmt.Fprintf(&a.text, "membership: \n%v", a.now.engine.Config)
	}
}

func connectionLine(c replica.ConnStats) string {
	return fmt.Sprintf(" /%v[1](queued=%d,recved=%d,sent=%d", c.Peer, c.Queued, c.Received, c.Sent)
}

// opAbbreviations are Apache's, where they are not the first four letters of the name.
var opAbbreviations = map[wire.Op]string{
	wire.OpCreateSession: "SESS", wire.OpGetData: "GETD", wire.OpSetData: "SETD", wire.OpGetACL: "GETA",
	wire.OpSetACL: "SETA", wire.OpGetChildren: "GETC", wire.OpGetChildren2: "GETC", wire.OpCheckWatches: "CHKW",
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
		a.line("%s,sid=%v,lop=%s,est=%d,to=%d,lcxid=0x%x,lzxid=%v,lresp=%d,llat=%d,minlat=%d,avglat=%d,maxlat=%d)",
			connectionLine(c), c.Session, op, c.Established.UnixMilli(), c.Timeout.Milliseconds(), c.LastXid, c.LastZxid,
			c.LastReply.Since(0).Milliseconds(), c.LastLatency.Milliseconds(),
			c.LatencyMin.Milliseconds(), c.LatencyMean().Milliseconds(), c.LatencyMax.Milliseconds())
	}
	a.line("")
}

func (a *answer) dirs() {
	usage, err := a.disk.store.Usage()
	if err != nil {
		a.line("%v", err)
		return
	}
	a.line("datadir_size: %d\nlogdir_size: %d", usage.SnapshotBytes, usage.LogBytes)
}

// withTree lets a long listing read the tree off the loop.
func (a *answer) withTree(read func(*tree.Tree)) {
	current := make(chan *tree.Tree, 1)
	if a.onLoop(func() { current <- a.replica.Tree() }) {
		read(<-current)
	}
}

func (a *answer) dump() {
	a.withTree(func(t *tree.Tree) {
		t.RLock()
		defer t.RUnlock()
		owned := map[string][]string{}
		a.line("SessionTracker dump:\nGlobal Sessions(%d):", t.Stats().Sessions)
		for session := range t.Sessions() {
			a.line("%v\t%dms", session.ID, session.Timeout.Milliseconds())
			if paths := t.Ephemerals(session.ID); len(paths) > 0 {
				owned[session.ID.String()+":"] = paths
			}
		}
		a.line("ephemeral nodes dump:\nSessions with Ephemerals (%d):", len(owned))
		a.groups(owned)
	})
}

// dataWatches visits all watches but the one-shot ones on children, which Apache's words leave out.
func (a *answer) dataWatches(visit func(session wire.SessionID, path string)) {
	a.withTree(func(t *tree.Tree) {
		for w := range t.Watches() {
			if w.Kinds != watch.Child {
				visit(w.Watcher.Session(), w.Path)
			}
		}
	})
}

func (a *answer) wchs() {
	sessions, paths, total := map[wire.SessionID]bool{}, map[string]bool{}, 0
	a.dataWatches(func(session wire.SessionID, path string) {
		sessions[session], paths[path] = true, true
		total++
	})
	a.line("%d connections watching %d paths\nTotal watches:%d", len(sessions), len(paths), total)
}

func (a *answer) watches(byPath bool) {
	groups := map[string][]string{}
	a.dataWatches(func(session wire.SessionID, path string) {
		key, item := session.String(), path
		if byPath {
			key, item = item, key
		}
		groups[key] = append(groups[key], item)
	})
	a.groups(groups)
	a.line("")
}

func (a *answer) groups(groups map[string][]string) {
	for _, key := range slices.Sorted(maps.Keys(groups)) {
		slices.Sort(groups[key])
		a.line("%s\n\t%s", key, strings.Join(groups[key], "\n\t"))
	}
}

func (a *answer) reset(reset func(), what string) {
	if a.onLoop(reset) {
		a.line("%s stats reset.", what)
	}
}
