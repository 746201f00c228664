package testbed

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/kballard/go-shellquote"
)

// connectSecondsLeast is above Ansible's default, since a run logs in to several hosts at once.
const connectSecondsLeast = 20

// passwordVariables are the names of the password that Ansible logs in with.
var passwordVariables = []string{"ansible_password", "ansible_ssh_pass", "ansible_ssh_password"}

// secretVariables hold what Ansible can log in with, and a run cannot.
var secretVariables = append([]string{"ansible_private_key", "ansible_ssh_private_key"}, passwordVariables...)

// ssh returns the words that run a command on a host. Of two values for an option SSH takes the
// first, so what a run insists on comes first, and the rest is in the order that Ansible gives it.
func (r *reader) ssh(destination string, command []string) []string {
	early := r.words("ansible_ssh_args")
	late := slices.Concat(r.words("ansible_ssh_common_args"), r.words("ansible_ssh_extra_args"))

	words := []string{"ssh"}
	if program := r.get("ansible_ssh_executable"); program != "" {
		words[0] = program
	}
	option := func(text string) { words = append(words, "-o", text) }
	// No prompt can be answered for fifty hosts, and no process may outlast the run.
	option("BatchMode=yes")
	option("PreferredAuthentications=gssapi-with-mic,gssapi-keyex,hostbased,publickey")
	option("ClearAllForwardings=yes")
	option("ControlMaster=no")
	if slices.ContainsFunc(slices.Concat(early, late), isSharedByUsers) {
		option("ControlPath=none")
	}
	words = append(words, "-l", r.get("zklab_user"))

	words = append(words, early...)
	if r.get("ansible_host_key_checking") == "False" {
		option("StrictHostKeyChecking=no")
	}
	if port := r.get("ansible_port"); port != "" {
		words = append(words, "-p", port)
	}
	if key := r.get("ansible_ssh_private_key_file"); key != "" {
		// Unlike -i, this takes tokens such as %h.
		option(`IdentityFile="` + key + `"`)
	}
	if seconds, err := strconv.Atoi(r.get("ansible_ssh_timeout")); err == nil {
		option(fmt.Sprint("ConnectTimeout=", max(seconds, connectSecondsLeast)))
	}
	words = append(words, late...)

	// Ansible compresses by default, which would take processor time from the hosts under test.
	words = slices.DeleteFunc(words, func(word string) bool { return word == "-C" })
	// A terminal would mangle the calls, and an agent has no use for the user's keys.
	// Of these flags and their opposites, SSH takes the last.
	return append(words, "-T", "-a", "-x", "--", destination, shellquote.Join(command...))
}

var userToken = regexp.MustCompile(`%[rC]`)

// isSharedByUsers reports whether an argument names a master connection without its user.
// The playbook's may still be open, and the agent would then run as Ansible's login.
func isSharedByUsers(word string) bool {
	return strings.Contains(strings.ToLower(word), "controlpath") && !userToken.MatchString(word)
}

// keyAdvice says what to do about a host that takes none of the keys, and
// names a way of logging in that Ansible has and a run lacks.
func (r *reader) keyAdvice() string {
	lacks := "no password"
	for _, name := range secretVariables {
		if r.variables[name] != "" {
			lacks = "cannot use " + name
		}
	}
	if r.get("ansible_ssh_pkcs11_provider") != "" {
		lacks = "cannot use ansible_ssh_pkcs11_provider"
	}
	return fmt.Sprintf("a run logs in as %s with a key, and %s; authorize one (zklab_authorized_keys does, "+
		"for a user that the playbook makes), and give it to ssh-agent or ansible_ssh_private_key_file",
		r.get("zklab_user"), lacks)
}

// unreadSettings returns advice if there is an ansible.cfg beside the inventory, and Ansible has read another or none.
func unreadSettings(inventory, read string) string {
	beside := filepath.Join(filepath.Dir(inventory), "ansible.cfg")
	found, err := os.Stat(beside)
	if err != nil {
		return ""
	}
	if used, err := os.Stat(read); err == nil && os.SameFile(found, used) {
		return ""
	}
	return fmt.Sprintf("Ansible has not read %s; if the playbook did, run zklab in the folder where you ran that, "+
		"or set ANSIBLE_CONFIG", beside)
}
