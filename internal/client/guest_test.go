package client_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"zklab/internal/client"
	"zklab/internal/client/fake"
	"zklab/internal/wire"
)

func TestServerWithoutAQuorumIsNotTakenForAFullOne(t *testing.T) {
	for state, want := range map[fake.State]string{fake.ReadOnly: "read-only", fake.Rejecting: "no quorum"} {
		ensemble := fake.Start(t, fake.Options{})
		ensemble.Servers[0].Set(state)
		_, err := client.Connect(t.Context(), client.Ensemble{Servers: ensemble.Addresses()})
		wantError(t, err, want)
		if strings.Contains(fmt.Sprint(err), "maxClientCnxns") {
			t.Error(err)
		}
		ensemble.Servers[0].Set(fake.Serving)
		connect(t, ensemble)
	}
}

func TestUnknownOpcodeIsNamed(t *testing.T) {
	conn := connect(t, fake.Start(t, fake.Options{Fault: once(wire.OpGetData, fake.UnknownOp)}))
	_, err := conn.Config(t.Context())
	wantError(t, err, "does not know the operation getData")
}

func TestEndlessThrottlingIsGivenUpAfterFewAttempts(t *testing.T) {
	if testing.Short() {
		t.Skip("waits for three session timeouts")
	}
	t.Parallel()
	var attempts int
	ensemble := fake.Start(t, fake.Options{Refuse: func(op wire.Op) wire.Code {
		if op != wire.OpSync {
			return wire.OK
		}
		attempts++
		return wire.ThrottledOp
	}})
	e := client.Ensemble{Servers: ensemble.Addresses(), SessionTimeout: time.Second}
	conn, err := client.Connect(t.Context(), e)
	must(t, err)
	defer conn.Close()
	if err := conn.Sync(t.Context()); !errors.Is(err, wire.ThrottledOp) || attempts < 2 || attempts > 12 {
		t.Errorf("got %v after %d attempts", err, attempts)
	}
}

func TestPacedCallsKeepToTheirRate(t *testing.T) {
	conn := connect(t, fake.Start(t, fake.Options{}))
	conn.Pace(1000)
	began := time.Now()
	_, err := conn.Stats(t.Context(), make([]string, 120))
	must(t, err)
	if took := time.Since(began); took < 100*time.Millisecond {
		t.Errorf("120 requests took %s", took)
	}
}

func TestWideParentIsThinnedOutBeforeItIsListed(t *testing.T) {
	if testing.Short() {
		t.Skip("makes 70,000 nodes")
	}
	t.Parallel()
	var deletes, deletesAtListing int
	ensemble := fake.Start(t, fake.Options{Fault: func(op wire.Op) fake.Fault {
		if op == wire.OpDelete {
			deletes++
		} else if op == wire.OpGetChildren && deletesAtListing == 0 {
			deletesAtListing = deletes + 1
		}
		return fake.None
	}})
	conn, nodes := connect(t, ensemble), []string{"/wide", "/wide/other", "/wide/other/deep"}
	for i := range 70_000 {
		nodes = append(nodes, fmt.Sprintf("/wide/c%d", i))
	}
	must(t, conn.Create(t.Context(), nil, nodes...))
	must(t, conn.DeleteTree(t.Context(), "/wide", "s%010d", "c%d"))
	if paths := ensemble.Paths(); len(paths) != 2 || deletesAtListing < 10_000 {
		t.Errorf("%d nodes are left, and the first listing came after %d deletes", len(paths), deletesAtListing)
	}
}
