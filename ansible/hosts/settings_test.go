//go:build hosts

package hosts

import (
	"os"
	"path/filepath"
	"testing"
)

// testAnsiblesSettings reaches the hosts by nothing but what Ansible's own settings say.
func testAnsiblesSettings(t *testing.T) {
	file := write(t, "hosts.ini", `
[servers]
first number=1 ansible_port=23 ansible_ssh_port=22
[clients]
second number=2 ansible_ssh_common_args='-o "ProxyCommand=ssh -F `+top+`/ssh_config -W %h:%p {{ ansible_user }}@server1"'
[all:vars]
ansible_host=192.0.2.{{ number }}
ansible_user=admin
zklab_log_disk=/mnt/snapshots
zklab_snapshot_disk={{ zklab_log_disk }}
`)
	must(t, os.WriteFile(filepath.Join(filepath.Dir(file), "ansible.cfg"), []byte(`
[defaults]
private_key_file = `+top+`/key
host_key_checking = false
[ssh_connection]
ssh_args = -F /dev/null -o UserKnownHostsFile=/dev/null -o ControlMaster=auto -o ControlPersist=20 -o ControlPath=/run/%h
`), 0o666))
	steady := []string{
		zklab, "run", "steady", "--inventory", file, "--set", "servers=1", "--set", "warmup=0",
		"--set", "duration=1s", "--set", "load.rate=100", "--out",
	}
	wantText(t, run(t, 1, append(steady, filepath.Join(t.TempDir(), "run"))...), `Ansible has not read .*/ansible.cfg`)
	t.Chdir(filepath.Dir(file))
	// This leaves master connections of Ansible's login open, which the run must not take.
	run(t, 0, "ansible", "all", "-i", file, "-m", "raw", "-a", "true")
	wantText(t, run(t, 0, append(steady, filepath.Join(t.TempDir(), "run"))...), `^steady: complete`)
	wantNothingLeft(t)
}
