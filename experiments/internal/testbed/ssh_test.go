package testbed

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"zklab/experiments/internal/agent"
)

// lab makes a working directory with some files, in which Ansible sees nothing of the user's.
func lab(t *testing.T, files map[string]string) {
	t.Helper()
	if testing.Short() {
		t.Skip("Ansible takes a second to start")
	}
	for _, program := range []string{"ansible", "ssh"} {
		if _, err := exec.LookPath(program); err != nil {
			t.Skip(err)
		}
	}
	dir := t.TempDir()
	t.Chdir(dir)
	t.Setenv("HOME", dir)
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "ANSIBLE_") {
			t.Setenv(name, "")
			os.Unsetenv(name)
		}
	}
	for name, text := range files {
		if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
			t.Fatal(err)
		}
		mode := os.FileMode(0o600)
		if strings.HasPrefix(text, "#!") {
			mode = 0o700
		}
		if err := os.WriteFile(name, []byte(text), mode); err != nil {
			t.Fatal(err)
		}
	}
}

func mustRead(t *testing.T, file string) *Testbed {
	t.Helper()
	bed, err := Inventory(t.Context(), file, "test", true)
	if err != nil {
		t.Fatal(err)
	}
	return bed
}

// resolved returns what SSH makes of some arguments, without connecting.
func resolved(t *testing.T, args []string) []string {
	t.Helper()
	output, err := exec.Command("ssh", slices.Concat([]string{"-G", "-F", os.DevNull}, args)...).Output()
	if err != nil {
		t.Fatalf("ssh %q: %v", args, err)
	}
	return strings.Split(string(output), "\n")
}

// The stand-in for SSH keeps the arguments that Ansible really gives it.
func TestSSHGoesWhereAnsibleSendsIt(t *testing.T) {
	lab(t, map[string]string{
		"record": "#!/bin/sh\nfor last; do :; done\nprintf '%s\\n' \"$@\" >\"$last.args\"\n",
		"ansible.cfg": `[defaults]
private_key_file = ~/my key
remote_port = 2001
remote_user = admin
host_key_checking = no
timeout = 25
[ssh_connection]
ssh_executable = ./record
ssh_args = -C -o HostKeyAlias=settings
ssh_extra_args = -o CheckHostIP=yes
`,
		"group_vars/clients.yml": `ansible_ssh_common_args: -o 'ProxyCommand=nc {{ ansible_user }} %p'`,
		"hosts.ini": `[servers]
plain
aliases ansible_port=1 ansible_ssh_port=2 ansible_host=a ansible_ssh_host=b
keys ansible_ssh_private_key_file=/first/%h ansible_private_key_file=/second ansible_ssh_host_key_checking=yes
early ansible_port=3 ansible_ssh_args='-o Port=4 -o StrictHostKeyChecking=yes'
late ansible_port=5 ansible_ssh_common_args='-p 6 -tt -o ConnectTimeout=1' ansible_ssh_timeout=40
suffix:7
[clients]
templates ansible_host='{{ inventory_hostname }}.test' ansible_port='{{ 4 + 4 }}' ansible_user=boss
`,
	})
	t.Setenv("ANSIBLE_REMOTE_PORT", "2002")
	bed := mustRead(t, "hosts.ini")
	ansible := exec.Command("ansible", "all", "-i", "hosts.ini", "-m", "raw", "-a", "{{ inventory_hostname }}")
	if output, err := ansible.CombinedOutput(); err != nil || len(bed.Hosts()) != 7 {
		t.Fatalf("%d hosts, %v: %s", len(bed.Hosts()), err, output)
	}
	ownChoices := strings.Fields(`user batchmode clearallforwardings compression requesttty
		kbdinteractiveauthentication passwordauthentication serveraliveinterval`)
	isOwnChoice := func(line string) bool { return slices.Contains(ownChoices, strings.Split(line, " ")[0]) }
	for _, h := range bed.Hosts() {
		recorded, err := os.ReadFile(h.Name + ".args")
		if err != nil {
			t.Fatal(err)
		}
		words := h.command().Args
		ours := resolved(t, words[1:])
		for _, line := range []string{"user zklab", "requesttty false", "compression no"} {
			if !slices.Contains(ours, line) || words[0] != "./record" {
				t.Errorf("%s: %q does not give %s", h.Name, words, line)
			}
		}
		ours = slices.DeleteFunc(ours, isOwnChoice)
		theirs := slices.DeleteFunc(resolved(t, strings.Split(strings.TrimSpace(string(recorded)), "\n")), isOwnChoice)
		if !slices.Equal(ours, theirs) {
			t.Errorf("%s: we give %q, and Ansible gives:\n%s", h.Name, words, recorded)
		}
	}
}

func TestTemplatesAreFilledInOrNamed(t *testing.T) {
	lab(t, map[string]string{
		"good.ini": `[servers]
a zklab_binary='/home/{{ zklab_user }}/zklab' zklab_port='{{ 2000 + 1 }}' ansible_become_password='{{ unset }}'
[clients]
b zklab_address='{{ ansible_eth0.ipv4.address }}' ansible_connection=local
`,
		"facts.ini": "[servers]\na zklab_address='{{ ansible_eth0.ipv4.address }}'\n[clients]\nb",
		"unset.ini": "[servers]\na ansible_port='{{ unset }}'\n[clients]\nb",
	})
	bed := mustRead(t, "good.ini")
	if a := bed.servers[0]; a.site.Port != 2001 || !slices.Contains(a.command().Args, "/home/zklab/zklab agent") {
		t.Errorf("got %+v and %q", a.site, a.command().Args)
	}
	if words := bed.clients[0].command().Args; words[0] != "/opt/zklab/zklab" {
		t.Errorf("got %q", words)
	}
	for file, want := range map[string]string{
		"facts.ini": "a: zklab_address is a template", "unset.ini": "'unset' is undefined",
	} {
		if _, err := Inventory(t.Context(), file, "test", true); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v", file, err)
		}
	}
}

func TestAFailedLoginNamesWhatARunLacks(t *testing.T) {
	lab(t, map[string]string{
		"deny":            "#!/bin/sh\necho 'Permission denied (publickey,password).' >&2\nexit 255\n",
		"refuse":          "#!/bin/sh\nprintf x >>tries\nexit 255\n",
		"lab/ansible.cfg": "",
		"lab/hosts.ini": `[servers]
a ansible_ssh_executable=./deny ansible_ssh_pass=hunter2
[clients]
b ansible_ssh_executable=./refuse ansible_ssh_retries=1
`,
	})
	bed := mustRead(t, "lab/hosts.ini")
	got := fmt.Sprint(bed.Open(t.Context(), bed.Hosts(), Needs{}))
	for _, want := range []string{"logs in as zklab", "cannot use ansible_ssh_pass;", "not read lab/ansible.cfg"} {
		if !strings.Contains(got, want) || strings.Contains(got, "hunter2") {
			t.Errorf("%q is not in %s", want, got)
		}
	}
	if tries, _ := os.ReadFile("tries"); string(tries) != "xx" {
		t.Errorf("the login was tried %d times", len(tries))
	}
	t.Chdir("lab")
	if advice := mustRead(t, "hosts.ini").loginAdvice; advice != "" {
		t.Errorf("in the inventory's folder: %s", advice)
	}
}

func TestAnotherUsersMasterConnectionIsNotUsed(t *testing.T) {
	for path, shared := range map[string]bool{"/tmp/%h-%p": true, "/tmp/%r@%h": false, "/tmp/%C": false} {
		r := &reader{variables: variables{"ansible_ssh_args": text("-o ControlPath=" + path)}}
		if words := r.ssh("a", []string{agent.Command}); slices.Contains(words, "ControlPath=none") != shared {
			t.Errorf("got %q", words)
		}
	}
}
