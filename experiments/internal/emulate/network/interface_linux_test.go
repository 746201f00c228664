package network

import (
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

// Each of many connections keeps a few frames in its host's queue. Datagrams stand in for those
// here, because a UDP socket can be told of a frame that the queue refused, and TCP hides that.
func TestAFullLinkDropsNothingOfItsOwnHostsConnections(t *testing.T) {
	const variable = "ZKLAB_TEST_ISOLATED"
	if os.Getenv(variable) == "" {
		if err := Probe(); err != nil {
			t.Skip(err)
		}
		command := ownCommand("test")
		command.Args = append(command.Args, "-test.run", t.Name())
		command.Env = append(os.Environ(), variable+"=1")
		Isolate(command)
		if output, err := command.CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, output)
		}
		return
	}

	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	_, err := openPort(Port{Hosts: 2})
	must(err)
	must(Shape(Network{Rates: []Rate{Mbit, Mbit}}.Link(0, Fault{})))
	const connections, framesEach = 250, 3
	peer := &unix.SockaddrInet4{Addr: Address(1).As4(), Port: 2181}
	payload := make([]byte, 1448)
	for connection := range connections {
		socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
		must(err)
		must(unix.SetsockoptInt(socket, unix.IPPROTO_IP, unix.IP_RECVERR, 1))
		for range framesEach {
			if err := unix.Sendto(socket, payload, 0, peer); err != nil {
				t.Fatalf("connection %d of %d found no room: %v", connection+1, connections, err)
			}
		}
		must(unix.Close(socket))
	}
}
