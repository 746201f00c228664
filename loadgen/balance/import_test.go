package balance

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	rig "zklab/internal/testensemble"
)

// manualSteps returns the commands under "Importing it".
func manualSteps(t *testing.T, source string) []string {
	manual, err := os.ReadFile(filepath.Join(source, "docs", "workloads.md"))
	if err != nil {
		t.Fatal(err)
	}
	block := regexp.MustCompile("(?s)### Importing it.*?```sh\n(.*?)\n```").FindSubmatch(manual)
	if block == nil {
		t.Fatal("the manual has no steps")
	}
	return strings.Split(string(block[1]), "\n")
}

// offline returns an environment in which Go takes modules only from those that it has downloaded.
func offline(t *testing.T) []string {
	cache, err := exec.Command("go", "env", "GOMODCACHE").Output()
	if err != nil {
		t.Fatal(err)
	}
	proxy := "file://" + filepath.Join(strings.TrimSpace(string(cache)), "cache", "download")
	return append(os.Environ(), "GOPROXY="+proxy, "GONOPROXY=none", "GOSUMDB=off", "GOWORK=off")
}

func TestAnotherModuleImportsItAsTheManualSays(t *testing.T) {
	if testing.Short() {
		t.Skip("builds a program")
	}
	t.Parallel()
	source, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	leader, followers := rig.Start(t, 3).Roles()
	first := followers[0]
	module := t.TempDir()
	env := append(offline(t), "ZKLAB="+source, "SERVERS="+first.Addr())
	shell := func(step string) *exec.Cmd {
		command := exec.CommandContext(t.Context(), "sh", "-c", "exec "+step)
		command.Dir, command.Env = module, env
		return command
	}

	steps := manualSteps(t, source)
	last := len(steps) - 1
	for _, step := range steps[:last] {
		if output, err := shell(step).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", step, err, output)
		}
	}
	app := shell(steps[last] + " >output")
	if err := app.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = app.Wait() }) // The end of the test's context has killed it.

	printed := func(server *rig.Server) bool {
		output, _ := os.ReadFile(filepath.Join(module, "output"))
		return strings.Contains(string(output), "is on "+server.Addr()+"\n")
	}
	rig.Eventually(t, "the program has a session", func() bool {
		return printed(first) || printed(leader) || printed(followers[1])
	})
	if result := rig.Run(t, "reconfig", "--connect", leader.Addr(), "--remove", fmt.Sprint(first.ID)); result.Code != 0 {
		t.Fatal(result)
	}
	rig.Eventually(t, "it is on a server that it was not given", func() bool {
		return printed(leader) || printed(followers[1])
	})
}
