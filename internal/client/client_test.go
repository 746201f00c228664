package client_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"zklab/internal/client"
	"zklab/internal/client/fake"
	"zklab/internal/wire"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an error that says %q", err, want)
	}
}

func connect(t *testing.T, ensemble *fake.Ensemble) *client.Conn {
	t.Helper()
	conn, err := client.Connect(t.Context(), client.Ensemble{Servers: ensemble.Addresses()})
	must(t, err)
	t.Cleanup(conn.Close)
	return conn
}

// once has one fault, in the first request of a kind.
func once(op wire.Op, fault fake.Fault) func(wire.Op) fake.Fault {
	return func(got wire.Op) (now fake.Fault) {
		if got == op {
			now, fault = fault, fake.None
		}
		return now
	}
}

func TestParseConnect(t *testing.T) {
	for text, want := range map[string]string{
		"a:1, b ,a:1":       "a:1,b:2181",
		"[::1],[::2]:7/x/y": "[::1]:2181,[::2]:7/x/y",
		"a:1/":              "a:1",
	} {
		if e, err := client.ParseConnect(text); err != nil || e.String() != want {
			t.Errorf("%q gave %q and %v, want %q", text, e, err, want)
		}
	}
	for _, text := range []string{"", "a:1,", "a:0", "a:65536", "a:b", ":1", "::1", "a:1 b:2", "a:1/x/", "a:1//x", "a:1/..", "http://a:1", "u:secret@a:1"} {
		if _, err := client.ParseConnect(text); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q gave %v", text, err)
		}
	}
}

func TestCredentialsDoNotPrint(t *testing.T) {
	digest, err := client.ParseDigest("user:secret")
	must(t, err)
	_, malformed := client.ParseDigest("secret")
	e := client.Ensemble{Auth: digest}
	encoded, err := json.Marshal(e)
	must(t, err)
	hidden := struct{ e client.Ensemble }{e}
	if text := fmt.Sprintf("%v %+v %#v %+v %s %v", e, digest, e, hidden, encoded, malformed); malformed == nil || strings.Contains(text, "secret") {
		t.Error(text)
	}
}

func TestNodesUnderAChroot(t *testing.T) {
	ensemble, ctx := fake.Start(t, fake.Options{}), t.Context()
	must(t, connect(t, ensemble).Create(ctx, nil, "/root"))
	conn, err := client.Connect(ctx, client.Ensemble{Servers: ensemble.Addresses(), Chroot: "/root"})
	must(t, err)
	defer conn.Close()

	must(t, conn.Create(ctx, []byte("one"), "/b", "/a", "/c"))
	_, err = conn.Set(ctx, "/a", []byte("two"), 0)
	must(t, err)
	if _, err := conn.Set(ctx, "/a", nil, 0); !errors.Is(err, wire.BadVersion) {
		t.Errorf("a stale version gave %v", err)
	}
	if data, stat, err := conn.Get(ctx, "/a"); string(data) != "two" || stat.Version != 1 || err != nil {
		t.Errorf("got %q at version %d, and %v", data, stat.Version, err)
	}
	must(t, conn.Delete(ctx, "/c", wire.AnyVersion))
	if names, err := conn.Children(ctx, "/"); !slices.Equal(names, []string{"a", "b"}) {
		t.Errorf("got %v and %v", names, err)
	}
	if config, err := conn.Config(ctx); !slices.Equal(config.ClientAddresses(), ensemble.Addresses()[:1]) {
		t.Errorf("got %v and %v", config, err)
	}
	for range 2 {
		must(t, conn.DeleteTree(ctx, "/"))
	}
	if paths := ensemble.Paths(); len(paths) != 2 {
		t.Errorf("%v are left", paths)
	}
}

func TestLostWriteIsReportedAndLostReadRepeated(t *testing.T) {
	loseCreate, loseGet := once(wire.OpCreate, fake.HangUpAfter), once(wire.OpGetData, fake.HangUpAfter)
	ensemble := fake.Start(t, fake.Options{Servers: 2, Fault: func(op wire.Op) fake.Fault { return max(loseCreate(op), loseGet(op)) }})
	conn, sessions := connect(t, ensemble), ensemble.Sessions()
	if err := conn.Create(t.Context(), []byte("x"), "/a"); !errors.Is(err, wire.ConnectionLoss) {
		t.Errorf("got %v", err)
	}
	if data, _, err := conn.Get(t.Context(), "/a"); string(data) != "x" || !slices.Equal(ensemble.Sessions(), sessions) {
		t.Errorf("got %q and %v, in sessions %v", data, err, ensemble.Sessions())
	}
	ensemble.ExpireSessions()
	must(t, conn.Sync(t.Context()))
}

