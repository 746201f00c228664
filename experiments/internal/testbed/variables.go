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
	"zklab/experiments/internal/target"
)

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
	// failures is that of the host's description.
	failures map[string]string
	err      error
}

// get returns a variable, or the playbook's default if it is not set.
func (r *reader) get(name string) string {
	if why, failed := r.failures[name]; failed && r.err == nil {
		r.err = fmt.Errorf("%s is a template that Ansible cannot fill in without facts or -e (%s); write its value out",
			name, why)
	}
	return cmp.Or(string(r.variables[name]), ansible.Default(name))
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

func newHost(name string, r *reader, serves bool) (*Host, error) {
	h := &Host{Name: name, serves: serves}
	destination := cmp.Or(r.get("ansible_host"), name)
	words := []string{r.get("zklab_binary"), agent.Command}
	switch connection := r.get("ansible_connection"); connection {
	case "local":
	case "", "ssh":
		words = r.ssh(destination, words)
		h.keyAdvice = r.keyAdvice()
		h.retries, _ = strconv.Atoi(r.get("ansible_ssh_retries")) // Ansible has checked it.
	default:
		return nil, fmt.Errorf("ansible_connection is %s, and zklab has only ssh and local", connection)
	}
	h.command = func() *exec.Cmd { return exec.Command(words[0], words[1:]...) }
	if serves {
		// SSH also takes USER@HOST.
		h.address = cmp.Or(r.get("zklab_address"), destination[strings.LastIndex(destination, "@")+1:])
		h.homes = r.homes()
		h.site = agent.Site{
			Port:    uint16(r.number("zklab_port", 1024, math.MaxUint16-3)),
			DataDir: r.folder("zklab_snapshot_disk"), LogDir: r.folder("zklab_log_disk"),
		}
		h.freeBytes = uint64(r.number("zklab_free_gib", 0, 1e9) * (1 << 30))
	}
	return h, r.err
}

// homeVariable names the installation of a target on a host, as zklab_apache_home does.
func homeVariable(name target.Name) string { return "zklab_" + string(name) + "_home" }

// homeVariables returns those of all targets.
func homeVariables() (names []string) {
	for _, name := range target.Names() {
		names = append(names, homeVariable(name))
	}
	return names
}

func (r *reader) homes() map[target.Name]string {
	homes := map[target.Name]string{}
	for _, name := range target.Names() {
		homes[name] = r.get(homeVariable(name))
	}
	return homes
}
