package main

import (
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
	run.register(command)
	connection.register(command)
	return command
}

// runFlags are what run and load share.
type runFlags struct {
	options experiments.Options
	out     string
	dryRun  bool
}

func (f *runFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.String("seed", "", "a number `N` that fixes the requests and the choice of followers (default random)")
	flags.StringVar(&f.out, "out", "", "the run folder, `DIR` (default results/runs/TIME-NAME)")
	flags.BoolVar(&f.dryRun, "dry-run", false, "check the experiment and print it resolved, starting nothing")
}

func (f *runFlags) override(flag, key, value string) {
	f.options.Overrides = append(f.options.Overrides, experiments.Override{Flag: flag, Key: key, Value: value})
}

func (f *runFlags) overrideIfGiven(command *cobra.Command, name, key string) {
	if flag := command.Flag(name); flag.Changed {
		f.override("--"+name, key, flag.Value.String())
	}
}

func (f *runFlags) execute(command *cobra.Command, name string) (err error) {
	f.overrideIfGiven(command, "seed", "seed")
	f.options.Build = version()
	if f.options.Zklab, err = os.Executable(); err != nil {
		return err
	}
	plan, err := experiments.Prepare(command.Context(), name, f.options)
	if errors.Is(err, experiments.ErrUnreachable) {
		return err
	} else if err != nil {
		return usageError{err}
	}
	if f.dryRun {
		_, err := fmt.Fprint(command.OutOrStdout(), plan)
		return err
	}
	run, err := f.create(plan)
	if err != nil {
		return usageError{fmt.Errorf("%w; name another folder with --out", err)}
	}
	progress := newProgress(os.Stderr)
	err = plan.Run(command.Context(), run, progress)
	progress.close()
	// Drawn from what is on disk, the report is the one that zklab report would give.
	saved, opening := results.Open(run.Dir)
	if opening != nil {
		return errors.Join(err, opening)
	}
	return errors.Join(err, report(command.OutOrStdout(), saved))
}

// create numbers the default folder if another run began in the same second.
func (f *runFlags) create(plan *experiments.Plan) (*results.Run, error) {
	if f.out != "" {
		return plan.Create(f.out)
	}
	dir := defaultFolder(plan.Name())
	run, err := plan.Create(dir)
	for n := 2; errors.Is(err, results.ErrTaken); n++ {
		run, err = plan.Create(fmt.Sprintf("%s-%d", dir, n))
	}
	return run, err
}

func defaultFolder(name string) string {
	return filepath.Join("results", "runs", time.Now().Format("20060102-150405-")+results.FileName(name))
}

func oneArgument(advice string) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		if len(args) == 0 {
			return errors.New(advice)
		}
		return cobra.ExactArgs(1)(command, args)
	}
}
