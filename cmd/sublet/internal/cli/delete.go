package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sublet-p4/sublet/internal/manifest"
	"github.com/sublet-p4/sublet/internal/operator"
	"github.com/sublet-p4/sublet/internal/resource"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

func newDeleteCommand() *cobra.Command {
	var fleet fleetFlags
	var file string
	command := &cobra.Command{
		Use:   "delete (-f MANIFEST | device|tenant|switch NAME...)",
		Short: "Delete resources",
		Long: `Delete removes resources, all or none. A switch takes its entries and its links
with it. A device or a tenant goes only together with, or after, its switches.`,
		Example: "  sublet delete switch red/router\n  sublet delete -f sublet.yaml",
		Args: func(_ *cobra.Command, args []string) error {
			if file != "" && len(args) == 0 || file == "" && len(args) >= 2 {
				return nil
			}
			return errors.New("give either -f MANIFEST, or a kind and at least one name")
		},
		RunE: func(command *cobra.Command, args []string) error {
			return fleet.call(command.Context(), func(ctx context.Context, client *operator.Client) (err error) {
				var request *subletv1.DeleteRequest
				if file != "" {
					request, err = deletionOfManifest(file)
				} else {
					request, err = deletionOfNames(ctx, client, args[0], args[1:])
				}
				if err != nil {
					return err
				}
				response, err := client.Manager.Delete(ctx, request)
				printChanges(command.OutOrStdout(), response.GetChanges())
				return err
			})
		},
	}
	command.Flags().StringVarP(&file, "file", "f", "", "delete all that this manifest gives")
	fleet.add(command)
	return command
}

func deletionOfManifest(file string) (*subletv1.DeleteRequest, error) {
	m, err := manifest.Load(file)
	if err != nil {
		return nil, err
	}
	request := &subletv1.DeleteRequest{}
	for _, d := range m.Resources.GetDevices() {
		request.Devices = append(request.Devices, d.GetName())
	}
	for _, t := range m.Resources.GetTenants() {
		request.Tenants = append(request.Tenants, t.GetName())
	}
	for _, s := range m.Resources.GetSwitches() {
		request.Switches = append(request.Switches, resource.NameOf(s))
	}
	return request, nil
}

func deletionOfNames(ctx context.Context, client *operator.Client, word string, names []string) (*subletv1.DeleteRequest, error) {
	k, err := kindOf(word)
	if err != nil {
		return nil, err
	}
	switch k.plural {
	case "devices":
		return &subletv1.DeleteRequest{Devices: names}, nil
	case "tenants":
		return &subletv1.DeleteRequest{Tenants: names}, nil
	case "switches":
		switches, err := switchesNamed(ctx, client, names)
		return &subletv1.DeleteRequest{Switches: switches}, err
	case "links":
		return nil, errors.New("to delete a link, apply its two switches without it")
	default:
		return nil, fmt.Errorf("%s cannot be deleted", k.plural)
	}
}

// switchesNamed takes "router" for "red/router" where only one tenant has that name.
func switchesNamed(ctx context.Context, client *operator.Client, names []string) ([]*subletv1.SwitchName, error) {
	listed, err := client.Manager.ListSwitches(ctx, &subletv1.ListSwitchesRequest{})
	if err != nil {
		return nil, err
	}
	var found []*subletv1.SwitchName
	for _, name := range names {
		var candidates []string
		for _, s := range listed.GetSwitches() {
			if slices.Contains([]string{s.GetName(), resource.SwitchName(s)}, name) {
				found, candidates = append(found, resource.NameOf(s)), append(candidates, resource.SwitchName(s))
			}
		}
		if len(candidates) == 0 {
			return nil, fmt.Errorf("there is no switch %q", name)
		} else if len(candidates) > 1 {
			return nil, fmt.Errorf("%q may be any of %s; give the tenant too", name, strings.Join(candidates, ", "))
		}
	}
	return found, nil
}
