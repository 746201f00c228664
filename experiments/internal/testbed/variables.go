package testbed

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"os/exec"
	"path"
	"strconv"
	"strings"

	"github.com/kballard/go-shellquote"

	"zklab/ansible"
	"zklab/experiments/internal/agent"
)

// connectSeconds is how long SSH tries to reach a host, unless the inventory says otherwise.
const connectSeconds = 20

// text is a value of the inventory: a string, one that Ansible has marked unsafe, or else its JSON.
type text string

func (t *text) UnmarshalJSON(data []byte) error {
	var marked struct {
		Text *string `json:"__ansible_unsafe"`
	}
	if json.Unmarshal(data, &marked) == nil && marked.Text != nil {
		*t = text(*marked.Text)
	} else if json.Unmarshal(data, (*string)(t)) != nil {
		*t = text(data)
	}
	return nil
}

// variables are those of one host.
type variables map[string]text

// reader keeps the first mistake among the variables that it reads.
type reader struct {
	variables
	err error
}

// get returns the first of some variables that is set, or else the playbook's default for it.
func (r *reader) get(names ...string) string {
	for _, name := range names {
		if value := string(r.variables[name]); strings.Contains(value, "{{") {
			r.err = cmp.Or(r.err, fmt.Errorf("%s is a template, which only a playbook fills in; write its value out", name))
		} else if value != "" {
			return value
		}
	}
	return ansible.Default(names[0])
}

func (r *reader) number(name string, least, most float64) float64 {
	value, err := strconv.ParseFloat(r.get(name), 64)
	if err != nil || !(value >= least && value <= most) {
		r.err = cmp.Or(r.err, fmt.Errorf("%s is %q, and must be a number from %.0f to %.0f", name, r.get(name), least, most))
	}
	return value
}

func (r *reader) folder(disk string) string {
	if !path.IsAbs(r.get(disk)) {
		r.err = cmp.Or(r.err, fmt.Errorf("%s is %q, and must be a path that begins with /", disk, r.get(disk)))
	}
	return path.Join(r.get(disk), ansible.Folder)
}

func (r *reader) words(name string) []string {
	words, err := shellquote.Split(r.get(name))
	if err != nil {
		r.err = cmp.Or(r.err, fmt.Errorf("%s: %w", name, err))
	}
	return words
}

func newHost(name string, given variables, serves bool) (*Host, error) {
	r := &reader{variables: given}
	destination := cmp.Or(r.get("ansible_host", "ansible_ssh_host"), name)
	words := []string{r.get("zklab_binary"), agent.Command}
	switch connection := r.get("ansible_connection"); connection {
	case "local", "ansible.builtin.local":
	case "", "ssh", "ansible.builtin.ssh", "smart":
		words = r.ssh(destination, words)
	default:
		return nil, fmt.Errorf("ansible_connection is %s, and zklab has only ssh and local", connection)
	}
	h := &Host{Name: name, serves: serves, command: func() *exec.Cmd { return exec.Command(words[0], words[1:]...) }}
	if serves {
		h.address, h.Apache = cmp.Or(r.get("zklab_address"), destination), r.get("zklab_apache_home")
		h.site = agent.Site{
			Port:    uint16(r.number("zklab_port", 1024, math.MaxUint16-3)),
			DataDir: r.folder("zklab_snapshot_disk"), LogDir: r.folder("zklab_log_disk"),
		}
		h.freeBytes = uint64(r.number("zklab_free_gib", 0, 1e9) * (1 << 30))
	}
	return h, r.err
}

// ssh returns the words that run a command on a host. The user's own configuration
// supplies the rest: keys, jump hosts and the check of host keys.
func (r *reader) ssh(destination string, command []string) []string {
	// No prompt can be answered for fifty hosts, a terminal would mangle the calls, and an agent has no use for the user's keys.
	words := []string{"ssh", "-T", "-a", "-x", "-o", "BatchMode=yes", "-o", "ClearAllForwardings=yes", "-l", r.get("zklab_user")}
	if port := r.get("ansible_port", "ansible_ssh_port"); port != "" {
		words = append(words, "-p", port)
	}
	if key := r.get("ansible_ssh_private_key_file", "ansible_private_key_file"); key != "" {
		words = append(words, "-i", key)
	}
	for _, name := range []string{"ansible_ssh_args", "ansible_ssh_common_args", "ansible_ssh_extra_args"} {
		words = append(words, r.words(name)...)
	}
	// Of two values for an option, SSH takes the first.
	return append(words, "-o", fmt.Sprint("ConnectTimeout=", connectSeconds), "--", destination, shellquote.Join(command...))
}
