package cluster_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/go-zookeeper/zk"

	"zklab/internal/client"
	"zklab/internal/membership"
	rig "zklab/internal/testensemble"
)

func TestGoZookeeperParsesTheWords(t *testing.T) {
	t.Parallel()
	leader, followers := rig.Start(t, 3).Roles()
	c := connect(t, followers[0])
	written, err := c.Set("/", nil, 0)
	must(t, err)
	servers := rig.At(leader, followers[0]).Servers

	equal(t, "ruok", fmt.Sprint(zk.FLWRuok(servers, rig.Patience)), "[true true]")
	stats, ok := zk.FLWSrvr(servers, rig.Patience)
	equal(t, fmt.Sprint("srvr parses: ", stats[0].Error, stats[1].Error), ok, true)
	equal(t, "the modes", [2]zk.Mode{stats[0].Mode, stats[1].Mode}, [2]zk.Mode{zk.ModeLeader, zk.ModeFollower})
	equal(t, "the zxid", int64(stats[1].Epoch)<<32|int64(stats[1].Counter), written.Mzxid)

	conns, ok := zk.FLWCons(servers[1:], rig.Patience)
	equal(t, fmt.Sprint("cons parses: ", conns[0].Error), ok, true)
	equal(t, "the sessions", len(conns[0].Clients), 1)
	equal(t, "the session", conns[0].Clients[0].SessionID, c.SessionID())
	equal(t, "its timeout", int64(conns[0].Clients[0].Timeout), rig.Patience.Milliseconds())
}

func TestWordsDescribeTheServer(t *testing.T) {
	t.Parallel()
	e := rig.Start(t, 3)
	leader, followers := e.Roles()
	c := connect(t, leader)
	_, _, _, err := c.GetW(c.create("/mine", zk.FlagEphemeral))
	must(t, err)
	awaitMetric(t, leader, "synced_followers", 2)
	id := fmt.Sprintf("0x%x", uint64(c.SessionID()))
	for word, parts := range map[string][]string{
		"mntr": {"zk_server_state\tleader\n", "zk_ephemerals_count\t1\n", "zk_watch_count\t1\n", "zk_global_sessions\t1\n", "zk_quorum_size\t3\n"},
		"stat": {"Clients:\n /127.0.0.1:", "Mode: leader\n"},
		"conf": append(rig.Lines(e.Servers...), fmt.Sprintf("serverId=%d\n", leader.ID), "tickTime=500\n"),
		"envi": {"zookeeper.version=3."},
		"isro": {"rw"},
		"dirs": {"datadir_size: ", "logdir_size: "},
		"dump": {id + ":\n\t/mine\n"},
		"wchs": {"1 connections watching 1 paths\nTotal watches:1\n"},
		"wchc": {id + "\n\t/mine\n"},
		"wchp": {"/mine\n\t" + id + "\n"},
		"srst": {"Server stats reset"},
		"crst": {"Connection stats reset"},
	} {
		contains(t, ask(t, leader, word), parts...)
	}
	equal(t, "a follower's state", metric(t, followers[0], "server_state"), "follower")

	rig.Kill(followers...)
	awaitMode(t, leader, "")
	_, err = rig.At(leader).Srvr(t.Context(), leader.Addr())
	wantError(t, err, client.ErrNotServing)
	equal(t, "ruok without a quorum", ask(t, leader, "ruok"), "imok")
	equal(t, "isro without a quorum", ask(t, leader, "isro"), "null")
}

func TestWhitelist(t *testing.T) {
	each(t, map[string][2]string{
		"default": {"4lw.commands.whitelist", "srvr"},
		"list":    {"4lw.commands.whitelist=ruok, conf", "srvr ruok conf"},
	}, func(t *testing.T, c [2]string) {
		s := started(standalone(t, c[0]))
		for _, word := range []string{"srvr", "ruok", "conf", "mntr"} {
			if _, err := rig.At(s).Ask(t.Context(), s.Addr(), word); strings.Contains(c[1], word) {
				must(t, err)
			} else {
				wantError(t, err, client.ErrNotWhitelisted)
			}
		}
	})
}

func metricsKeys(at membership.Address) []string {
	return []string{
		"metricsProvider.className=org.apache.zookeeper.metrics.prometheus.PrometheusMetricsProvider",
		"metricsProvider.httpHost=" + at.Host, fmt.Sprint("metricsProvider.httpPort=", at.Port),
	}
}

func TestPrometheusAndPprof(t *testing.T) {
	t.Parallel()
	metrics, pprof, _ := rig.Addresses(t)
	s := started(standalone(t, append(metricsKeys(metrics), "pprofAddress="+pprof.String())...))
	web := &http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: rig.Patience}
	get := func(at membership.Address, path string, status int) string {
		t.Helper()
		response, err := web.Get("http://" + at.String() + path)
		must(t, err)
		defer response.Body.Close()
		equal(t, "the status of "+path, response.StatusCode, status)
		body, err := io.ReadAll(response.Body)
		must(t, err)
		return string(body)
	}
	contains(t, get(metrics, "/metrics", http.StatusOK), "\nephemerals_count 0\n", `server_state{state="standalone"} 1`, "\ngo_goroutines ")
	connect(t, s).create("/mine", zk.FlagEphemeral)
	contains(t, get(metrics, "/metrics", http.StatusOK), "\nephemerals_count 1\n", "# TYPE packets_received counter")
	contains(t, get(pprof, "/debug/pprof/goroutine?debug=1", http.StatusOK), "goroutine profile: total")
	get(metrics, "/debug/pprof/", http.StatusNotFound)
	s.Stop()
}
