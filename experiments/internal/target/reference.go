package target

import (
	"bytes"
	"context"
	"os"
	"os/exec"

	"zklab/internal/zookey"
	"zklab/loadgen"
)

// Reference is zklab's own server. Its home is a zklab binary.
type Reference struct{ ZooKeeper }

// Name is reference.
func (Reference) Name() Name { return "reference" }

// Options are none.
func (Reference) Options() []Option { return nil }

// Lacks is empty, since experiments are made for this server.
func (Reference) Lacks(Program, loadgen.Config) string { return "" }

// Ignores warns of keys that only Apache reads.
func (Reference) Ignores(p Program) []string {
	return reader{
		title: "the reference server",
		reads: func(k zookey.Key) bool { return k.Reference },
		always: map[string]string{
			"leaderServes": "yes", "leader.nodelay": "true", "follower.nodelay": "true",
			"localSessionsEnabled": "false", "readonlymode.enabled": "false", "syncEnabled": "true",
			"audit.enable": "false", "enforceQuota": "false", "enforce.auth.enabled": "false",
			"sessionRequireClientSASLAuth": "false", "quorum.auth.enableSasl": "false",
		},
	}.ignores(p)
}

// IsHome runs the file, to see whether it calls itself zklab.
func (Reference) IsHome(ctx context.Context, path string) bool {
	version, err := exec.CommandContext(ctx, path, "--version").Output()
	return err == nil && bytes.HasPrefix(version, []byte("zklab version "))
}

// Inspect finds nothing, since a host that has an agent has the server too.
func (Reference) Inspect(Program) ([]string, error) { return nil, nil }

// Command runs this binary, unless the program names another.
func (Reference) Command(p Program) ([]string, error) {
	if p.Home != "" {
		return []string{p.Home, "server"}, nil
	}
	own, err := os.Executable()
	return []string{own, "server"}, err
}

// Configure adds the keys that only this server has.
func (r Reference) Configure(s Server) string {
	config := r.ZooKeeper.Configure(s)
	if s.Joining {
		// It must back no candidate until it has synced.
		config += "joinEnsemble=true\n"
	}
	if _, set := s.Settings["preAllocZeros"]; s.EmulatedDisk && !set {
		// It would pay for the zeros and gain nothing, where Apache pays nothing for the blocks that it allocates.
		config += "preAllocZeros=false\n"
	}
	return config
}
