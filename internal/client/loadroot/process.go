package loadroot

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"syscall"
)

// process names the one that runs a load. All but PID come from Linux's /proc, and are empty elsewhere.
type process struct {
	PID int `json:"pid"`
	// Scope is where PID has its meaning: one boot of one host, and one namespace there.
	Scope string `json:"scope"`
	// Started, in ticks since the boot, tells it from a later process with the same PID.
	Started string `json:"started"`
}

func thisProcess() process {
	p := process{PID: os.Getpid()}
	host, hostErr := os.Hostname()
	boot, bootErr := os.ReadFile("/proc/sys/kernel/random/boot_id")
	namespace, namespaceErr := os.Readlink("/proc/self/ns/pid")
	_, started, statErr := readStat(p.PID)
	if errors.Join(hostErr, bootErr, namespaceErr, statErr) == nil {
		p.Scope, p.Started = host+" "+strings.TrimSpace(string(boot))+" "+namespace, started
	}
	return p
}

func readStat(pid int) (state, started string, err error) {
	// These are fields 3 and 22 in proc(5), counted here from after the name, which may hold spaces.
	const stateAt, startedAt = 0, 19
	data, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return "", "", err
	}
	text := string(data)
	fields := strings.Fields(text[strings.LastIndexByte(text, ')')+1:])
	if len(fields) <= startedAt {
		return "", "", errors.New("too few fields")
	}
	return fields[stateAt], fields[startedAt], nil
}

// fate is what this host knows of a process.
type fate int

const (
	outOfSight fate = iota
	running
	ended
)

func (p process) fate() fate {
	if p.Scope == "" || p.PID <= 0 || p.Scope != thisProcess().Scope {
		return outOfSight
	}
	// The signal 0 only asks. It also sees the processes of other users, which /proc may hide.
	if errors.Is(syscall.Kill(p.PID, 0), syscall.ESRCH) {
		return ended
	}
	switch state, started, err := readStat(p.PID); {
	case err != nil:
		return outOfSight
	case state == "Z" || started != p.Started:
		return ended
	}
	return running
}
