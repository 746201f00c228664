package network

import (
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

func TestAnIsolatedProcessHasMountsOfItsOwn(t *testing.T) {
	const variable = "ZKLAB_TEST_MOUNT"
	if dir := os.Getenv(variable); dir != "" {
		if err := unix.Mount("tmpfs", dir, "tmpfs", 0, ""); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(filepath.Join(dir, "file"), nil, 0o600); err != nil {
			t.Fatal(err)
		}
		return
	}
	if err := Probe(); err != nil {
		t.Skip(err)
	}
	dir, command := t.TempDir(), ownCommand("test")
	command.Args = append(command.Args, "-test.run", t.Name())
	command.Env = append(os.Environ(), variable+"="+dir)
	Isolate(command)
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	if seen, _ := os.ReadDir(dir); len(seen) > 0 {
		t.Errorf("the mount shows outside: %v", seen)
	}
}
