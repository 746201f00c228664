package agent

import (
	"fmt"
	"io"
	"net"
	"time"
)

const (
	// handshakePatience outlasts two lost packets, and answerPatience is for a server that is frozen.
	handshakePatience, answerPatience = 5 * time.Second, time.Second
	// politeWord is the one four-letter word that every server answers, whatever its settings.
	politeWord = "srvr"
)

// RoundTripProbe is the argument of Client.RoundTrips.
type RoundTripProbe struct {
	Address string
	Count   int
}

// RoundTrips times TCP handshakes, one after another, from the agent's host to a server's client port.
// The server's kernel answers them, so they do not depend on how busy the server is.
func (c *Client) RoundTrips(address string, count int) ([]time.Duration, error) {
	return call[[]time.Duration](c, "RoundTrips", RoundTripProbe{address, count})
}

// RoundTrips is the agent's side of Client.RoundTrips.
func (*service) RoundTrips(probe RoundTripProbe, trips *[]time.Duration) error {
	// A name is looked up once, outside the times.
	address, err := net.ResolveTCPAddr("tcp", probe.Address)
	if err != nil {
		return fmt.Errorf("cannot time a round trip: %w", err)
	}
	for range probe.Count {
		trip, err := roundTrip(address.String())
		if err != nil {
			return fmt.Errorf("cannot time a round trip: %w", err)
		}
		*trips = append(*trips, trip)
	}
	return nil
}

func roundTrip(address string) (time.Duration, error) {
	began := time.Now()
	conn, err := net.DialTimeout("tcp", address, handshakePatience)
	if err != nil {
		return 0, err
	}
	defer conn.Close()
	trip := time.Since(began)
	// The kernel's figure leaves out how long this process took to wake.
	if measured := handshakeTime(conn.(*net.TCPConn)); measured > 0 {
		trip = measured
	}
	// Apache warns of a client that leaves without a word, or before the answer. The time stands whatever comes of it.
	_ = conn.SetDeadline(time.Now().Add(answerPatience + 2*trip))
	_, _ = io.WriteString(conn, politeWord)
	_, _ = io.Copy(io.Discard, conn)
	return trip, nil
}
