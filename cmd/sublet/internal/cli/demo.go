package cli

import (
	"context"
	"errors"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/sublet-p4/sublet/cmd/sublet/internal/up"
	"github.com/sublet-p4/sublet/internal/demo"
	"github.com/sublet-p4/sublet/internal/softswitch/port"
)

// demoTime ends a demo that hangs.
const demoTime = 2 * time.Minute

func newDemoCommand() *cobra.Command {
	var logs logFlags
	command := &cobra.Command{
		Use:   "demo",
		Short: "Show two tenants on one switch",
		Long: `Demo starts the whole system in a temporary folder, puts two tenants on one
software switch, connects their controllers, sends packets, and shows what each
tenant saw. It checks each outcome, and needs no privileges.`,
		Example: "  sublet demo\n  sublet demo --log-level info",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			log, err := logs.logger(command)
			if err != nil {
				return err
			}
			dir, err := os.MkdirTemp("", "sublet-demo-")
			if err != nil {
				return err
			}
			ctx, cancel := context.WithTimeout(command.Context(), demoTime)
			defer cancel()
			err = withSystem(ctx, up.Config{State: up.State(dir), Throwaway: true, Log: log}, func(ctx context.Context, system *up.System) error {
				return demo.Run(ctx, command.OutOrStdout(), demo.Fleet{
					Apply:    system.Client.Rollout,
					Security: system.Client.Security,
					Endpoint: system.Addresses.P4Runtime,
					Port:     func(number uint32) (*port.Memory, error) { return system.Host.Port(demo.Device, number) },
				})
			})
			return errors.Join(err, os.RemoveAll(dir))
		},
	}
	logs.add(command, "error")
	return command
}
