package loadroot

import (
	"cmp"
	"encoding/json"
	"os/exec"
	"slices"
	"sync/atomic"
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

func TestOnlyWhatIsDeadIsRemoved(t *testing.T) {
	here := thisProcess()
	if here.Scope == "" {
		t.Skip("needs /proc")
	}
	child := exec.Command("true")
	must(t, child.Run())
	gone, successor, remote := here, here, here
	gone.PID, successor.Started, remote.Scope = child.Process.Pid, "1", "elsewhere"
	const root = "/zklab-0123456789abcdef"
	marked := func(p process, heartbeat bool) []byte {
		data, err := json.Marshal(marker{Root: root, Heartbeat: heartbeat, Process: p})
		must(t, err)
		return data
	}
	for name, c := range map[string]struct {
		data  []byte
		child string
		// written is the node that changes between the two looks.
		written string
		idle    time.Duration
		want    State
	}{
		"running here":         {data: Marker(root, true), want: InProgress},
		"ended here":           {data: marked(gone, true), idle: time.Hour, want: Dead},
		"its pid is reused":    {data: marked(successor, false), want: Dead},
		"beating elsewhere":    {data: marked(remote, true), written: root, want: InProgress},
		"cut off elsewhere":    {data: marked(remote, true), idle: time.Hour, want: Silent},
		"long silent":          {data: marked(remote, true), want: Dead},
		"without a heartbeat":  {data: marked(remote, false), want: Unknown},
		"unmarked and writing": {written: root + "/0", want: InProgress},
		"unmarked and still":   {want: Unknown},
		"other children":       {child: "/notes", want: Foreign},
		"other data":           {data: []byte("mine"), want: Foreign},
		"a copy":               {data: Marker("/zklab-fedcba9876543210", true), want: Foreign},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ensemble, ctx := fake.Start(t, fake.Options{}), t.Context()
			connect := func(chroot string) *client.Conn {
				conn, err := client.Connect(ctx, client.Ensemble{Servers: ensemble.Addresses(), Chroot: chroot})
				must(t, err)
				t.Cleanup(conn.Close)
				return conn
			}
			must(t, connect("").Create(ctx, nil, "/apps", root))
			conn, other := connect("/apps"), connect("/apps")
			must(t, conn.Create(ctx, c.data, root))
			must(t, conn.Create(ctx, nil, "/zklab-notes", root+"0"))
			must(t, conn.Create(ctx, nil, root+"/0", root+"/0/c0", root+cmp.Or(c.child, "/1")))
			before := ensemble.Paths()

			s := Survey{Conn: conn, Watch: time.Millisecond, Idle: c.idle}
			var judged atomic.Bool
			written := make(chan struct{})
			go func() {
				defer close(written)
				for c.written != "" && !judged.Load() {
					_, _ = other.Set(ctx, c.written, c.data, wire.AnyVersion)
				}
			}()
			if c.written != "" {
				s.Watch = 500 * time.Millisecond
			}
			paths, err := s.List(ctx)
			must(t, err)
			roots, err := s.Judge(ctx, paths)
			judged.Store(true)
			<-written
			if err != nil || len(roots) != 1 || roots[0].State != c.want {
				t.Fatalf("got %+v and %v, want %s", roots, err, c.want)
			}
			err = s.Remove(ctx, roots[0])
			want := before
			if c.want == Dead || c.want == Unknown {
				must(t, err)
				want = []string{"/", "/apps", "/apps" + root + "0", "/apps/zklab-notes", root, wire.ConfigPath}
			}
			if got := ensemble.Paths(); !slices.Equal(got, want) {
				t.Errorf("the nodes are %v, want %v", got, want)
			}
		})
	}
}

func TestExpiringEphemeralsAreNoSignOfLife(t *testing.T) {
	with := func(cversion, children int32) Root {
		return Root{marker: new(marker), stats: map[string]wire.Stat{"/0": {Cversion: cversion, NumChildren: children}}}
	}
	before, expired, created := with(5, 5), with(8, 2), with(6, 6)
	if expired.changedSince(before) || !created.changedSince(before) {
		t.Error("creates, and only those, should count as a change")
	}
}

func TestRootThatComesBackToLifeIsLeftAlone(t *testing.T) {
	ensemble, ctx, root := fake.Start(t, fake.Options{}), t.Context(), New()
	conn, err := client.Connect(ctx, client.Ensemble{Servers: ensemble.Addresses()})
	must(t, err)
	defer conn.Close()
	data, err := json.Marshal(marker{Root: root, Heartbeat: true})
	must(t, err)
	must(t, conn.Create(ctx, data, root))
	s := Survey{Conn: conn}
	roots, err := s.Judge(ctx, []string{root})
	must(t, err)
	_, err = conn.Set(ctx, root, data, wire.AnyVersion)
	must(t, err)
	err = s.Remove(ctx, roots[0])
	if roots[0].State != Dead || err == nil || !slices.Contains(ensemble.Paths(), root) {
		t.Errorf("removing %+v gave %v", roots[0], err)
	}
}
