// Package resource gives the API's resources their names and defaults, and turns
// them into what the compiler and the composer take.
package resource

import (
	"fmt"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/compose/explicit"
	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/source"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

const defaultCPUPort = 510

// Soft is the target of Sublet's own software switch.
const Soft = "soft"

// Targets returns the kinds of device that a manifest may name.
func Targets() []string { return []string{Soft, "bmv2", "tofino", "ovs"} }

// CPUPort returns the port that a device gives to packet I/O.
func CPUPort(d *subletv1.Device) uint32 {
	if d.CpuPort == nil {
		return defaultCPUPort
	}
	return d.GetCpuPort()
}

// Named is a switch, or the name of one.
type Named interface {
	GetTenant() string
	GetName() string
}

// SwitchName returns the name that is unique in the fleet: "red/router".
func SwitchName(s Named) string { return s.GetTenant() + "/" + s.GetName() }

// EndSwitch returns the SwitchName at a link's end.
func EndSwitch(end *subletv1.LinkEnd) string {
	return SwitchName(&subletv1.SwitchName{Tenant: end.GetTenant(), Name: end.GetSwitch()})
}

// EndName returns "red/router:3".
func EndName(end *subletv1.LinkEnd) string {
	return fmt.Sprintf("%s:%d", EndSwitch(end), end.GetPort())
}

// LinkName returns "red/firewall:1-red/router:3", whichever end comes first.
func LinkName(link *subletv1.Link) string {
	a, b := EndName(link.GetA()), EndName(link.GetB())
	return min(a, b) + "-" + max(a, b)
}

// Bundle returns a program as the compiler takes it.
func Bundle(p *subletv1.Program) source.Bundle {
	return source.Bundle{Main: p.GetMain(), Files: p.GetFiles(), IncludeDirs: p.GetIncludeDirs(), Defines: p.GetDefines()}
}

// ComposeSwitch returns a switch as the composer takes it.
func ComposeSwitch(s *subletv1.Switch, number uint32, program *p4.Program) compose.Switch {
	return compose.Switch{
		Name: SwitchName(s), Tenant: s.GetTenant(), Number: number, Program: program, Ports: s.GetPorts(), CPUPort: s.CpuPort,
		NoSharing: !Sharing(s), PacketRate: s.GetPacketRate(),
	}
}

// Sharing says whether a switch takes part in implicit sharing.
func Sharing(s *subletv1.Switch) bool { return s.Sharing == nil || s.GetSharing() }

// ComposeLinks returns links as the composer takes them.
func ComposeLinks(links []*subletv1.Link) []compose.Link {
	converted := make([]compose.Link, len(links))
	for i, link := range links {
		for j, end := range []*subletv1.LinkEnd{link.GetA(), link.GetB()} {
			converted[i][j] = compose.End{Switch: EndSwitch(end), Port: end.GetPort()}
		}
	}
	return converted
}

// ComposeGrants returns the grants of some tenants as the composer takes them.
func ComposeGrants(tenants []*subletv1.Tenant) []explicit.Grant {
	var grants []explicit.Grant
	for _, t := range tenants {
		for _, grant := range t.GetGrants() {
			access := explicit.Read
			if grant.GetAccess() == subletv1.Access_ACCESS_RW {
				access = explicit.ReadWrite
			}
			grants = append(grants, explicit.Grant{From: t.GetName(), To: grant.GetTo(), Share: grant.GetShare(), Access: access})
		}
	}
	return grants
}

// NameOf returns the message that names a switch.
func NameOf(s *subletv1.Switch) *subletv1.SwitchName {
	return &subletv1.SwitchName{Tenant: s.GetTenant(), Name: s.GetName()}
}
