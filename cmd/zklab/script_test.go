package main

import (
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/shirou/gopsutil/v4/process"
	"golang.org/x/sys/unix"

	"zklab/internal/testensemble"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"zklab": main}) }

// TestScripts plays testdata/script, in which zklab is this build and so are its servers.
func TestScripts(t *testing.T) {
	testensemble.SkipIfShort(t)
	sample, err := filepath.Abs("../../results/testdata/format1")
	if err != nil {
		t.Fatal(err)
	}
	// Under nohup, the scripts' runs would inherit an ignored SIGHUP. One that is caught is not inherited.
	if signal.Ignored(syscall.SIGHUP) {
		signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
	}
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata/script",
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("SAMPLE", sample)
			// Otherwise each process of a race build sleeps for a second as it exits.
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			return nil
		},
		Condition: condition,
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": exits, "await": awaitFile, "servers": findServers, "gone": awaitGone, "copydir": copyDir,
			"signal": sendSignal, "voters": awaitVoters, "descendants": descendants,
		},
	})
}

// condition knows [namespaces]. It asks the system and not zklab, so that a wrong refusal fails a script.
func condition(name string) (bool, error) {
	if name != "namespaces" {
		return false, fmt.Errorf("unknown condition %q", name)
	}
	err := exec.Command("unshare", "--user", "--map-root-user", "--net", "true").Run()
	return err == nil, nil
}

// descendants notes in $PIDS every process below the first run in the background, and in $DATA a server's zoo.cfg.
func descendants(ts *testscript.TestScript, _ bool, _ []string) {
	var pids []string
	below := childrenOf(ts, int32(ts.BackgroundCmds()[0].Process.Pid))
	for i := 0; i < len(below); i++ {
		pids = append(pids, strconv.Itoa(int(below[i].Pid)))
		below = append(below, childrenOf(ts, below[i].Pid)...)
		args, _ := below[i].CmdlineSlice()
		if len(args) > 0 && filepath.Base(args[len(args)-1]) == "zoo.cfg" {
			ts.Setenv("DATA", args[len(args)-1])
		}
	}
	if ts.Getenv("DATA") == "" {
		ts.Fatalf("the run has started no server")
	}
	ts.Setenv("PIDS", strings.Join(pids, " "))
}

func TestEveryCommandHasAnExample(t *testing.T) {
	for _, command := range rootCommand().Commands() {
		if !command.Hidden && !strings.Contains(command.Example, "zklab "+command.Name()) {
			t.Errorf("%s has none", command.Name())
		}
	}
}

// exits CODE COMMAND... runs a command that must end with that code.
func exits(ts *testscript.TestScript, _ bool, args []string) {
	err := ts.Exec(args[1], args[2:]...)
	if err == nil || err.Error() != "exit status "+args[0] {
		ts.Fatalf("got %v, want exit status %s", err, args[0])
	}
}

// copydir FROM TO copies a folder.
func copyDir(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(os.CopyFS(ts.MkAbs(args[1]), os.DirFS(ts.MkAbs(args[0]))))
}

func eventually(ts *testscript.TestScript, what string, holds func() bool) {
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			ts.Fatalf("waited in vain for %s", what)
		}
	}
}

// await PATTERN FILE waits until a file matches.
func awaitFile(ts *testscript.TestScript, _ bool, args []string) {
	pattern := regexp.MustCompile("(?m)" + args[0])
	eventually(ts, strings.Join(args, " in "), func() bool {
		text, _ := os.ReadFile(ts.MkAbs(args[1]))
		return pattern.Match(text)
	})
}

func childrenOf(ts *testscript.TestScript, pid int32) []*process.Process {
	all, err := process.Processes()
	ts.Check(err)
	return slices.DeleteFunc(all, func(p *process.Process) bool {
		parent, _ := p.Ppid()
		return parent != pid
	})
}

// signal NAME [agent] signals the latest run in the background, and with a second word its agent first.
func sendSignal(ts *testscript.TestScript, _ bool, args []string) {
	runs := ts.BackgroundCmds()
	pids := []int32{int32(runs[len(runs)-1].Process.Pid)}
	if len(args) > 1 {
		// Stopped, the runner cannot notice that its agent has gone.
		ts.Check(syscall.Kill(int(pids[0]), syscall.SIGSTOP))
		pids = slices.Insert(pids, 0, childrenOf(ts, pids[0])[0].Pid)
	}
	for _, pid := range pids {
		ts.Check(syscall.Kill(int(pid), unix.SignalNum("SIG"+args[0])))
	}
}

// voters N waits until the ensemble at $CONNECT has so many voters.
func awaitVoters(ts *testscript.TestScript, _ bool, args []string) {
	eventually(ts, args[0]+" voters", func() bool {
		err := ts.Exec("zklab", "config", "--connect", ts.Getenv("CONNECT"))
		return err == nil && strconv.Itoa(strings.Count(ts.ReadFile("stdout"), ":participant")) == args[0]
	})
}

// servers describes the servers of the first run in the background: their
// addresses in $CONNECT, processes in $PIDS and $PID1..., and folder in $DATA.
func findServers(ts *testscript.TestScript, _ bool, _ []string) {
	agent := childrenOf(ts, int32(ts.BackgroundCmds()[0].Process.Pid))[0]
	ts.Setenv("AGENT", strconv.Itoa(int(agent.Pid)))
	pids := []string{ts.Getenv("AGENT")}
	var addresses []string
	for _, server := range childrenOf(ts, agent.Pid) {
		args, err := server.CmdlineSlice()
		ts.Check(err)
		dir := filepath.Dir(args[len(args)-1])
		id, pid := filepath.Base(dir), strconv.Itoa(int(server.Pid))
		log := ts.ReadFile("host/trials/001/server-" + id + ".log")
		pids, addresses = append(pids, pid), append(addresses, regexp.MustCompile(`client=(\S+)`).FindStringSubmatch(log)[1])
		ts.Setenv("PID"+id, pid)
		ts.Setenv("DATA", filepath.Dir(dir))
	}
	ts.Setenv("PIDS", strings.Join(pids, " "))
	ts.Setenv("CONNECT", strings.Join(addresses, ","))
}

// gone waits until the processes and the folder that servers found are no more.
func awaitGone(ts *testscript.TestScript, _ bool, _ []string) {
	for text := range strings.FieldsSeq(ts.Getenv("PIDS")) {
		pid, err := strconv.Atoi(text)
		ts.Check(err)
		eventually(ts, "the end of process "+text, func() bool {
			status, err := (&process.Process{Pid: int32(pid)}).Status()
			return err != nil || slices.Contains(status, process.Zombie)
		})
	}
	if _, err := os.Stat(ts.Getenv("DATA")); !os.IsNotExist(err) {
		ts.Fatalf("%s is left behind: %v", ts.Getenv("DATA"), err)
	}
}
