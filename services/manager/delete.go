package manager

import (
	"context"
	"maps"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/admission"
	"github.com/sublet-p4/sublet/internal/resource"
	"github.com/sublet-p4/sublet/internal/store"
	"github.com/sublet-p4/sublet/internal/store/record"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

const deleted = subletv1.Outcome_OUTCOME_DELETED

func (m *manager) Delete(ctx context.Context, request *subletv1.DeleteRequest) (*subletv1.DeleteResponse, error) {
	summary, err := m.admit(ctx, func(c *change) error { return m.planDelete(ctx, c, request) })
	if err != nil {
		return nil, err
	}
	return &subletv1.DeleteResponse{Changes: summary}, nil
}

func (m *manager) planDelete(ctx context.Context, c *change, request *subletv1.DeleteRequest) error {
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
	if err := m.checkSharers(ctx, c.fleet, switches); err != nil {
		return err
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
	withdrawGrants(c, request.GetTenants())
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

// checkSharers refuses to delete a switch whose table or register another one uses.
func (m *manager) checkSharers(ctx context.Context, fleet *store.Fleet, switches []string) error {
	if !slices.ContainsFunc(switches, func(name string) bool { return fleet.Switches[name].GetShares() }) {
		return nil
	}
	current, err := m.desired(ctx, fleet)
	if err != nil {
		return err
	}
	if stranded := admission.Stranded(current, switches); len(stranded) > 0 {
		return status.Errorf(codes.FailedPrecondition, "switch %s still uses a shared table or register that would go; delete or change that switch first",
			strings.Join(stranded, ", switch "))
	}
	return nil
}

// withdrawGrants removes the grants to tenants that are deleted, so that a later
// tenant of the same name does not inherit them.
func withdrawGrants(c *change, gone []string) {
	lapses := func(grant *subletv1.Grant) bool { return slices.Contains(gone, grant.GetTo()) }
	for _, t := range byName(c.fleet.Tenants) {
		if !slices.Contains(gone, t.GetName()) && slices.ContainsFunc(t.GetGrants(), lapses) {
			next := proto.CloneOf(t)
			next.Grants = slices.DeleteFunc(next.Grants, lapses)
			put(c, "tenant", store.Tenants, c.fleet.Tenants, t.GetName(), next)
		}
	}
}

func distinct(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }
