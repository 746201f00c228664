package testbed

import (
	"bytes"
	"cmp"
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"zklab/ansible"
)

// describeAction is run by Ansible for each host. Asking Ansible is the only way to agree with it,
// as a setting has up to eight sources, whose order is not the same in all releases.
//
//go:embed describe.py
var describeAction []byte

// sshOptions has the options of Ansible's ssh connection that bear on a run, each with the one
// variable under which it is then known here.
var sshOptions = map[string]string{
	"host":                 "ansible_host",
	"port":                 "ansible_port",
	"private_key_file":     "ansible_ssh_private_key_file",
	"host_key_checking":    "ansible_host_key_checking",
	"timeout":              "ansible_ssh_timeout",
	"reconnection_retries": "ansible_ssh_retries",
	"ssh_executable":       "ansible_ssh_executable",
	"ssh_args":             "ansible_ssh_args",
	"ssh_common_args":      "ansible_ssh_common_args",
	"ssh_extra_args":       "ansible_ssh_extra_args",
	"pkcs11_provider":      "ansible_ssh_pkcs11_provider",
}

// playbookVariables are those that a run shares with the playbook.
var playbookVariables = append([]string{
	"zklab_user", "zklab_binary", "zklab_address", "zklab_port",
	"zklab_log_disk", "zklab_snapshot_disk", "zklab_free_gib",
}, homeVariables()...)

// description is the answer for one host.
type description struct {
	Host   string
	Values variables
	// Failures says of some variables why their templates could not be filled in.
	Failures map[string]string
}

// describe asks Ansible for the settings of the hosts in some groups.
func describe(ctx context.Context, file string, groups ...string) (map[string]description, error) {
	dir, err := os.MkdirTemp("", "zklab-ansible-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	if err := writeQuestion(dir); err != nil {
		return nil, err
	}
	// A run uses no password, so none need be typed, or taken from a vault.
	env := []string{
		"ANSIBLE_ACTION_PLUGINS=" + dir, "ANSIBLE_ASK_PASS=false", "ANSIBLE_BECOME_ASK_PASS=false",
		"ANSIBLE_STRATEGY=linear", "ANSIBLE_LOAD_CALLBACK_PLUGINS=false", "ANSIBLE_HOST_PATTERN_MISMATCH=ignore",
	}
	args := []string{"--inventory=" + file, "--module-name=zklab_describe", `--extra-vars={"ansible_become": false}`}
	for _, name := range slices.Concat(passwordVariables, []string{"ansible_become_password", "ansible_become_pass"}) {
		args = append(args, "--extra-vars="+name+"=")
	}
	if output, err := runAnsible(ctx, env, "ansible", append(args, strings.Join(groups, ":"))...); err != nil {
		// The action reports each host that it has described as skipped.
		lines := slices.DeleteFunc(strings.Split(string(output), "\n"), func(line string) bool {
			return line == "" || strings.HasSuffix(line, "| SKIPPED")
		})
		return nil, errors.New(strings.Join(append([]string{err.Error()}, lines...), "\n"))
	}
	return readAnswers(dir)
}

func writeQuestion(dir string) error {
	defaults := map[string]string{}
	for _, name := range playbookVariables {
		defaults[name] = ansible.Default(name)
	}
	question, err := json.Marshal(struct{ Options, Defaults map[string]string }{sshOptions, defaults})
	if err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(dir, "question.json"), question, 0o600); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, "zklab_describe.py"), describeAction, 0o600)
}

func readAnswers(dir string) (map[string]description, error) {
	files, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	answers := map[string]description{}
	for _, file := range files {
		if filepath.Ext(file.Name()) != ".answer" {
			continue
		}
		data, err := os.ReadFile(filepath.Join(dir, file.Name()))
		if err != nil {
			return nil, err
		}
		var d description
		if err := json.Unmarshal(data, &d); err != nil {
			return nil, fmt.Errorf("cannot read what Ansible says of a host: %w", err)
		}
		answers[d.Host] = d
	}
	return answers, nil
}

// runAnsible runs one of Ansible's programs as the user would, in the working directory and with the
// environment, since those decide which ansible.cfg counts. It returns the standard output.
func runAnsible(ctx context.Context, env []string, program string, args ...string) ([]byte, error) {
	var stderr bytes.Buffer
	command := exec.CommandContext(ctx, program, args...)
	always := []string{"ANSIBLE_INVENTORY_UNPARSED_FAILED=true", "ANSIBLE_NOCOLOR=true", "ANSIBLE_VERBOSITY=0"}
	command.Env = slices.Concat(os.Environ(), always, env)
	command.Stderr = &stderr
	output, err := command.Output()
	switch {
	case errors.Is(err, exec.ErrNotFound):
		return nil, fmt.Errorf("reading an inventory needs the program %s; install Ansible (apt install ansible-core)",
			program)
	case err != nil:
		why := cmp.Or(strings.TrimSpace(stderr.String()), err.Error())
		return output, fmt.Errorf("%s cannot read it:\n%s", program, why)
	}
	return output, nil
}
