package cluster_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"zklab/internal/client"
	"zklab/internal/client/fake"
	rig "zklab/internal/testensemble"
)

// identity returns a PEM file with a key and a new certificate for 127.0.0.1, which is its own authority.
func identity(t *testing.T) string {
	_, path := fake.MutualTLS(t)
	return path
}

func TestSecureClientPort(t *testing.T) {
	each(t, map[string]string{"need": "need", "none": "none"}, func(t *testing.T, clientAuth string) {
		own, trusted, stranger, secure := identity(t), identity(t), identity(t), freeAddress(t)
		e := rig.Start(t, 1, fmt.Sprint("secureClientPort=", secure.Port), "secureClientPortAddress="+secure.Host,
			"ssl.keyStore.location="+own, "ssl.trustStore.location="+trusted, "ssl.clientAuth="+clientAuth)
		s := e.Servers[0]
		run := func(command string, args ...string) rig.Result {
			return rig.Run(t, append([]string{command, "--connect", secure.String()}, args...)...)
		}
		contains(t, succeeds(t, run("config", "--tls-ca", own, "--tls-cert", trusted)), s.String())
		fails(t, run("config"), 1, "TLS")
		fails(t, run("config", "--tls-ca", stranger, "--tls-cert", trusted), 1, "authority")
		for _, result := range []rig.Result{run("config", "--tls-ca", own), run("config", "--tls-ca", own, "--tls-cert", stranger)} {
			if clientAuth == "none" {
				succeeds(t, result)
			} else {
				fails(t, result, 1, "certificate")
			}
		}

		// The secure port is no part of a server line, so it stays where it is, and in zoo.cfg.
		s.Client = freeAddress(t)
		succeeds(t, run("reconfig", "--tls-ca", own, "--tls-cert", trusted, "--add", s.String()))
		awaitFiles(t, agree(t, e, s), s)
		s.Restart()
		var reader client.Ensemble
		err := reader.UseTLS(client.TLSFiles{CA: own, Cert: trusted})
		config := reader.TLS
		must(t, err)
		status, err := client.Ensemble{TLS: config}.Srvr(t.Context(), secure.String())
		must(t, err)
		equal(t, "the mode, asked through TLS", status.Mode, client.Leader)
	})
}

func TestQuorumTLSAdmitsOnlyTrustedPeers(t *testing.T) {
	t.Parallel()
	shared := identity(t)
	e := rig.Start(t, 3, "sslQuorum=true", "ssl.quorum.keyStore.location="+shared, "ssl.quorum.trustStore.location="+shared)
	leader := e.Leader()
	joiner := e.Join()
	reconfig(t, leader, "--remove", ids(leader), "--add", joiner.String())
	leader.Stop()
	members := without(e.Servers, leader)
	agree(t, e, members...)

	// The stranger trusts the ensemble, so the refusal is the ensemble's.
	for setting, reason := range map[string]string{
		"ssl.quorum.keyStore.location=" + identity(t): "certificate",
		"sslQuorum=false": "does not look like a TLS handshake",
	} {
		stranger := e.NewServer()
		stranger.Configure(append(rig.Lines(joiner, stranger), "joinEnsemble=true", setting)...)
		stranger.Start()
		joiner.AwaitLog(reason)
		neverServe(t, stranger)
		stranger.Stop()
	}
	agree(t, e, members...)
}

func TestMissingKeyStoreStopsTheStart(t *testing.T) {
	t.Parallel()
	absent := filepath.Join(t.TempDir(), "absent.pem")
	s := standalone(t, fmt.Sprint("secureClientPort=", freeAddress(t).Port), "ssl.clientAuth=none", "ssl.keyStore.location="+absent)
	fails(t, s.Run(), 2, absent)
	must(t, os.WriteFile(absent, []byte("no key"), 0o600))
	fails(t, s.Run(), 2, "ssl.keyStore.location")
}
