package results

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
)

// Testbed says what a run's hosts were.
type Testbed string

// The testbeds.
const (
	Local      Testbed = "local"
	Namespaces Testbed = "netns"
	Inventory  Testbed = "inventory"
)

// Role is what a host does in a run.
type Role string

// The roles.
const (
	Servers           Role = "servers"
	Clients           Role = "clients"
	ServersAndClients Role = "servers and clients"
)

// RoleOf returns the role of a host that does at least one of the two.
func RoleOf(serves, loads bool) Role {
	switch {
	case serves && loads:
		return ServersAndClients
	case serves:
		return Servers
	}
	return Clients
}

// Host is a machine, or a namespace, that ran the generator or servers.
type Host struct {
	// Name is empty for the one host of a local run.
	Name    string `json:"name,omitempty"`
	Role    Role   `json:"role,omitempty"`
	Address string `json:"address,omitempty"`
	// Machine is the same for hosts that share a kernel, and so its processors.
	Machine string `json:"machine,omitempty"`
	System  string `json:"system"`
	Kernel  string `json:"kernel,omitempty"`
	CPU     string `json:"cpu"`
	// Cores is on how many processors one process of zklab can run at once.
	Cores int `json:"cores"`
	// CPULimit is the processors' worth of time that all of them together can have, where that is
	// not Cores: less under a quota such as 1.5, and more where GOMAXPROCS holds each one back.
	CPULimit  float64 `json:"cpu_limit,omitempty"`
	MemoryMiB uint64  `json:"memory_mib"`
	LinkMbit  float64 `json:"link_mbit,omitempty"`
	// FileSystem held the servers' data, but for a log that was elsewhere. It is empty where no server was started.
	FileSystem    string `json:"file_system,omitempty"`
	LogFileSystem string `json:"log_file_system,omitempty"`
}

// Processors returns the most processor time, in cores, that the generator and the servers
// can use together.
func (h Host) Processors() float64 { return cmp.Or(h.CPULimit, float64(h.Cores)) }

// GeneratorProcessors returns the most that the generator, which is one process, can use.
func (h Host) GeneratorProcessors() float64 { return min(h.Processors(), float64(h.Cores)) }

// Hardware describes what decides a host's speed.
func (h Host) Hardware() string {
	text := fmt.Sprintf("%s, %d cores of %s, %.0f GiB", h.System, h.Cores, h.CPU, float64(h.MemoryMiB)/1024)
	if h.CPULimit > 0 {
		text += fmt.Sprintf(", processor time for %.4g cores", h.CPULimit)
	}
	if h.LinkMbit > 0 {
		text += fmt.Sprintf(", %s Mbit/s", Number(h.LinkMbit))
	}
	if h.FileSystem != "" {
		text += ", server data on " + h.FileSystem
	}
	if h.LogFileSystem != "" {
		text += ", log on " + h.LogFileSystem
	}
	return text
}

// SharedMachine reports whether servers that zklab started ran on one machine together.
func (s Summary) SharedMachine() bool {
	servers := slices.DeleteFunc(slices.Clone(s.Hosts), func(h Host) bool { return h.FileSystem == "" })
	for i, h := range servers {
		if h.Name == "" || slices.ContainsFunc(servers[:i], func(other Host) bool { return other.Machine == h.Machine }) {
			return true
		}
	}
	return false
}

// HostKinds returns each kind of hardware, with the hosts that are of it.
func (s Summary) HostKinds() (kinds []Label) {
	names := map[string][]string{}
	for _, h := range s.Hosts {
		if names[h.Hardware()] == nil {
			kinds = append(kinds, Label{Value: h.Hardware()})
		}
		names[h.Hardware()] = append(names[h.Hardware()], cmp.Or(h.Name, "machine"))
	}
	for i, kind := range kinds {
		if kinds[i].Key = names[kind.Value][0]; len(names[kind.Value]) > 1 {
			kinds[i].Key += fmt.Sprintf(" and %d more", len(names[kind.Value])-1)
		}
	}
	return kinds
}

// Clock is how far a host's clocks were ahead of the runner's in a trial, and how wrong that may be.
type Clock struct {
	Host string `json:"host"`
	// OffsetMs is of the time of day, which servers' logs show. Samples go by the monotonic clock.
	OffsetMs          float64 `json:"offset_ms"`
	MonotonicOffsetMs float64 `json:"monotonic_offset_ms"`
	ErrorMs           float64 `json:"error_ms"`
}

// HostUsage is a row of hosts.csv: what one host used since the row before, At seconds into the window.
type HostUsage struct {
	Host string
	Role Role
	At   float64
	// CPUPercent is of all programs on a machine of its own, and otherwise of those that zklab ran on the host.
	CPUPercent, DiskPercent float64
	// The rates are NaN for loopback.
	SentMbit, ReceivedMbit float64
}

var hostColumns = []string{"host", "role", "at_s", "cpu_percent", "disk_percent", "sent_mbit", "received_mbit"}

func parseHostUsage(row []string) (HostUsage, error) {
	u := HostUsage{Host: row[0], Role: Role(row[1])}
	err := parseCells(row[2:], &u.At, &u.CPUPercent, &u.DiskPercent, &u.SentMbit, &u.ReceivedMbit)
	if err == nil && math.IsNaN(u.At) {
		err = errors.New("a sample needs its time")
	}
	return u, err
}

// HostUsage reads what the hosts of a trial used. It is empty for a local run.
func (t Trial) HostUsage() ([]HostUsage, error) {
	return readRows(filepath.Join(t.dir, hostsFile), hostColumns, parseHostUsage)
}

// AddHostUsage records a sample of each host. It may run beside the other methods, but for End.
func (w *TrialWriter) AddHostUsage(hosts []HostUsage) error {
	var rows [][]string
	for _, u := range hosts {
		rows = append(rows, append([]string{TextCell(u.Host), string(u.Role)}, Cells(u.At, u.CPUPercent, u.DiskPercent, u.SentMbit, u.ReceivedMbit)...))
	}
	return appendRows(w.Path(hostsFile), hostColumns, rows...)
}
