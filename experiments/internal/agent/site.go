package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/dustin/go-humanize"

	"zklab/experiments/internal/host"
	"zklab/experiments/internal/target"
	"zklab/internal/ports"
	"zklab/results"
)

const resolvePatience = 10 * time.Second

// Site says where on a host things go.
type Site struct {
	// Address is the one that servers listen on. A host without servers has Toward instead, to find its link by.
	Address, Toward netip.Addr
	// Port is a guard, and a server has the three after it. With 0, each server gets free ones on loopback.
	Port uint16
	// DataDir has the snapshots, and LogDir the log. They may be the same.
	DataDir, LogDir string
}

// site is a Site with what the agent found there.
type site struct {
	Site
	// link names the network interface, unless that is loopback or unknown.
	link string
}

// Needs is what a run will ask of a host.
type Needs struct {
	Site
	// Files is how many one process may have open, and FreeBytes how much each disk must have left.
	Files, FreeBytes uint64
	// Programs are the servers to be run.
	Programs []target.Program
	Firewall bool
}

// Facts describe a host, and how it falls short.
type Facts struct {
	Host     results.Host
	Problems []string
}

// Settle tells the agent its site, and checks that against a run's needs.
func (c *Client) Settle(needs Needs) (Facts, error) { return call[Facts](c, "Settle", needs) }

// Settle is the agent's side of Client.Settle.
func (s *service) Settle(needs Needs, facts *Facts) error {
	found := site{Site: needs.Site, link: host.LinkOf(needs.Address, needs.Toward)}
	s.mu.Lock()
	s.site = found
	s.mu.Unlock()
	facts.Host = host.Describe()
	facts.Host.LinkMbit = host.LinkMbit(found.link)
	problems := []error{checkFiles(needs.Files)}
	if needs.DataDir != "" {
		data, dataErr := checkDisk(needs.DataDir, needs.FreeBytes)
		facts.Host.FileSystem = data.FileSystem
		problems = append(problems, dataErr, checkPorts(needs.Site))
	}
	if needs.LogDir != needs.DataDir {
		log, err := checkDisk(needs.LogDir, needs.FreeBytes)
		facts.Host.LogFileSystem, problems = log.FileSystem, append(problems, err)
	}
	for _, program := range needs.Programs {
		_, err := program.Inspect()
		problems = append(problems, err)
	}
	if needs.Firewall {
		problems = append(problems, checkFirewall())
	}
	for _, problem := range problems {
		if problem != nil {
			facts.Problems = append(facts.Problems, problem.Error())
		}
	}
	return nil
}

// Inspect returns the warnings of a program's target about its installation on the host.
func (c *Client) Inspect(program target.Program) ([]string, error) {
	return call[[]string](c, "Inspect", program)
}

// Inspect is the agent's side of Client.Inspect.
func (*service) Inspect(program target.Program, warnings *[]string) (err error) {
	*warnings, err = program.Inspect()
	return err
}

func checkFiles(needed uint64) error {
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit); err != nil || limit.Max >= needed {
		return err
	}
	return fmt.Errorf("its limit on open files is %d, and the run needs %d; raise the hard limit (ulimit -Hn), or use fewer clients", limit.Max, needed)
}

func checkDisk(dir string, needed uint64) (host.Disk, error) {
	disk, err := host.DiskAt(dir)
	if err != nil {
		return disk, fmt.Errorf("cannot keep data in %s: %w", dir, err)
	}
	if free := disk.FreeBytes(); free < needed {
		return disk, fmt.Errorf("%s has %s free, and the run needs %s", dir, humanize.IBytes(free), humanize.IBytes(needed))
	}
	return disk, nil
}

func checkPorts(s Site) error {
	if s.Port == 0 {
		return nil
	}
	guard, err := ports.Take(netip.AddrPortFrom(s.Address, s.Port))
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return fmt.Errorf("%w; end the run or the program that has it, or set zklab_port", err)
	case errors.Is(err, syscall.EADDRNOTAVAIL):
		return fmt.Errorf("%s is none of its addresses; set zklab_address to the one that servers are to listen on", s.Address)
	case err != nil:
		return err
	}
	return guard.Close()
}

// Resolve looks a name up on the agent's host.
func (c *Client) Resolve(name string) (netip.Addr, error) {
	return call[netip.Addr](c, "Resolve", name)
}

// Resolve is the agent's side of Client.Resolve.
func (*service) Resolve(name string, address *netip.Addr) error {
	ctx, cancel := context.WithTimeout(context.Background(), resolvePatience)
	defer cancel()
	all, err := net.DefaultResolver.LookupNetIP(ctx, "ip", name)
	if err != nil {
		return err
	}
	// Debian gives a host's own name a loopback address, beside any real one.
	*address = all[max(0, slices.IndexFunc(all, func(a netip.Addr) bool { return !a.IsLoopback() && !a.IsLinkLocalUnicast() }))].Unmap()
	return nil
}

// Script is a command, with its standard input.
type Script struct {
	Command []string
	Input   string
}

func (s Script) run() error {
	command := exec.Command(s.Command[0], s.Command[1:]...)
	command.Stdin = strings.NewReader(s.Input)
	if output, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %s", strings.Join(s.Command, " "), cmp.Or(strings.Join(strings.Fields(string(output)), " "), err.Error()))
	}
	return nil
}
