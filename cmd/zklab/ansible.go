package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"zklab/ansible"
)

func ansibleCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "ansible DIR",
		Short: "Write the playbooks that prepare hosts, and an example inventory",
		Long: `Write the playbooks that prepare hosts, an example inventory, and on Linux a copy
of this binary for them to install. An inventory that is already there is kept.`,
		Example: `  zklab ansible lab && cd lab
  ansible-playbook -i hosts.ini install.yml
  zklab run atc12 --scale paper --inventory hosts.ini`,
		Args: oneArgument("name the folder to write to"),
		RunE: func(command *cobra.Command, args []string) error {
			binary, err := os.Executable()
			if err != nil {
				return err
			}
			if err := ansible.Write(args[0], binary); err != nil {
				return usageError{err}
			}
			_, err = fmt.Fprintf(command.OutOrStdout(), "Name your hosts in hosts.ini. Then, in %s:\n  ansible-playbook -i hosts.ini install.yml\n", args[0])
			return err
		},
	}
}
