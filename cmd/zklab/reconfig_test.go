package main

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"zklab/internal/client/fake"
)

// administer runs a command in this process.
func administer(t *testing.T, args ...string) (stdout string, err error) {
	var out strings.Builder
	root := rootCommand()
	root.SetOut(&out)
	root.SetArgs(args)
	err = root.ExecuteContext(t.Context())
	return out.String(), err
}

func TestReconfigAndConfigOverTLS(t *testing.T) {
	serverTLS, pem := fake.MutualTLS(t)
	servers := fake.Start(t, fake.Options{Servers: 2, TLS: serverTLS, Auth: "super:secret"}).Addresses()
	connection := []string{"--connect", strings.Join(servers, ","), "--tls-ca", pem, "--tls-cert", pem}
	reconfig := append([]string{"reconfig", "--remove", "2", "--add", "server.3=zk3:1:2;3", "--version", "100000000"}, connection...)

	_, err := administer(t, append(reconfig, "--auth", "super:mistaken")...)
	if text := fmt.Sprint(err); !strings.Contains(text, "NoAuth") || strings.Contains(text, "mistaken") || errors.As(err, new(usageError)) {
		t.Errorf("a wrong password gave %v", err)
	}
	t.Setenv(authVariable, "super:secret")
	changed, err := administer(t, reconfig...)
	config, safe, _ := strings.Cut(changed, "# ")
	if err != nil || safe != "server 2 (127.0.0.1) is removed and safe to stop\n" {
		t.Fatalf("got %q and %v", changed, err)
	}

	if got, err := administer(t, append([]string{"config"}, connection...)...); got != config {
		t.Errorf("got %q and %v, want %q", got, err, config)
	}
	_, version, _ := strings.Cut(strings.TrimSpace(config), "version=")
	if got, err := administer(t, append([]string{"config", "--clients"}, connection...)...); got != version+" "+servers[0]+",zk3:3\n" {
		t.Errorf("got %q and %v", got, err)
	}
}

func TestAdministrationRefusesBadUsageBeforeConnecting(t *testing.T) {
	server := fake.Start(t, fake.Options{}).Servers[0]
	for _, line := range []string{
		"config",
		"config --connect ADDRESS:1",
		"config --connect ADDRESS --auth secret",
		"config --connect ADDRESS --tls-ca missing.pem",
		"config --connect ADDRESS --session-timeout 0s",
		"reconfig --connect ADDRESS",
		"reconfig --connect ADDRESS --remove 1 --version=",
		"reconfig --connect ADDRESS --file missing.cfg",
	} {
		_, err := administer(t, strings.Fields(strings.ReplaceAll(line, "ADDRESS", server.Address))...)
		if _, accepted := server.Connections(); !errors.As(err, new(usageError)) || accepted > 0 {
			t.Errorf("%s: got %v after %d connections", line, err, accepted)
		}
	}
}
