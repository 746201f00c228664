package disk

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// Supported says why this system cannot emulate a disk, and what to do. It tries what a supervisor
// does, on one write from a thread that then ends, and needs no privilege.
func Supported() error {
	if err := trySupervising(); err != nil {
		return fmt.Errorf("cannot emulate a disk: %w, or use the real disk with --testbed local", err)
	}
	return nil
}

func trySupervising() error {
	// Yama lets nobody read another process's memory at this level, though a process may still read its own.
	if scope, _ := os.ReadFile("/proc/sys/kernel/yama/ptrace_scope"); strings.TrimSpace(string(scope)) == "3" {
		return errors.New("kernel.yama.ptrace_scope is 3, which hides what a server writes; boot with a lower level")
	}
	null, err := os.OpenFile(os.DevNull, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer null.Close()
	writer := newThread()
	defer writer.close()
	var l listener
	err = writer.do(func() (err error) {
		l, err = listen(false)
		return err
	})
	if err != nil {
		return err
	}
	s, err := newSupervisor(Model{}, "", []listener{l})
	if err != nil {
		unix.Close(l.fd)
		return err
	}
	supervised := make(chan error)
	go func() {
		err := s.run()
		s.close()
		supervised <- err
	}()
	err = writer.do(func() error {
		_, err := unix.Pwritev(int(null.Fd()), [][]byte{{0}}, 0)
		return err
	})
	s.stop()
	if cause := <-supervised; cause != nil {
		err = cause
	}
	if err != nil {
		return fmt.Errorf("%w; use Linux 5.5 or later, outside any sandbox that forbids process_vm_readv", err)
	}
	return nil
}
