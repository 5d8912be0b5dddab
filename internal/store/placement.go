package store

import (
	"fmt"
	"maps"
	"slices"

	"github.com/sublet-p4/sublet/internal/compose/explicit"
	"github.com/sublet-p4/sublet/internal/resource"
	"github.com/sublet-p4/sublet/internal/store/record"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// Placement is all that a device's generation is composed from.
type Placement struct {
	// Switches and Links are ordered by name.
	Switches []*record.Switch
	Links    []*subletv1.Link
	// Grants are those between tenants that both have a switch on the device.
	Grants []explicit.Grant
	// Input is a digest of all that bears on the generation, and SwitchInputs has
	// one for each switch's part, by its uid.
	Input        string
	SwitchInputs map[string]string
}

// Placement returns what lies on a device, or nil if there is no such device.
func (f *Fleet) Placement(device string) *Placement { return f.index().placements[device] }

// SwitchByUID returns the switch with that uid, or nil.
func (f *Fleet) SwitchByUID(uid string) *record.Switch { return f.index().byUID[uid] }

// SwitchByDeviceID returns the switch that a tenant's controllers know by that number, or nil.
func (f *Fleet) SwitchByDeviceID(tenant string, deviceID uint64) *record.Switch {
	return f.index().byDeviceID[tenantDeviceID{tenant, deviceID}]
}

type tenantDeviceID struct {
	tenant   string
	deviceID uint64
}

type index struct {
	placements map[string]*Placement
	byUID      map[string]*record.Switch
	byDeviceID map[tenantDeviceID]*record.Switch
}

func newIndex(f *Fleet) *index {
	x := &index{
		placements: map[string]*Placement{},
		byUID:      map[string]*record.Switch{},
		byDeviceID: map[tenantDeviceID]*record.Switch{},
	}
	for name := range f.Devices {
		x.placements[name] = &Placement{SwitchInputs: map[string]string{}}
	}
	links := map[string][]string{}
	for _, name := range slices.Sorted(maps.Keys(f.Links)) {
		link := f.Links[name]
		a, b := resource.EndSwitch(link.GetA()), resource.EndSwitch(link.GetB())
		links[a], links[b] = append(links[a], name), append(links[b], name)
		if p := x.placements[f.Switches[a].GetSpec().GetDevice()]; p != nil {
			p.Links = append(p.Links, link)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(f.Switches)) {
		s := f.Switches[name]
		spec := s.GetSpec()
		x.byUID[s.GetUid()] = s
		x.byDeviceID[tenantDeviceID{spec.GetTenant(), spec.GetDeviceId()}] = s
		if p := x.placements[spec.GetDevice()]; p != nil {
			p.Switches = append(p.Switches, s)
			p.SwitchInputs[s.GetUid()] = digestOf(s.GetEpoch(), spec.GetPorts(), spec.CpuPort != nil, spec.GetCpuPort(), links[name],
				resource.Sharing(spec), spec.GetPacketRate())
		}
	}
	for name, p := range x.placements {
		d := f.Devices[name]
		p.Grants = grantsAmong(f, p.Switches)
		p.Input = digestOf(d.GetTarget(), d.GetAddress(), d.GetDeviceId(), resource.CPUPort(d), p.SwitchInputs, p.Grants)
	}
	return x
}

func grantsAmong(f *Fleet, switches []*record.Switch) []explicit.Grant {
	present := map[string]bool{}
	var tenants []*subletv1.Tenant
	for _, s := range switches {
		if name := s.GetSpec().GetTenant(); !present[name] {
			present[name], tenants = true, append(tenants, f.Tenants[name])
		}
	}
	var grants []explicit.Grant
	for _, grant := range resource.ComposeGrants(tenants) {
		if present[grant.To] {
			grants = append(grants, grant)
		}
	}
	return grants
}

// HostedSettings returns the digest of what a hosted device is run with.
func HostedSettings(d *subletv1.Device) string {
	return digestOf(d.GetDeviceId(), resource.CPUPort(d), d.GetInterfaces())
}

// ListenerSettings returns the digest of what a switch's own endpoint is bound with.
func ListenerSettings(s *subletv1.Switch) string { return digestOf(s.GetListen(), s.GetAllowFrom()) }

// digestOf digests plain values. fmt prints maps in the order of their keys.
func digestOf(values ...any) string { return Digest(fmt.Appendf(nil, "%#v", values))[:32] }
