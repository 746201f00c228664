package zab

import (
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"

	"zklab/cluster/internal/leadership"
	"zklab/cluster/internal/ordering"
)

// TestScripts plays the stories in testdata. After a change that is meant to alter them, run
//
//	go test ./cluster/internal/zab -rewrite
//
// and read the diff. Each line of a block is a command:
//
//	start ABC [joiners=DE]   start a new ensemble; startAll has more options
//	write A x y              submit writes at a server
//	reconfig A to BCD        ask a server to make these the voters
//	hang A B, unhang A B     stop the disks of servers, or let them go on
//	partition A B, heal      cut servers off from the rest, or end every cut
//	crash A                  stop a server for good
//	lose-notifications       from now on, so that no election can take place
//	run [2s]                 deliver all that can be, and let that much time pass
//	trace [2s]               run, and print the messages on the links
//
// A block ends by printing a table of the servers. There ABC>ADE is a pending change, OPEN2 is
// the entry that opens epoch 2, and x* is an entry that the server's own disk still lacks.
// A server that does not serve is shown as looking.
func TestScripts(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		r := &rig{}
		datadriven.RunTest(t, path, func(t *testing.T, block *datadriven.TestData) string {
			r.t = t
			var output []string
			for line := range strings.Lines(block.Cmd + " " + argsOf(block) + "\n" + block.Input) {
				fields := strings.Fields(line)
				output = append(output, r.do(fields[0], fields[1:])...)
			}
			return strings.Join(append(output, r.describe()...), "\n")
		})
	})
}

func argsOf(block *datadriven.TestData) (args string) {
	for _, arg := range block.CmdArgs {
		args += " " + arg.String()
	}
	return args
}

func (r *rig) do(command string, args []string) (output []string) {
	switch command {
	case "start":
		r.startAll(args)
	case "write":
		r.submit(args[0], args[1:]...)
	case "reconfig":
		lines := configOf(strings.Split(args[2], "")).Lines()
		r.submit(args[0], reconfigPrefix+strings.Join(lines, ","))
	case "hang", "unhang":
		for _, name := range args {
			r.server(name).diskHangs = command == "hang"
		}
	case "partition":
		for _, name := range args {
			r.server(name).side = int(idOf(args[0]))
		}
	case "heal":
		for _, s := range r.servers {
			s.side = 0
		}
	case "crash":
		r.server(args[0]).crash()
	case "lose-notifications":
		r.losesNotifications = true
	case "run":
		r.runFor(r.duration(args))
	case "trace":
		r.trace = nil
		r.runFor(r.duration(args))
		return r.trace
	default:
		r.t.Fatalf("there is no command %q", command)
	}
	return nil
}

// startAll replaces any earlier ensemble.
func (r *rig) startAll(args []string) {
	*r = rig{t: r.t, ends: map[ordering.Link]linkEnd{}}
	voters := strings.Split(args[0], "")
	options := leadership.Options{
		Seed:     configOf(voters),
		Reconfig: leadership.ReconfigOptions{Enabled: true, VotersMin: 1},
		Limits:   leadership.DefaultLimits(),
	}
	var joiners []string
	for _, arg := range args[1:] {
		switch key, value, _ := strings.Cut(arg, "="); key {
		case "joiners":
			joiners = strings.Split(value, "")
		case "stalled":
			options.Reconfig.Stalled = true
		case "no-successor":
			options.Reconfig.Election = true
		case "no-diffs":
			options.Limits.WindowBytes = 0
		default:
			r.t.Fatalf("there is no option %q", arg)
		}
	}
	for _, name := range voters {
		r.start(name, options)
	}
	options.Join = true
	for _, name := range joiners {
		r.start(name, options)
	}
}

func (r *rig) submit(name string, requests ...string) {
	s := r.server(name)
	if !s.node.Serving() {
		r.t.Fatalf("%s does not serve", name)
	}
	for _, request := range requests {
		s.node.Submit([]byte(request))
	}
}

func (r *rig) duration(args []string) time.Duration {
	if len(args) == 0 {
		return 0
	}
	d, err := time.ParseDuration(args[0])
	if err != nil {
		r.t.Fatal(err)
	}
	return d
}
