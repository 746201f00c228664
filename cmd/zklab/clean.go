package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"zklab/internal/client"
	"zklab/internal/client/loadroot"
)

const (
	cleanRateUsual = 2000
	// idleShortest spans three heartbeats.
	idleShortest = 10 * time.Second
)

// cleanFlags say what to do with the roots of loads.
type cleanFlags struct {
	connectionFlags
	remove bool
	idle   time.Duration
	rate   int
}

func cleanCommand() *cobra.Command {
	var f cleanFlags
	command := &cobra.Command{
		Use:   "clean --connect HOST:PORT,... [--remove] [ROOT...]",
		Short: "List what dead runs left on an ensemble, and remove it",
		Long: `List the root nodes of loads on an ensemble, and whether their runs are dead. With
--remove, remove those that are. A run in progress is never touched.

It looks directly under the chroot of --connect, so give the chroot and the --auth
that the run had. A root whose state is unknown is removed only if you name it.`,
		Example: `  zklab clean --connect zk1:2181
  zklab clean --connect zk1:2181/apps/test --remove
  zklab clean --connect zk1:2181 --remove /zklab-3f9c0a1b5d7e2468`,
		RunE: f.clean,
	}
	flags := command.Flags()
	flags.BoolVar(&f.remove, "remove", false, "remove the roots of dead runs, with all under them")
	flags.DurationVar(&f.idle, "idle", loadroot.IdleUsual,
		"the `TIME` without a heartbeat after which a run on another host counts as dead")
	flags.IntVar(&f.rate, "rate", cleanRateUsual, "send at most `N` requests a second")
	f.register(command)
	return command
}

// parseRoots checks the flags and arguments, and returns the paths of the roots that are named.
func (f *cleanFlags) parseRoots(e client.Ensemble, args []string) (paths []string, err error) {
	if f.idle < idleShortest {
		return nil, fmt.Errorf("--idle is %s, and must be at least %s", f.idle, idleShortest)
	}
	if f.rate < 1 {
		return nil, fmt.Errorf("--rate is %d, and must be at least 1", f.rate)
	}
	for _, arg := range args {
		path, err := loadroot.ParsePath(e, arg)
		if err != nil {
			return nil, err
		}
		paths = append(paths, path)
	}
	slices.Sort(paths)
	return slices.Compact(paths), nil
}

func (f *cleanFlags) clean(command *cobra.Command, args []string) error {
	e, err := f.ensemble()
	if err != nil {
		return err
	}
	paths, err := f.parseRoots(e, args)
	if err != nil {
		return usageError{err}
	}
	ctx, out, named := command.Context(), command.OutOrStdout(), len(args) > 0
	conn, err := client.Connect(ctx, e)
	if err != nil {
		return err
	}
	defer conn.Close()
	conn.Pace(float64(f.rate))
	survey := loadroot.Survey{Conn: conn, Watch: loadroot.WatchUsual, Idle: f.idle}
	if !named {
		if paths, err = survey.List(ctx); err != nil {
			return err
		}
	}
	if len(paths) > 0 {
		fmt.Fprintf(command.ErrOrStderr(), "watching for signs of life, for up to %s\n", survey.Watch)
	}
	roots, err := survey.Judge(ctx, paths)
	if err != nil {
		return err
	}
	if err := printRoots(out, e, paths, roots, named); err != nil {
		return err
	}
	if f.remove {
		err = removeRoots(ctx, out, e, survey, roots, named)
	}
	if !f.remove || !named {
		f.advise(out, e, roots, named)
	}
	return err
}

func printRoots(out io.Writer, e client.Ensemble, paths []string, roots []loadroot.Root, named bool) error {
	if len(roots) == 0 && !named {
		_, err := fmt.Fprintf(out, "No load has a root directly under %s. "+
			"For a run that had another chroot, add that to --connect.\n", e.Path("/"))
		return err
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "root\tcreated\tnodes\tstate\twhy")
	for _, path := range paths {
		switch i := slices.IndexFunc(roots, func(r loadroot.Root) bool { return r.Path == path }); {
		case i < 0:
			fmt.Fprintf(table, "%s\t-\t-\tabsent\tthere is no such node\n", e.Path(path))
		case roots[i].State == loadroot.Unreadable || roots[i].State == loadroot.Foreign:
			fmt.Fprintf(table, "%s\t-\t-\t%s\t%s\n", e.Path(path), roots[i].State, roots[i].Reason)
		default:
			r := roots[i]
			created := r.Created.Format(time.DateTime)
			fmt.Fprintf(table, "%s\t%s\t%d+\t%s\t%s\n", e.Path(path), created, r.Nodes, r.State, r.Reason)
		}
	}
	return table.Flush()
}

// removeRoots removes the dead roots. Of those that the user named, it is an error to leave any.
func removeRoots(ctx context.Context, out io.Writer, e client.Ensemble, survey loadroot.Survey,
	roots []loadroot.Root, named bool,
) error {
	var failures []error
	for _, r := range roots {
		if !named && r.State != loadroot.Dead || ctx.Err() != nil {
			continue
		}
		if err := survey.Remove(ctx, r); err != nil {
			failures = append(failures, err)
			continue
		}
		fmt.Fprintln(out, "removed", e.Path(r.Path))
	}
	return errors.Join(append(failures, ctx.Err())...)
}

// advise prints the commands that remove what is still there.
func (f *cleanFlags) advise(out io.Writer, e client.Ensemble, roots []loadroot.Root, named bool) {
	paths := map[loadroot.State][]string{}
	for _, r := range roots {
		paths[r.State] = append(paths[r.State], r.Path)
	}
	if dead := paths[loadroot.Dead]; len(dead) > 0 && !f.remove {
		if !named {
			dead = nil
		}
		fmt.Fprintf(out, "Nothing was removed. To remove the dead, run %s.\n", loadroot.Command(e, dead...))
	}
	for _, path := range paths[loadroot.Unknown] {
		fmt.Fprintf(out, "If you know that its run has ended, run %s.\n", loadroot.Command(e, path))
	}
}
