// Package host tells what machine this is, how busy it is, and where it has a real disk.
package host

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"

	"github.com/shirou/gopsutil/v4/cpu"
	system "github.com/shirou/gopsutil/v4/host"
	"github.com/shirou/gopsutil/v4/mem"

	"zklab/results"
)

// Describe returns the facts of this machine, leaving out those that it withholds.
func Describe() results.Host {
	h := results.Host{System: runtime.GOOS + "/" + runtime.GOARCH, CPU: "an unknown processor", Machine: machine()}
	h.Cores, h.CPULimit = capacity(runtime.NumCPU(), runtime.GOMAXPROCS(0), quota("/", os.Getpid()))
	if processors, err := cpu.Info(); err == nil && len(processors) > 0 && processors[0].ModelName != "" {
		h.CPU = processors[0].ModelName
	}
	if memory, err := mem.VirtualMemory(); err == nil {
		h.MemoryMiB = memory.Total >> 20
	}
	h.Kernel, _ = system.KernelVersion()
	return h
}

// machine names the running kernel, which containers and namespaces share, without giving its id away.
func machine() string {
	boot, _ := os.ReadFile("/proc/sys/kernel/random/boot_id") // Other systems go by the name.
	name, _ := os.Hostname()
	sum := sha256.Sum256([]byte(cmp.Or(string(boot), name)))
	return fmt.Sprintf("%x", sum[:6])
}

// FindTool also looks where an ordinary user's PATH does not.
func FindTool(name string) (string, error) {
	for _, dir := range []string{"", "/usr/sbin", "/sbin"} {
		if path, err := exec.LookPath(filepath.Join(dir, name)); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("the program %s is not installed", name)
}
