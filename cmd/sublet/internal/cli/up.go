package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/spf13/cobra"

	"github.com/sublet-p4/sublet/cmd/sublet/internal/up"
	"github.com/sublet-p4/sublet/internal/admission"
	"github.com/sublet-p4/sublet/internal/manifest"
	"github.com/sublet-p4/sublet/internal/operator"
	"github.com/sublet-p4/sublet/internal/resource"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// reminderPause is how often "up" says what it still waits for.
const reminderPause = 10 * time.Second

func newUpCommand() *cobra.Command {
	var config up.Config
	var logs logFlags
	var state, file string
	command := &cobra.Command{
		Use:   "up [--state DIR] [-f MANIFEST]",
		Short: "Run the whole system in one process",
		Long: `Up runs the five services, etcd, NATS and the soft devices in one process, on
loopback and under mutual TLS, until it is interrupted. It prints a line that
starts with "ready" once every switch serves. Resources and entries live in the
state folder, and come back at the next start.`,
		Example: "  sublet up -f examples/two-tenants/sublet.yaml\n  sublet up --state /var/lib/sublet",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) (err error) {
			config.State = up.State(state)
			if config.Log, err = logs.logger(command); err != nil {
				return err
			}
			var m *manifest.Manifest
			if file != "" {
				if m, err = loadForState(file, config.State); err != nil {
					return err
				}
			}
			return withSystem(command.Context(), config, func(ctx context.Context, system *up.System) error {
				if err := rememberState(config.State); err != nil {
					config.Log.Warn("other commands will need --state", "error", err)
				}
				if err := bringUp(ctx, command.OutOrStdout(), config.Log, system, m); err != nil && ctx.Err() == nil {
					return err
				}
				<-ctx.Done()
				return nil
			})
		},
	}
	command.Flags().StringVar(&state, "state", cmp.Or(os.Getenv("SUBLET_STATE"), defaultState), "the state folder")
	command.Flags().StringVarP(&file, "file", "f", "", "a manifest to apply at the start")
	command.Flags().StringVar(&config.P4Runtime, "p4runtime", "", "the address of the shared P4Runtime endpoint (default: the last one used, or any port on loopback)")
	logs.add(command, "info")
	return command
}

// loadForState also checks a manifest that must stand alone, so that a bad one
// leaves no state folder behind.
func loadForState(file string, state up.State) (*manifest.Manifest, error) {
	m, err := manifest.Load(file)
	if err == nil && state.IsNew() {
		_, err = admitAlone(m)
	}
	return m, err
}

// admitAlone checks a manifest as the manager of an empty fleet would.
func admitAlone(m *manifest.Manifest) (*admission.Admitted, error) {
	admitted, violations := admission.Check(nil, m.Resources)
	if len(violations) == 0 {
		return admitted, nil
	}
	problems := make([]manifest.Problem, len(violations))
	for i, v := range violations {
		problems[i] = manifest.Problem(v)
	}
	return nil, m.Explain(problems)
}

// withSystem runs work beside the system. The work's context ends if the system fails.
func withSystem(ctx context.Context, config up.Config, work func(context.Context, *up.System) error) error {
	system, err := up.Start(ctx, config)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	failure := make(chan error, 1)
	go func() {
		select {
		case err := <-system.Failed():
			failure <- err
			cancel()
		case <-ctx.Done():
			failure <- nil
		}
	}()
	err = work(ctx, system)
	cancel()
	return errors.Join(cmp.Or(<-failure, err), system.Close())
}

// bringUp applies the manifest, if there is one, and returns once every switch
// serves. A failure of the manifest's resources is an error. One of resources from
// an earlier run is not: the system stays up, so that "apply" can mend it.
func bringUp(ctx context.Context, out io.Writer, log hclog.Logger, system *up.System, m *manifest.Manifest) error {
	client := system.Client
	if m != nil {
		changes, err := client.Apply(ctx, m)
		if err != nil {
			return err
		}
		printChanges(out, changes)
	}
	for {
		waiting, cancel := context.WithTimeout(ctx, reminderPause)
		err := awaitAll(waiting, out, system, m)
		if _, failed := errors.AsType[manifestFailure](err); err == nil || failed || ctx.Err() != nil {
			cancel()
			return err
		}
		log.Warn("not every switch serves yet", "why", err)
		<-waiting.Done()
		cancel()
	}
}

// manifestFailure is the failed rollout of a resource that the manifest gives.
type manifestFailure struct{ error }

func awaitAll(ctx context.Context, out io.Writer, system *up.System, m *manifest.Manifest) error {
	client := system.Client
	if m != nil {
		if _, err := client.Await(ctx, m.Resources); errors.Is(err, operator.ErrFailed) {
			return manifestFailure{err}
		} else if err != nil {
			return err
		}
	}
	devices, err := client.Manager.ListDevices(ctx, &subletv1.ListDevicesRequest{})
	if err != nil {
		return err
	}
	switches, err := client.Manager.ListSwitches(ctx, &subletv1.ListSwitchesRequest{})
	if err != nil {
		return err
	}
	state, err := client.Await(ctx, &subletv1.Resources{Devices: devices.GetDevices(), Switches: switches.GetSwitches()})
	if err != nil {
		return err
	}
	for _, s := range state.GetSwitches() {
		if address := s.GetStatus().GetListenAddress(); address != "" {
			fmt.Fprintf(out, "switch %s listens on %s, device_id %d\n", resource.SwitchName(s), address, s.GetDeviceId())
		}
	}
	fmt.Fprintf(out, "ready: %s; P4Runtime with certificates on %s, manager on %s\n",
		count(len(state.GetSwitches()), "switch", "switches"), system.Addresses.P4Runtime, system.Addresses.Manager)
	return nil
}
