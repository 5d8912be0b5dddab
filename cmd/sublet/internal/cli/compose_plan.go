package cli

import (
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sublet-p4/sublet/internal/admission"
	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/manifest"
	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
	"github.com/sublet-p4/sublet/internal/resource"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// composePortsEach is the number of ports that a plain program gets.
const composePortsEach = 8

func (o *composeOptions) planPrograms(paths []string, cpuPort *uint32) (*composePlan, error) {
	device := compose.Device{CPUPort: resource.CPUPort(&subletv1.Device{})}
	if most := int(device.CPUPort) / composePortsEach; len(paths) > most {
		return nil, fmt.Errorf("a device has ports for %d plain programs, but got %d; to give each fewer ports, use -f MANIFEST", most, len(paths))
	}
	if cpuPort != nil && (*cpuPort < composePortsEach || *cpuPort >= v1model.DropPort) {
		return nil, fmt.Errorf("--cpu-port must be from %d to %d, but is %d", composePortsEach, v1model.DropPort-1, *cpuPort)
	}

	plan := &composePlan{}
	names, bundles := composeNames(paths), make([]source.Bundle, len(paths))
	for i, path := range paths {
		bundle, err := o.gather(path)
		if err != nil {
			return nil, err
		}
		program, err := p4.Compile(bundle)
		if err != nil {
			return nil, programError(err, bundle)
		}
		ports := map[uint32]uint32{}
		for virtual := range uint32(composePortsEach) {
			ports[virtual] = uint32(i)*composePortsEach + virtual
		}
		bundles[i], plan.inputs = bundle, slices.AppendSeq(plan.inputs, maps.Keys(bundle.Files))
		device.Switches = append(device.Switches,
			compose.Switch{Name: names[i], Number: uint32(i + 1), Program: program, Ports: ports, CPUPort: cpuPort})
	}
	plan.devices = []composeDevice{{Device: device}}
	plan.explain = func(refusal *compose.SwitchError) error {
		i := slices.Index(names, refusal.Switch)
		return fmt.Errorf("%s cannot be composed:\n%w", paths[i], programError(refusal.Err, bundles[i]))
	}
	return plan, nil
}

// composeNames names switches after their files: router, router-2. The names
// differ in more than case, since they become file names.
func composeNames(paths []string) []string {
	taken := map[string]bool{composedName: true}
	names := make([]string, len(paths))
	for i, path := range paths {
		stem := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
		if stem == "" {
			stem = "switch"
		}
		names[i] = stem
		for n := 2; taken[strings.ToLower(names[i])]; n++ {
			names[i] = fmt.Sprintf("%s-%d", stem, n)
		}
		taken[strings.ToLower(names[i])] = true
	}
	return names
}

func (o *composeOptions) planManifest(warnings io.Writer) (*composePlan, error) {
	m, err := manifest.Load(o.manifest)
	if err != nil {
		return nil, err
	}
	admitted, err := admitAlone(m)
	if err != nil {
		return nil, err
	}

	plan := &composePlan{inputs: m.Files()}
	plan.explain = func(refusal *compose.SwitchError) error {
		i := slices.IndexFunc(m.Resources.GetSwitches(), func(s *subletv1.Switch) bool { return resource.SwitchName(s) == refusal.Switch })
		return m.Explain([]manifest.Problem{{Field: fmt.Sprintf("switches[%d].program", i), Message: refusal.Err.Error()}})
	}
	var names []string
	for _, spec := range admitted.Change.GetDevices() {
		names = append(names, spec.GetName())
		if o.device != "" && o.device != spec.GetName() {
			continue
		}
		if device := composeAdmitted(admitted, spec, warnings); len(device.Switches) > 0 {
			plan.devices = append(plan.devices, composeDevice{Device: device, folder: spec.GetName()})
		}
	}

	switch {
	case len(plan.devices) == 1:
		plan.devices[0].folder = ""
	case len(plan.devices) > 1:
	case o.device == "":
		return nil, fmt.Errorf("%s: nothing to compose: no switch has a program", o.manifest)
	case slices.Contains(names, o.device):
		return nil, fmt.Errorf("%s: nothing to compose: no switch of device %q has a program", o.manifest, o.device)
	default:
		return nil, fmt.Errorf("%s: there is no device %q%s", o.manifest, o.device, source.DidYouMean(o.device, names))
	}
	return plan, nil
}

// composeAdmitted returns a device with those of its switches that have a program.
func composeAdmitted(admitted *admission.Admitted, spec *subletv1.Device, warnings io.Writer) compose.Device {
	device := compose.Device{CPUPort: resource.CPUPort(spec), Grants: resource.ComposeGrants(admitted.Change.GetTenants())}
	present := map[string]bool{}
	for _, s := range admitted.Change.GetSwitches() {
		if s.GetDevice() != spec.GetName() {
			continue
		}
		name := resource.SwitchName(s)
		compiled := admitted.Programs[name]
		if compiled == nil {
			fmt.Fprintf(warnings, "warning: switch %s has no program, and is left out\n", name)
			continue
		}
		present[name] = true
		device.Switches = append(device.Switches, resource.ComposeSwitch(s, uint32(len(device.Switches)+1), compiled.Program))
	}
	device.Links = slices.DeleteFunc(resource.ComposeLinks(admitted.Change.GetLinks()), func(link compose.Link) bool {
		return !present[link[0].Switch] && !present[link[1].Switch]
	})
	return device
}
