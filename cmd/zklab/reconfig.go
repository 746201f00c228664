package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"zklab/internal/client"
)

func reconfigCommand() *cobra.Command {
	var connection connectionFlags
	var change client.Change
	command := &cobra.Command{
		Use:   "reconfig --connect HOST:PORT,... (--add LINE | --remove ID | --members LINES | --file FILE)",
		Short: "Change the members of a running ensemble",
		Long: `Change the members of a running ensemble, and print the new configuration.

--add and --remove may be combined. Adding a server that is already a member
changes its role or addresses. --members and --file replace the whole
configuration. Start a joining server before you add it.

After the change, one more write is committed, which changes no node. Only then
are the removed servers named as safe to stop.`,
		Example: `  zklab reconfig --connect zk1:2181 --add 'server.4=zk4:2888:3888;2181' --remove 2
  zklab reconfig --connect zk1:2181 --file members.cfg --version 100000000`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			// An unset shell variable must not make a conditional change unconditional.
			if command.Flags().Changed("version") && change.Version == "" {
				return usageError{errors.New("--version is empty; give the version that 'zklab config' prints")}
			}
			request, err := change.Request()
			if err != nil {
				return usageError{err}
			}
			conn, err := connection.open(command)
			if err != nil {
				return err
			}
			defer conn.Close()
			config, removed, err := conn.Reconfigure(command.Context(), request)
			if err != nil {
				return err
			}
			_, err = fmt.Fprintln(command.OutOrStdout(), config)
			for _, m := range removed {
				fmt.Fprintf(command.OutOrStdout(), "# server %d (%s) is removed and safe to stop\n", m.ID, m.Quorum.Host)
			}
			return err
		},
	}
	connection.register(command)
	flags := command.Flags()
	flags.StringArrayVar(&change.Add, "add", nil, "add or alter servers: `LINE`s such as 'server.4=zk4:2888:3888;2181', split by commas")
	flags.StringArrayVar(&change.Remove, "remove", nil, "remove servers: `ID`s split by commas")
	flags.StringArrayVar(&change.Members, "members", nil, "the whole new configuration: server, group and weight `LINES` split by commas")
	flags.StringVar(&change.File, "file", "", "read the whole new configuration from a `FILE` of such lines")
	flags.StringVar(&change.Version, "version", "", "make the change only if the configuration is at this `VERSION`, as 'zklab config' prints it")
	return command
}
