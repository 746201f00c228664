package agent

import (
	"io"
	"net"
	"slices"
	"testing"
	"time"
)

func TestRoundTripsSayAWordEachTime(t *testing.T) {
	server, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	words := make(chan string, 3)
	go func() {
		for conn, err := server.Accept(); err == nil; conn, err = server.Accept() {
			word, _ := io.ReadAll(io.LimitReader(conn, 4))
			words <- string(word)
			conn.Close()
		}
	}()
	probe := RoundTripProbe{server.Addr().String(), cap(words)}
	var trips []time.Duration
	must(t, new(service).RoundTrips(probe, &trips))
	if len(trips) != probe.Count || slices.Min(trips) <= 0 {
		t.Errorf("got %v", trips)
	}
	for range probe.Count {
		if word := <-words; word != "srvr" {
			t.Errorf("the server heard %q", word)
		}
	}
	server.Close()
	if new(service).RoundTrips(probe, &trips) == nil {
		t.Error("a closed port gave round trips")
	}
}
