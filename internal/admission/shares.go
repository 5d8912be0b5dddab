package admission

import (
	"fmt"
	"maps"
	"slices"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/compose/explicit"
	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/resource"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

func (c *checker) checkGrants(t *item[*subletv1.Tenant]) {
	seen := map[[2]string]bool{}
	for i, grant := range t.value.GetGrants() {
		path, share, to := fmt.Sprintf("grants[%d]", i), grant.GetShare(), grant.GetTo()
		if !explicit.ValidName(share) {
			t.fail(path+".share", "a grant needs the name of a share, as in its @%s annotation, and %q is none", explicit.Annotation, share)
		}
		if find(t.place, path+".to", "tenant", to, c.tenants) == t {
			t.fail(path+".to", "a tenant's own switches need no grant")
		}
		if access := grant.GetAccess(); access != subletv1.Access_ACCESS_R && access != subletv1.Access_ACCESS_RW {
			t.fail(path+".access", "a grant needs an access: R or RW")
		}
		if seen[[2]string{share, to}] {
			t.fail(path, "the grant of %q to %s is given twice", share, to)
		}
		seen[[2]string{share, to}] = true
	}
}

// checkShares refuses a given switch that cannot share as it asks, and a change
// that takes a share from a switch that it leaves alone.
func (c *checker) checkShares(current *subletv1.Resources, given map[string]*Compiled) {
	isGiven := func(t *item[*subletv1.Tenant]) bool { return t.isGiven() }
	anyDevice, touched := slices.ContainsFunc(c.tenants.all, isGiven), map[string]bool{}
	after := &subletv1.Resources{}
	for _, t := range c.tenants.all {
		after.Tenants = append(after.Tenants, t.value)
	}
	for _, s := range c.switches.all {
		after.Switches = append(after.Switches, s.value)
		touched[s.value.GetDevice()] = touched[s.value.GetDevice()] || s.isGiven()
	}
	programs := sharingPrograms(current, func(s *subletv1.Switch) bool { return anyDevice || touched[s.GetDevice()] })
	before := shareFaults(current, programs)
	for _, s := range c.switches.all {
		if name := resource.SwitchName(s.value); given[name] != nil && given[name].Shares {
			programs[name] = given[name].Program
		} else if s.isGiven() {
			delete(programs, name)
		}
	}
	faults := shareFaults(after, programs)
	for _, s := range c.switches.all {
		switch name := resource.SwitchName(s.value); {
		case faults[name] == nil:
		case s.isGiven():
			s.fail("program", "%v", faults[name])
		case before[name] == nil:
			s.fail("", "the change would break what it shares; change or delete that switch first:\n%v", faults[name])
		}
	}
}

// Stranded returns the switches that would lose a share if others were deleted.
// It takes current as Check does.
func Stranded(current *subletv1.Resources, deleted []string) []string {
	programs := sharingPrograms(current, func(*subletv1.Switch) bool { return true })
	before := shareFaults(current, programs)
	for _, name := range deleted {
		delete(programs, name)
	}
	faults := shareFaults(current, programs)
	return slices.DeleteFunc(slices.Sorted(maps.Keys(faults)), func(name string) bool { return before[name] != nil })
}

// sharingPrograms compiles the wanted switches' programs that share, by resource.SwitchName.
// One that no longer compiles is not on its device, and so shares nothing.
func sharingPrograms(current *subletv1.Resources, wanted func(*subletv1.Switch) bool) map[string]*p4.Program {
	programs := map[string]*p4.Program{}
	for _, s := range current.GetSwitches() {
		if len(s.GetProgram().GetFiles()) == 0 || !wanted(s) {
			continue
		}
		if program, err := p4.Compile(resource.Bundle(s.GetProgram())); err == nil {
			programs[resource.SwitchName(s)] = program
		}
	}
	return programs
}

// shareFaults returns why switches cannot share, of those that programs has.
func shareFaults(state *subletv1.Resources, programs map[string]*p4.Program) map[string]error {
	placed := map[string][]compose.Switch{}
	for _, s := range state.GetSwitches() {
		if program := programs[resource.SwitchName(s)]; program != nil {
			placed[s.GetDevice()] = append(placed[s.GetDevice()], resource.ComposeSwitch(s, 0, program))
		}
	}
	grants, faults := resource.ComposeGrants(state.GetTenants()), map[string]error{}
	for _, switches := range placed {
		for _, refusal := range compose.AdmitShares(compose.Device{Switches: switches, Grants: grants}) {
			faults[refusal.Switch] = refusal.Err
		}
	}
	return faults
}
