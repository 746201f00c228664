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
	"github.com/spf13/pflag"

	"zklab/experiments"
	"zklab/internal/results/datafile"
	"zklab/results"
)

func runCommand() *cobra.Command {
	var connection connectionFlags
	var run runFlags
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
		RunE: func(command *cobra.Command, args []string) (err error) {
			if run.options.Connect, err = connection.optional(command); err != nil {
				return err
			}
			if run.options.AllowReconfig && run.options.Connect == nil {
				return usageError{errors.New("--allow-reconfig is for a running ensemble; name one with --connect")}
			}
			if run.options.AllowReconfig {
				ctx, release := holdSignals(command.Context())
				defer release()
				command.SetContext(ctx)
				run.options.ConnectFlags = tlsArguments(command)
			}
			return run.execute(command, args[0])
		},
	}
	flags := command.Flags()
	flags.BoolVar(&run.options.AllowReconfig, "allow-reconfig", false, "let the timeline remove and add servers of the ensemble at --connect")
	flags.BoolVar(&run.resume, "resume", false, "finish the run in --out, or else the latest of this name; give the flags that it was started with")
	run.register(command, targetFlag)
	run.registerExperiment(command)
	connection.register(command)
	return command
}

// tlsArguments spells the TLS flags that were given, so that they work from any folder.
func tlsArguments(command *cobra.Command) (arguments []string) {
	command.Flags().Visit(func(flag *pflag.Flag) {
		if !strings.HasPrefix(flag.Name, "tls") {
			return
		}
		value := flag.Value.String()
		if placeholder, _ := pflag.UnquoteUsage(flag); placeholder == "FILE" && value != "" {
			value, _ = filepath.Abs(value) // The file has been read, so the working folder exists.
		}
		arguments = append(arguments, "--"+flag.Name+"="+value)
	})
	return arguments
}

// runFlags are what run and load share.
type runFlags struct {
	shapeFlags
	out            string
	dryRun, resume bool
}

func (f *runFlags) register(command *cobra.Command, keys ...keyFlag) {
	f.shapeFlags.register(command, append(keys, seedFlag, growthFlag)...)
	command.Flags().StringVar(&f.out, "out", "", "the run folder, `DIR` (default results/runs/TIME-NAME)")
	command.Flags().BoolVar(&f.dryRun, "dry-run", false, "check the experiment, and print it resolved with its placement, starting nothing")
}

// refusal marks an error from before a run as the user's, unless it is a host's.
func refusal(err error) error {
	if err == nil || errors.Is(err, experiments.ErrUnreachable) {
		return err
	}
	return usageError{err}
}

func (f *runFlags) execute(command *cobra.Command, name string) (err error) {
	options, err := f.resolve(command)
	if err != nil {
		return err
	}
	plan, err := experiments.Prepare(command.Context(), name, options)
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
	if breaches := run.Breaches(); err == nil && len(breaches) > 0 {
		err = fmt.Errorf("%d of the limits were not met, first %s", len(breaches), breaches[0])
	}
	return errors.Join(err, reportSaved(command.OutOrStdout(), run.Dir))
}

func (f *runFlags) findUnfinished(plan *experiments.Plan) (*results.Run, error) {
	dir := f.out
	if dir == "" {
		// The names begin with the time, and so the last is the latest.
		dirs, _ := filepath.Glob(filepath.Join(runsFolder, "????????-??????-"+datafile.SafeName(plan.Name()))) // Only a bad pattern fails.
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
func createIn[Run any](out, name string, create func(dir string) (Run, error)) (Run, error) {
	dir := cmp.Or(out, defaultFolder(name))
	run, err := create(dir)
	for n := 2; out == "" && errors.Is(err, results.ErrTaken); n++ {
		run, err = create(fmt.Sprintf("%s-%d", dir, n))
	}
	if err != nil {
		return run, usageError{fmt.Errorf("%w; name another folder with --out", err)}
	}
	return run, nil
}

const runsFolder = "results/runs"

func defaultFolder(name string) string {
	return filepath.Join(runsFolder, time.Now().Format("20060102-150405-")+datafile.SafeName(name))
}

func oneArgument(advice string) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		if len(args) == 0 {
			return errors.New(advice)
		}
		return cobra.ExactArgs(1)(command, args)
	}
}
