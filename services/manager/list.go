package manager

import (
	"context"
	"maps"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/resource"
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
	return &subletv1.ListSwitchesResponse{Switches: switchesWithStatus(fleet, slices.Sorted(maps.Keys(fleet.Switches)))}, nil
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

// desired returns the desired state, without the content of its files.
func desired(fleet *store.Fleet) *subletv1.Resources {
	resources := &subletv1.Resources{Devices: byName(fleet.Devices), Tenants: byName(fleet.Tenants), Links: byName(fleet.Links)}
	for _, s := range byName(fleet.Switches) {
		resources.Switches = append(resources.Switches, s.GetSpec())
	}
	return resources
}

func byName[M proto.Message](records map[string]M) []M {
	var sorted []M
	for _, name := range slices.Sorted(maps.Keys(records)) {
		sorted = append(sorted, records[name])
	}
	return sorted
}
