package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sublet-p4/sublet/internal/operator"
	"github.com/sublet-p4/sublet/internal/pki"
)

func newCredentialsCommand() *cobra.Command {
	var fleet fleetFlags
	var dir string
	command := &cobra.Command{
		Use:   "credentials TENANT -o DIR",
		Short: "Write a certificate for a tenant's controllers",
		Long: `Credentials makes a key, has the security service sign it, and writes ca.pem,
cert.pem and key.pem. With them a controller reaches all of the tenant's
switches on the shared P4Runtime endpoint, each by its device_id.`,
		Example: "  sublet credentials red -o red",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			return fleet.call(command.Context(), func(ctx context.Context, client *operator.Client) error {
				credentials, err := pki.Request(ctx, client.Security, args[0])
				if err == nil {
					err = credentials.Files.Write(dir)
				}
				if err == nil {
					fmt.Fprintf(command.OutOrStdout(), "wrote %s, %s and %s to %s\n", pki.AuthorityFile, pki.CertificateFile, pki.KeyFile, dir)
				}
				return err
			})
		},
	}
	command.Flags().StringVarP(&dir, "output", "o", "", "the folder to write")
	require(command, "output")
	fleet.add(command)
	return command
}

func newAuthorityCommand() *cobra.Command {
	var hosts []string
	command := &cobra.Command{
		Use:   "authority DIR",
		Short: `Make the certificates that "sublet serve" needs`,
		Long: `Authority writes a credentials folder for each service, for etcd, NATS and
devices, and for the operator. It makes the authorities in DIR unless they are
there, so running it again renews the certificates, which last a year.`,
		Example: "  sublet authority pki --host sublet.example --host 192.0.2.7",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if err := pki.Provision(args[0], hosts); err != nil {
				return err
			}
			for _, role := range append(pki.ServiceRoles(), pki.Operator) {
				fmt.Fprintln(command.OutOrStdout(), "wrote", pki.Folder(args[0], role))
			}
			return nil
		},
	}
	command.Flags().StringSliceVar(&hosts, "host", nil, "a name or address under which the servers are reached, besides loopback")
	return command
}
