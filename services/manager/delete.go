package manager

import (
	"context"
	"maps"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/resource"
	"github.com/sublet-p4/sublet/internal/store"
	"github.com/sublet-p4/sublet/internal/store/record"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

const deleted = subletv1.Outcome_OUTCOME_DELETED

func (m *manager) Delete(ctx context.Context, request *subletv1.DeleteRequest) (*subletv1.DeleteResponse, error) {
	summary, err := m.admit(ctx, func(c *change) error { return planDelete(c, request) })
	if err != nil {
		return nil, err
	}
	return &subletv1.DeleteResponse{Changes: summary}, nil
}

func planDelete(c *change, request *subletv1.DeleteRequest) error {
	staying := maps.Clone(c.fleet.Switches)
	var switches []string
	for _, s := range request.GetSwitches() {
		switches = append(switches, resource.SwitchName(s))
	}
	for _, name := range distinct(switches) {
		if staying[name] == nil {
			return status.Errorf(codes.NotFound, "there is no switch %q", name)
		}
		delete(staying, name)
		c.note("switch", name, deleted, store.Switches.Delete(name))
	}
	for _, name := range slices.Sorted(maps.Keys(c.fleet.Links)) {
		link := c.fleet.Links[name]
		if staying[resource.EndSwitch(link.GetA())] == nil || staying[resource.EndSwitch(link.GetB())] == nil {
			c.note("link", name, deleted, store.Links.Delete(name))
		}
	}

	checkUnused := func(kind, name string, exists bool, uses func(*subletv1.Switch) string) error {
		if !exists {
			return status.Errorf(codes.NotFound, "there is no %s %q", kind, name)
		}
		for _, user := range slices.Sorted(maps.Keys(staying)) {
			if uses(staying[user].GetSpec()) == name {
				return status.Errorf(codes.FailedPrecondition, "%s %s still has switch %s; delete that first", kind, name, user)
			}
		}
		return nil
	}
	for _, name := range distinct(request.GetTenants()) {
		if err := checkUnused("tenant", name, c.fleet.Tenants[name] != nil, (*subletv1.Switch).GetTenant); err != nil {
			return err
		}
		c.note("tenant", name, deleted, store.Tenants.Delete(name))
	}
	for _, name := range distinct(request.GetDevices()) {
		if err := checkUnused("device", name, c.fleet.Devices[name] != nil, (*subletv1.Switch).GetDevice); err != nil {
			return err
		}
		// The number of the last generation stays. An owner that misses the moment between
		// this device and a later one of its name would refuse a lower number as out of date.
		last := &record.Composition{Generation: c.fleet.Compositions[name].GetGeneration()}
		c.guards = append(c.guards, store.Compositions.NotWrittenSince(c.fleet, name))
		c.note("device", name, deleted, store.Devices.Delete(name), store.Compositions.Put(name, last), store.Rollouts.Delete(name))
	}
	return nil
}

func distinct(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }
