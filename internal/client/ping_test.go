package client_test

import (
	"testing"

	"zklab/internal/client"
	"zklab/internal/client/fake"
	"zklab/internal/wire"
)

func TestUnaskedPingRepliesAreSkipped(t *testing.T) {
	always := func(wire.Op) fake.Fault { return fake.PingFirst }
	servers := fake.Start(t, fake.Options{Auth: "user:secret", Fault: always})
	digest, _ := client.ParseDigest("user:secret")
	conn, err := client.Connect(t.Context(), client.Ensemble{Servers: servers.Addresses(), Auth: digest})
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if err := conn.Create(t.Context(), nil, "/a", "/a/b", "/a/c"); err != nil {
		t.Fatal(err)
	}
	if _, accepted := servers.Servers[0].Connections(); accepted != 1 {
		t.Errorf("it took %d connections", accepted)
	}
}
