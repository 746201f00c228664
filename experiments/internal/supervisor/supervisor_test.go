package supervisor

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"zklab/internal/membership"
)

func TestAKilledServerKeepsItsPortsAndUsage(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	s := &service{root: t.TempDir(), servers: map[membership.ID]*server{}}
	var place Place
	must(s.Reserve(1, &place))
	must(s.Start(Launch{ID: 1, Command: []string{"sleep", "600"}, Log: filepath.Join(t.TempDir(), "log")}, nil))
	usage := map[membership.ID]Usage{}
	must(s.Usage(true, &usage))
	peak := usage[1].PeakBytes

	var exit string
	must(s.Signal(Signal{1, syscall.SIGKILL}, nil))
	must(s.Wait(1, &exit))
	must(s.Usage(true, &usage))
	if exit != "signal: killed" || peak == 0 || usage[1].PeakBytes != peak {
		t.Errorf("exit %q, peak %d and then %d", exit, peak, usage[1].PeakBytes)
	}
	if guard, err := net.Listen("tcp", fmt.Sprint(Loopback, ":", place.Quorum-1)); err == nil {
		guard.Close()
		t.Error("another run could take the ports")
	}

	must(s.close())
	if _, err := os.Stat(place.Dir); !os.IsNotExist(err) {
		t.Errorf("the data is left: %v", err)
	}
}
