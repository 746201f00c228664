package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"zklab/internal/membership"
)

func configCommand() *cobra.Command {
	var connection connectionFlags
	var clients bool
	command := &cobra.Command{
		Use:   "config --connect HOST:PORT,...",
		Short: "Print the configuration of a running ensemble",
		Long:  "Print the configuration of a running ensemble, after a sync with its leader.",
		Example: `  zklab config --connect zk1:2181
  zklab config --connect zk1:2181 --clients`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			conn, err := connection.open(command)
			if err != nil {
				return err
			}
			defer conn.Close()
			config, err := conn.Config(command.Context())
			if err != nil {
				return err
			}
			if clients {
				_, err = fmt.Fprintln(command.OutOrStdout(), membership.FormatVersion(config.Version), strings.Join(config.ClientAddresses(), ","))
			} else {
				_, err = fmt.Fprintln(command.OutOrStdout(), config)
			}
			return err
		},
	}
	connection.register(command)
	command.Flags().BoolVarP(&clients, "clients", "c", false, "print only the version and the clients' connect string")
	return command
}
