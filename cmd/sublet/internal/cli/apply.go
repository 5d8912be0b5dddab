package cli

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/sublet-p4/sublet/internal/manifest"
	"github.com/sublet-p4/sublet/internal/operator"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

func newApplyCommand() *cobra.Command {
	var fleet fleetFlags
	var file string
	var wait bool
	command := &cobra.Command{
		Use:   "apply -f MANIFEST",
		Short: "Create or change the resources of a manifest, and wait until they serve",
		Long: `Apply creates or changes the resources of a manifest, all or none. It leaves
other resources alone. A switch whose program or first entries change starts
afresh; its neighbours keep what they have.`,
		Example: "  sublet apply -f sublet.yaml\n  sublet apply -f sublet.yaml --manager manager.example:7410 --credentials pki/operator",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			m, err := manifest.Load(file)
			if err != nil {
				return err
			}
			out := command.OutOrStdout()
			return fleet.call(command.Context(), func(ctx context.Context, client *operator.Client) error {
				changes, err := client.Apply(ctx, m)
				printChanges(out, changes)
				if err != nil || !wait {
					return err
				}
				state, err := client.Await(ctx, m.Resources)
				if err != nil {
					return err
				}
				_, err = fmt.Fprintf(out, "ready: %s\n", count(len(state.GetSwitches()), "switch", "switches"))
				return err
			})
		},
	}
	command.Flags().StringVarP(&file, "file", "f", "", "the manifest")
	command.Flags().BoolVar(&wait, "wait", true, "wait until the manifest's devices and switches serve")
	require(command, "file")
	fleet.add(command)
	return command
}

func printChanges(out io.Writer, changes []*subletv1.Change) {
	for _, change := range changes {
		fmt.Fprintln(out, change.GetKind(), change.GetName(), operator.Word(change.GetOutcome()))
	}
}

func count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", n, many)
}
