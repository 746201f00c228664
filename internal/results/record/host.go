package record

import (
	"cmp"
	"fmt"

	"zklab/internal/metric"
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
func Processors(h Host) float64 { return cmp.Or(h.CPULimit, float64(h.Cores)) }

// GeneratorProcessors returns the most that the generator, which is one process, can use.
func GeneratorProcessors(h Host) float64 { return min(Processors(h), float64(h.Cores)) }

// Hardware describes what decides a host's speed.
func (h Host) Hardware() string {
	text := fmt.Sprintf("%s, %d cores of %s, %.0f GiB", h.System, h.Cores, h.CPU, float64(h.MemoryMiB)/1024)
	if h.CPULimit > 0 {
		text += fmt.Sprintf(", processor time for %.4g cores", h.CPULimit)
	}
	if h.LinkMbit > 0 {
		text += fmt.Sprintf(", %s Mbit/s", metric.Number(h.LinkMbit))
	}
	if h.FileSystem != "" {
		text += ", server data on " + h.FileSystem
	}
	if h.LogFileSystem != "" {
		text += ", log on " + h.LogFileSystem
	}
	return text
}

// Clock is how far a host's clocks were ahead of the runner's in a trial, and how wrong that may be.
type Clock struct {
	Host string `json:"host"`
	// OffsetMs is of the time of day, which servers' logs show. Samples go by the monotonic clock.
	OffsetMs          float64 `json:"offset_ms"`
	MonotonicOffsetMs float64 `json:"monotonic_offset_ms"`
	ErrorMs           float64 `json:"error_ms"`
}
