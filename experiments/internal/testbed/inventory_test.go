package testbed

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
)

func read(variables string) (*Testbed, error) {
	var list listing
	err := json.Unmarshal([]byte(`{"_meta": {"hostvars": {"-a": {`+variables+`}}}, "all": {"children": ["servers", "clients"]},
		"servers": {"hosts": ["-a"], "children": ["rack"]}, "rack": {"hosts": [{"__ansible_unsafe": "b"}, "-a"]}, "clients": {"hosts": ["b", "c"]}}`), &list)
	if err != nil {
		return nil, err
	}
	return list.testbed(true)
}

func TestAnInventoryGivesHostsAndTheirCommands(t *testing.T) {
	bed, err := read(`"ansible_port": 2222, "ansible_ssh_common_args": "-o 'ProxyCommand=a b'", "zklab_binary": "/my tools/$zklab", "other": ["{{ x }}"]`)
	if err != nil {
		t.Fatal(err)
	}
	if b := bed.servers[1]; len(bed.Hosts()) != 3 || b != bed.clients[0] || !b.serves || !b.loads || b.site.LogDir != "/var/lib/zklab" {
		t.Errorf("got %+v and %+v", bed.Hosts(), b)
	}
	words := strings.Join(bed.servers[0].command().Args, "|")
	if !strings.Contains(words, "|-l|zklab|-p|2222|-o|ProxyCommand=a b|") || !strings.HasSuffix(words, "|--|-a|'/my tools/$zklab' agent") {
		t.Errorf("the command is %s", words)
	}
	if _, err := bed.Place(3, 1); !strings.Contains(fmt.Sprint(err), "needs 3 hosts") {
		t.Errorf("got %v", err)
	}
}

func TestMistakesInAnInventoryAreNamed(t *testing.T) {
	for variables, want := range map[string]string{
		`"zklab_port": 80`:                 "zklab_port is \"80\"",
		`"zklab_log_disk": "mnt"`:          "begins with /",
		`"ansible_connection": "winrm"`:    "only ssh and local",
		`"ansible_ssh_extra_args": "-o '"`: "ansible_ssh_extra_args",
	} {
		if _, err := read(variables); !strings.HasPrefix(fmt.Sprint(err), "-a: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", variables, err)
		}
	}
}
