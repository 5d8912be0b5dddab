package manager

import (
	"context"
	"errors"
	"maps"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/resource"
	"github.com/sublet-p4/sublet/internal/rpc"
	"github.com/sublet-p4/sublet/internal/store"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

func (m *manager) ListDevices(ctx context.Context, _ *subletv1.ListDevicesRequest) (*subletv1.ListDevicesResponse, error) {
	fleet, err := m.current(ctx)
	if err != nil {
		return nil, err
	}
	return &subletv1.ListDevicesResponse{Devices: devicesWithStatus(fleet, fleet.DeviceNames())}, nil
}

func (m *manager) ListTenants(ctx context.Context, _ *subletv1.ListTenantsRequest) (*subletv1.ListTenantsResponse, error) {
	fleet, err := m.current(ctx)
	if err != nil {
		return nil, err
	}
	return &subletv1.ListTenantsResponse{Tenants: byName(fleet.Tenants)}, nil
}

func (m *manager) ListSwitches(ctx context.Context, _ *subletv1.ListSwitchesRequest) (*subletv1.ListSwitchesResponse, error) {
	fleet, err := m.current(ctx)
	if err != nil {
		return nil, err
	}
	switches := switchesWithStatus(fleet, slices.Sorted(maps.Keys(fleet.Switches)))
	drops := m.readDrops(ctx, fleet)
	for _, s := range switches {
		s.Status.Drops = drops[fleet.Switches[resource.SwitchName(s)].GetUid()]
	}
	return &subletv1.ListSwitchesResponse{Switches: switches}, nil
}

func (m *manager) ListLinks(ctx context.Context, _ *subletv1.ListLinksRequest) (*subletv1.ListLinksResponse, error) {
	fleet, err := m.current(ctx)
	if err != nil {
		return nil, err
	}
	return &subletv1.ListLinksResponse{Links: byName(fleet.Links)}, nil
}

func (m *manager) Follow(request *subletv1.FollowRequest, stream grpc.ServerStreamingServer[subletv1.FollowResponse]) error {
	ctx := stream.Context()
	if _, err := m.current(ctx); err != nil {
		return err
	}
	var switches []string
	for _, s := range request.GetSwitches() {
		switches = append(switches, resource.SwitchName(s))
	}
	var sent *subletv1.FollowResponse
	for {
		fleet, outdated := m.Fleet.Next()
		next := &subletv1.FollowResponse{Devices: devicesWithStatus(fleet, request.GetDevices()), Switches: switchesWithStatus(fleet, switches)}
		if sent == nil || !proto.Equal(sent, next) {
			if err := stream.Send(next); err != nil {
				return err
			}
			sent = next
		}
		select {
		case <-outdated:
		case <-ctx.Done():
			return status.FromContextError(ctx.Err()).Err()
		}
	}
}

// desired returns the desired state as admission takes it: with the files of those
// programs alone that share by annotation.
func (m *manager) desired(ctx context.Context, fleet *store.Fleet) (*subletv1.Resources, error) {
	resources := &subletv1.Resources{Devices: byName(fleet.Devices), Tenants: byName(fleet.Tenants), Links: byName(fleet.Links)}
	for _, s := range byName(fleet.Switches) {
		spec := s.GetSpec()
		if s.GetShares() {
			program, err := store.Message[*subletv1.Program](ctx, m.Store, s.GetProgramDigest())
			if err == nil {
				spec = proto.CloneOf(spec)
				spec.Program = program
			} else if !errors.Is(err, store.ErrDamaged) {
				return nil, rpc.StoreError(err)
			}
		}
		resources.Switches = append(resources.Switches, spec)
	}
	return resources, nil
}

func byName[M proto.Message](records map[string]M) []M {
	var sorted []M
	for _, name := range slices.Sorted(maps.Keys(records)) {
		sorted = append(sorted, records[name])
	}
	return sorted
}
