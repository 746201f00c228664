package ansible

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestDefaultsAreThePlaybooks(t *testing.T) {
	for variable, want := range map[string]string{"zklab_user": "zklab", "zklab_port": "21810", "zklab_address": "", "ansible_host": ""} {
		if got := Default(variable); got != want {
			t.Errorf("%s is %q", variable, got)
		}
	}
}

func TestWriteLosesNothingOfTheUsers(t *testing.T) {
	dir := t.TempDir()
	edit := func(name string) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte("mine"), 0o666); err != nil {
			t.Fatal(err)
		}
		return path
	}
	binary, inventory := edit("binary"), edit("hosts.ini")
	if err := Write(dir, binary); err != nil {
		t.Fatal(err)
	}
	if err := Write(dir, binary); err != nil {
		t.Errorf("a second time: %v", err)
	}
	playbook := edit("install.yml")
	if err := Write(dir, binary); err == nil || !strings.Contains(err.Error(), "install.yml differs") {
		t.Errorf("got %v", err)
	}
	for _, path := range []string{inventory, playbook} {
		if text, _ := os.ReadFile(path); string(text) != "mine" {
			t.Errorf("%s is now %.20q", path, text)
		}
	}
}