func TestContextEndsACallOnAFrozenServer(t *testing.T) {
	ensemble := fake.Start(t, fake.Options{})
	conn := connect(t, ensemble)
	ensemble.Servers[0].Set(fake.Frozen)
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	if err := conn.Sync(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
	ensemble.Servers[0].Set(fake.Serving)
	must(t, conn.Sync(t.Context()))
}

func TestRefusedConnectionsAreExplained(t *testing.T) {
	t.Parallel()
	serverTLS, pem := fake.MutualTLS(t)
	plain := fake.Start(t, fake.Options{Servers: 5, ConnectionsMax: 1})
	secure := fake.Start(t, fake.Options{TLS: serverTLS}).Addresses()[0]
	connect(t, plain)
	plain.Servers[2].Set(fake.NoQuorum)
	plain.Servers[3].Set(fake.Frozen)
	web, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer web.Close()
	go func() {
		if conn, err := web.Accept(); err == nil {
			_, _ = io.WriteString(conn, "HTTP/1.1 400 Bad Request\r\n\r\n")
			_, _ = io.Copy(io.Discard, conn)
			conn.Close()
		}
	}()
	plain.Servers[1].Stop()

	for _, c := range []struct {
		want, server string
		tls          *client.TLSFiles
		timeout      time.Duration
	}{
		{want: "maxClientCnxns", server: plain.Addresses()[0]},
		{want: "nothing listens", server: plain.Addresses()[1]},
		{want: "no quorum", server: plain.Addresses()[2]},
		{want: "frozen", server: plain.Addresses()[3], timeout: 1500 * time.Millisecond},
		{want: "not answer as ZooKeeper", server: web.Addr().String()},
		{want: "needs TLS", server: secure, timeout: 3 * time.Second},
		{want: "secureClientPort", server: plain.Addresses()[4], tls: &client.TLSFiles{}},
		{want: "authority that signed", server: secure, tls: &client.TLSFiles{}},
		{want: "client certificate", server: secure, tls: &client.TLSFiles{CA: pem}},
	} {
		e := client.Ensemble{Servers: []string{c.server}, SessionTimeout: c.timeout}
		if c.tls != nil {
			must(t, e.UseTLS(*c.tls))
		}
		_, err := client.Connect(t.Context(), e)
		wantError(t, err, c.want)
	}
}

func TestServerThatIsBehindIsNotTakenForAFullOne(t *testing.T) {
	server := fake.Start(t, fake.Options{}).Servers[0].Address
	e, session := client.Ensemble{}, client.Session{LastZxid: wire.MakeZxid(2, 0)}
	_, err := e.Attach(t.Context(), server, &session, nil)
	wantError(t, e.Diagnose(t.Context(), server, session, err), "it lags")
}

func writeFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestBadTLSFiles(t *testing.T) {
	for want, files := range map[string]client.TLSFiles{
		"no such file":          {CA: filepath.Join(t.TempDir(), "missing")},
		"holds no certificate":  {CA: writeFile(t, "text")},
		"not JKS":               {Cert: writeFile(t, "\xfe\xed\xfe\xed\x00\x00\x00\x02")},
		"needs its certificate": {Key: "key.pem"},
	} {
		wantError(t, new(client.Ensemble).UseTLS(files), want)
	}
}

func TestFourLetterWords(t *testing.T) {
	server, e := fake.Start(t, fake.Options{}).Servers[0], client.Ensemble{}
	want := client.Status{Version: "fake", Mode: client.Leader, Zxid: 1 << 32, Connections: 1, Nodes: 2}
	if got, err := e.Srvr(t.Context(), server.Address); got != want {
		t.Errorf("got %+v and %v", got, err)
	}
	if got, err := e.Mntr(t.Context(), server.Address); got["zk_znode_count"] != "2" {
		t.Errorf("got %v and %v", got, err)
	}
	_, err := e.Ask(t.Context(), server.Address, "cons")
	wantError(t, err, "4lw.commands.whitelist")
	server.Set(fake.NoQuorum)
	if _, err := e.Srvr(t.Context(), server.Address); !errors.Is(err, client.ErrNotServing) {
		t.Errorf("got %v", err)
	}
}
