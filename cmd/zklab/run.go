package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"zklab/experiments"
	"zklab/internal/client"
	"zklab/results"
)

func runCommand() *cobra.Command {
	var connection connectionFlags
	var run runFlags
	var sets []string
	command := &cobra.Command{
		Use:   "run NAME|FILE",
		Short: "Run an experiment, and report on it",
		Long: `Run an experiment or a suite, built in or from a file. Each trial starts its own
servers, unless --connect names a running ensemble.`,
		Example: `  zklab run demo
  zklab run atc12
  zklab run demo --target apache --set load.writes=100%
  zklab run leader-change --set 'target=[reference,apache]' --set servers=3
  zklab run atc12 --scale paper --inventory hosts.ini
  zklab run mine.yaml --dry-run`,
		Args:              oneArgument("name an experiment or its file; 'zklab list' shows the built-in ones"),
		ValidArgsFunction: completeBuiltin(cobra.ShellCompDirectiveDefault),
		RunE: func(command *cobra.Command, args []string) error {
			for _, set := range sets {
				key, value, ok := strings.Cut(set, "=")
				if !ok {
					return usageError{fmt.Errorf("--set %s: write KEY=VALUE, as in --set load.writes=30%%", set)}
				}
				run.override("--set "+set, key, value)
			}
			run.overrideIfGiven(command, "target", "target")
			if command.Flags().Changed("connect") {
				ensemble, err := connection.ensemble()
				if err != nil {
					return err
				}
				run.options.Connect = &ensemble
			} else if run.options.AllowReconfig || connection != (connectionFlags{sessionTimeout: client.SessionTimeoutDefault}) {
				return usageError{errors.New("--allow-reconfig, --auth, --tls and --session-timeout are for a running ensemble; name one with --connect")}
			}
			return run.execute(command, args[0])
		},
	}
	flags := command.Flags()
	flags.String("target", "", "the `SERVER` to start: reference or apache")
	flags.StringVar(&run.options.Scale, "scale", "laptop", "the `SIZE` of a paper's experiment: laptop, or paper for its own durations and repeats")
	flags.StringArrayVar(&sets, "set", nil, "give a key a value, a [list] to vary over, or pick a named case, as `KEY=VALUE`")
	flags.BoolVar(&run.options.AllowReconfig, "allow-reconfig", false, "let the timeline remove and add servers of the ensemble at --connect")
	flags.BoolVar(&run.resume, "resume", false, "finish the run in --out, or else the latest of this name; give the flags that it was started with")
	registerTestbed(command, &run.options)
	run.register(command)
	connection.register(command)
	return command
}

// runFlags are what run and load share.
type runFlags struct {
	options        experiments.Options
	out            string
	dryRun, resume bool
}

func registerTestbed(command *cobra.Command, options *experiments.Options) {
	command.Flags().StringVar(&options.Testbed, "testbed", "", "`WHERE` on this machine servers run: local, or netns for a namespace and a slow link each")
	command.Flags().StringVar(&options.Inventory, "inventory", "", "run over SSH on the hosts of an Ansible inventory `FILE`")
}

func (f *runFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.String("seed", "", "a number `N` that fixes the requests and the choice of followers (default random)")
	flags.StringVar(&f.out, "out", "", "the run folder, `DIR` (default results/runs/TIME-NAME)")
	flags.BoolVar(&f.dryRun, "dry-run", false, "check the experiment, and print it resolved with its placement, starting nothing")
}

func (f *runFlags) override(flag, key, value string) {
	f.options.Overrides = append(f.options.Overrides, experiments.Override{Flag: flag, Key: key, Value: value})
}

func (f *runFlags) overrideIfGiven(command *cobra.Command, name, key string) {
	if flag := command.Flag(name); flag.Changed {
		f.override("--"+name, key, flag.Value.String())
	}
}

// identify tells the runner which binary it is.
func identify(options *experiments.Options) (err error) {
	options.Build = version()
	options.Zklab, err = os.Executable()
	return err
}

// refusal marks an error from before a run as the user's, unless it is a host's.
func refusal(err error) error {
	if err == nil || errors.Is(err, experiments.ErrUnreachable) {
		return err
	}
	return usageError{err}
}

func (f *runFlags) execute(command *cobra.Command, name string) (err error) {
	f.overrideIfGiven(command, "seed", "seed")
	if err := identify(&f.options); err != nil {
		return err
	}
	plan, err := experiments.Prepare(command.Context(), name, f.options)
	var run *results.Run
	if err == nil && f.resume {
		run, err = f.findUnfinished(plan)
	}
	if err != nil {
		return refusal(err)
	}
	if f.dryRun {
		_, err := fmt.Fprint(command.OutOrStdout(), plan)
		return err
	}
	defer func() { err = errors.Join(err, plan.Close()) }()
	if err := plan.Open(command.Context()); err != nil {
		return refusal(err)
	}
	if f.resume {
		err = plan.Resume(run)
	} else {
		run, err = createIn(f.out, plan.Name(), plan.Create)
	}
	if err != nil {
		return err
	}
	progress := newProgress(os.Stderr)
	err = errors.Join(plan.Run(command.Context(), run, progress), plan.Close())
	progress.close()
	// Drawn from what is on disk, the report is the one that zklab report would give.
	saved, opening := results.Open(run.Dir)
	if opening != nil {
		return errors.Join(err, opening)
	}
	return errors.Join(err, report(command.OutOrStdout(), saved))
}

func (f *runFlags) findUnfinished(plan *experiments.Plan) (*results.Run, error) {
	dir := f.out
	if dir == "" {
		// The names begin with the time, and so the last is the latest.
		dirs, _ := filepath.Glob(filepath.Join(runsFolder, "????????-??????-"+results.FileName(plan.Name()))) // Only a bad pattern fails.
		if len(dirs) == 0 {
			return nil, fmt.Errorf("--resume: %s has no run of %s; name its folder with --out", runsFolder, plan.Name())
		}
		dir = dirs[len(dirs)-1]
	}
	run, err := results.Open(dir)
	if err == nil {
		err = plan.CanResume(run)
	}
	return run, err
}

// createIn begins a run in out or else in a default folder, which it numbers if another run began in the same second.
func createIn(out, name string, create func(dir string) (*results.Run, error)) (*results.Run, error) {
	dir := cmp.Or(out, defaultFolder(name))
	run, err := create(dir)
	for n := 2; out == "" && errors.Is(err, results.ErrTaken); n++ {
		run, err = create(fmt.Sprintf("%s-%d", dir, n))
	}
	if err != nil {
		return nil, usageError{fmt.Errorf("%w; name another folder with --out", err)}
	}
	return run, nil
}

const runsFolder = "results/runs"

func defaultFolder(name string) string {
	return filepath.Join(runsFolder, time.Now().Format("20060102-150405-")+results.FileName(name))
}

func oneArgument(advice string) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		if len(args) == 0 {
			return errors.New(advice)
		}
		return cobra.ExactArgs(1)(command, args)
	}
}
