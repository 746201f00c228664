//go:build interop

package interop

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"zklab/internal/client"
	"zklab/internal/testensemble"
)

// TestGuestOfApache runs loads that could harm an ensemble, or be misread, on one that zklab did not start.
func TestGuestOfApache(t *testing.T) {
	e := startApache(t, 3)
	conn, err := client.Connect(t.Context(), client.Ensemble{Servers: addresses(e)})
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	// Under this chroot, the paths of a thousand ephemeral nodes are more than Apache can read back.
	chroot := "/" + strings.Repeat("x", 3000)
	if err := conn.Create(t.Context(), nil, chroot); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		name, load, says string
		code             int
	}{
		{"ephemerals", "{clients: 1, size: 0, outstanding: 1000, mix: {createEphemeral: 1}}", "complete", 0},
		{"growth", "{clients: 2, maxGrowth: 1MiB, mix: {create: 1, createSequential: 1, createTTL: 1}}", "complete", 0},
		{"unknown opcode", "{clients: 1, workload: broadcast}", "does not implement repeatWrite", 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			dir := t.TempDir()
			file := filepath.Join(dir, "guest.yaml")
			if err := os.WriteFile(file, []byte("warmup: 0\nduration: 5s\nload: "+c.load), 0o600); err != nil {
				t.Fatal(err)
			}
			connect := strings.Join(addresses(e), ",") + chroot
			result := testensemble.Run(t, "run", file, "--connect", connect, "--out", filepath.Join(dir, "run"))
			if result.Code != c.code || !strings.Contains(result.Stdout+result.Stderr, c.says) {
				t.Error(result)
			}
			if err := conn.Sync(t.Context()); err != nil {
				t.Fatal(err)
			}
			if left, err := conn.Children(t.Context(), chroot); err != nil || len(left) > 0 {
				t.Errorf("%v are left: %v", left, err)
			}
			harmed := func(s *testensemble.Server) bool { return strings.Contains(s.Log(), "Unreasonable length") }
			if slices.ContainsFunc(e.Servers, harmed) {
				t.Error("a server could not read a transaction")
			}
		})
	}
}
