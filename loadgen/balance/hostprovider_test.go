package balance

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/go-zookeeper/zk"

	rig "zklab/internal/testensemble"
)

func TestMain(m *testing.M) { rig.Main(m) }

type silence struct{}

func (silence) Printf(string, ...any) {}

func TestHostProviderMovesASessionWithItsWatchAndNoErrors(t *testing.T) {
	if testing.Short() {
		t.Skip("builds zklab")
	}
	t.Parallel()
	e := rig.Start(t, 3)
	leader, followers := e.Roles()
	first := followers[0]
	hosts := &HostProvider{Policy: Probabilistic, MoveWithin: 10 * time.Millisecond}
	conn, _, err := zk.Connect([]string{first.Addr()}, time.Minute, zk.WithHostProvider(hosts), zk.WithDialer(hosts.Dial), zk.WithLogger(silence{}))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	_, _, created, err := conn.ExistsW("/node")
	if err != nil {
		t.Fatal(err)
	}
	session := conn.SessionID()

	var running sync.WaitGroup
	defer running.Wait()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	running.Go(func() { hosts.Follow(ctx, conn) })
	for range 4 {
		running.Go(func() {
			for ctx.Err() == nil {
				hosts.Do(func() {
					if _, err := conn.Set("/", nil, -1); err != nil {
						t.Errorf("a call failed: %v", err)
						stop()
					}
				})
			}
		})
	}
	if result := rig.Run(t, "reconfig", "--connect", leader.Addr(), "--remove", fmt.Sprint(first.ID)); result.Code != 0 {
		t.Fatal(result)
	}
	rig.Eventually(t, "the session has left the removed server", func() bool {
		return len(hosts.Route.Servers()) == 2 && !hosts.Route.Moving() && conn.Server() != first.Addr()
	})
	hosts.Do(func() { _, err = conn.Create("/node", nil, 0, zk.WorldACL(zk.PermAll)) })
	if err != nil || conn.SessionID() != session {
		t.Fatalf("got %v in session %x, which was %x", err, conn.SessionID(), session)
	}
	select {
	case event := <-created:
		if event.Type != zk.EventNodeCreated {
			t.Errorf("got %v", event)
		}
	case <-time.After(rig.Patience):
		t.Error("the watch was lost")
	}
}
