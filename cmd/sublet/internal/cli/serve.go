package cli

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sublet-p4/sublet/cmd/sublet/internal/role"
	"github.com/sublet-p4/sublet/internal/pki"
	"github.com/sublet-p4/sublet/internal/platform"
)

func newServeCommand() *cobra.Command {
	var config platform.Config
	var addresses role.Addresses
	var logs logFlags
	var roles []string
	for _, r := range role.All() {
		roles = append(roles, string(r))
	}
	slices.Sort(roles)
	command := &cobra.Command{
		Use:   "serve ROLE",
		Short: "Run one service, on outside etcd and NATS",
		Long: `Serve runs one service: ` + strings.Join(roles, ", ") + `.
It prints a line that starts with "ready" once it has reached etcd. Spans are
exported if OTEL_EXPORTER_OTLP_ENDPOINT names a collector's gRPC port.`,
		Example:   "  sublet authority pki\n  sublet serve manager --credentials pki/manager --etcd 127.0.0.1:2379 --nats 127.0.0.1:4222",
		ValidArgs: roles,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 || !slices.Contains(roles, args[0]) {
				return fmt.Errorf("give one role: %s", strings.Join(roles, ", "))
			}
			return nil
		},
		RunE: func(command *cobra.Command, args []string) (err error) {
			config.Role = pki.Role(args[0])
			if config.Lease < platform.MinLease {
				return fmt.Errorf("--lease is at least %s, which is etcd's shortest", platform.MinLease)
			}
			if config.Log, err = logs.logger(command); err != nil {
				return err
			}
			addresses.Listen = cmp.Or(addresses.Listen, role.DefaultAddress(config.Role))
			return serve(command, config, addresses)
		},
	}
	flags := command.Flags()
	flags.StringVar(&config.Credentials, "credentials", "", `the role's credentials folder, as "sublet authority" writes it`)
	flags.StringSliceVar(&config.Etcd, "etcd", []string{"127.0.0.1:2379"}, "the addresses of etcd")
	flags.StringSliceVar(&config.NATS, "nats", []string{"127.0.0.1:4222"}, "the addresses of NATS")
	flags.DurationVar(&config.Lease, "lease", platform.DefaultLease, "how long a dead replica keeps what it led or owned")
	flags.StringVar(&addresses.Listen, "listen", "", fmt.Sprintf("the address of the API (default: manager %s, security %s, runtime-proxy %s)",
		role.DefaultAddress(pki.Manager), role.DefaultAddress(pki.Security), role.DefaultAddress(pki.RuntimeProxy)))
	flags.StringVar(&addresses.Peers, "peer-listen", "127.0.0.1:0", "runtime-proxy: the address for dpupdate and other replicas")
	flags.StringVar(&addresses.Advertise, "advertise", "", "runtime-proxy: how those reach --peer-listen, if not at that address")
	require(command, "credentials")
	logs.add(command, "info")
	return command
}

func serve(command *cobra.Command, config platform.Config, addresses role.Addresses) error {
	ctx := command.Context()
	service, err := role.Bind(config.Role, addresses)
	if err != nil {
		return err
	}
	p, err := platform.Connect(ctx, config)
	if err != nil {
		return err
	}
	fmt.Fprintln(command.OutOrStdout(), strings.TrimSpace(fmt.Sprintf("ready: %s %s", config.Role, service.Address())))
	return errors.Join(service.Run(ctx, p), p.Close())
}
