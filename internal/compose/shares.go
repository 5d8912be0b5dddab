package compose

import (
	"github.com/sublet-p4/sublet/internal/compose/explicit"
)

// AdmitShares returns a refusal for each switch that cannot share as its program
// asks by annotation. Of two switches that conflict, it refuses the later. It reads
// only the switches' names, tenants and programs, and the device's grants.
func AdmitShares(device Device) []*SwitchError {
	_, refusals := resolveShares(device)
	return refusals
}

func resolveShares(device Device) ([]*explicit.Share, []*SwitchError) {
	shares, faults := explicit.Resolve(convert(device.Switches, func(s Switch) explicit.Sharer {
		return explicit.Sharer{Name: s.Name, Tenant: s.Tenant, Program: s.Program.IR}
	}), device.Grants)
	return shares, convert(faults, func(f explicit.Fault) *SwitchError { return &SwitchError{device.Switches[f.Switch].Name, f.Err} })
}
