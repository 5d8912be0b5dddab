package compose

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/sublet-p4/sublet/internal/compose/explicit"
	"github.com/sublet-p4/sublet/internal/compose/isolate"
	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/compose/v1switch"
	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
)

// Device is a device and all that it is to run.
type Device struct {
	// CPUPort is the device's port to its controller.
	CPUPort  uint32
	Switches []Switch
	Links    []Link
	// Grants let tenants join one another's shared tables and registers.
	Grants []explicit.Grant
}

// Switch is a virtual switch.
type Switch struct {
	// Name is unique on the device.
	Name string
	// Number is the switch's identity on the device, from 1 to MaxNumber. The names
	// and IDs of its objects there follow from it, so it should stay the same from
	// one generation to the next.
	Number  uint32
	Program *p4.Program
	// Ports maps virtual ports to physical ones.
	Ports map[uint32]uint32
	// CPUPort is the number that the program uses for its controller. Without one,
	// the switch has no packet-in and no packet-out.
	CPUPort *uint32
	// Tenant is who the switch belongs to.
	Tenant string
	// NoSharing keeps the switch out of all implicit sharing.
	NoSharing bool
	// PacketRate is the most packets that the switch may take a second, or 0 for no limit.
	PacketRate uint32
}

// MaxNumber is the highest number of a switch.
const MaxNumber = isolate.MaxNumber

// maxPort is the highest port, virtual or physical.
const maxPort = v1model.DropPort - 1

// limits is what each switch gets of the composer's tables, if it uses them.
var limits = mapping.Limits{Groups: 1024, Sessions: 1024, Replicas: 4096}

// Link joins two virtual ports. One end may name a switch that the device does
// not have: packets sent there are dropped.
type Link [2]End

// End is a virtual port of a switch. It is not among the switch's Ports.
type End struct {
	Switch string
	Port   uint32
}

// SwitchError is a refusal of one switch. It shows nothing of its neighbours.
type SwitchError struct {
	Switch string
	// Err is a source.Diagnostics if the fault is in the program.
	Err error
}

func (e *SwitchError) Error() string { return "switch " + e.Switch + ": " + e.Err.Error() }

// Unwrap returns the cause.
func (e *SwitchError) Unwrap() error { return e.Err }

// plan admits the switches, which are in the order of their numbers, and returns
// the mapping as far as it is known before the program is built.
func plan(device Device) (*mapping.Mapping, error) {
	if device.CPUPort > maxPort {
		return nil, fmt.Errorf("the device's CPU port is %d, and must be at most %d", device.CPUPort, maxPort)
	}
	m := &mapping.Mapping{Version: mapping.Version, CPUPort: device.CPUPort, Switches: []mapping.Switch{}}
	taken := map[uint32]bool{device.CPUPort: true}
	for _, s := range device.Switches {
		planned, err := planSwitch(s, device.Links)
		if err == nil {
			err = fit(s, m, taken)
		}
		if err != nil {
			return nil, &SwitchError{s.Name, err}
		}
		m.Switches = append(m.Switches, planned)
	}
	for m.InternalPort = maxPort; taken[m.InternalPort]; {
		m.InternalPort--
	}
	return m, nil
}

// planSwitch checks all of a switch that does not depend on its neighbours.
func planSwitch(s Switch, links []Link) (mapping.Switch, error) {
	planned := mapping.Switch{Name: s.Name, Number: s.Number, Ports: map[uint32]uint32{}, Limits: limits, PacketRate: s.PacketRate}
	maps.Copy(planned.Ports, s.Ports)
	if s.CPUPort != nil {
		planned.CPUPort = new(*s.CPUPort)
	}
	for _, link := range links {
		for _, end := range link {
			if end.Switch == s.Name {
				planned.Links = append(planned.Links, end.Port)
			}
		}
	}
	slices.Sort(planned.Links)
	if err := checkPorts(planned); err != nil {
		return planned, err
	}
	if s.Program == nil || s.Program.IR == nil || s.Program.Info == nil {
		return planned, errors.New("it has no program")
	}
	var err error
	if planned.Uses, err = v1switch.Admit(s.Program.IR, len(planned.Links) > 0); err != nil {
		return planned, err
	}
	return planned, cmp.Or(isolate.CheckCounts(s.Program.IR), isolate.CheckErrors(s.Program.IR))
}

func checkPorts(s mapping.Switch) error {
	uses := map[uint32]string{}
	use := func(port uint32, as string) error {
		if port > maxPort {
			return fmt.Errorf("port %d is out of range: ports run from 0 to %d", port, maxPort)
		}
		if other, ok := uses[port]; ok {
			return fmt.Errorf("port %d is given twice: as %s and as %s", port, other, as)
		}
		uses[port] = as
		return nil
	}
	var err error
	virtual := map[uint32]uint32{}
	for _, port := range slices.Sorted(maps.Keys(s.Ports)) {
		physical := s.Ports[port]
		if other, ok := virtual[physical]; ok {
			return fmt.Errorf("physical port %d is given twice: to ports %d and %d", physical, other, port)
		}
		if physical > maxPort {
			return fmt.Errorf("physical port %d is out of range: ports run from 0 to %d", physical, maxPort)
		}
		virtual[physical], err = port, cmp.Or(err, use(port, "a physical port"))
	}
	if s.CPUPort != nil {
		err = cmp.Or(err, use(*s.CPUPort, "the CPU port"))
	}
	for _, port := range s.Links {
		err = cmp.Or(err, use(port, "a link"))
	}
	return err
}

// fit checks a switch against those before it, and marks its physical ports taken.
func fit(s Switch, m *mapping.Mapping, taken map[uint32]bool) error {
	switch {
	case s.Number < 1 || s.Number > MaxNumber:
		return fmt.Errorf("its number is %d, and must be from 1 to %d", s.Number, MaxNumber)
	case len(m.Switches) > 0 && m.Switches[len(m.Switches)-1].Number == s.Number:
		return fmt.Errorf("its number %d is taken", s.Number)
	case m.Switch(s.Name) != nil:
		return errors.New("its name is given twice")
	}
	for _, physical := range slices.Sorted(maps.Values(s.Ports)) {
		if physical == m.CPUPort {
			return fmt.Errorf("physical port %d is the device's CPU port; use cpu_port to reach the controller", physical)
		}
		if taken[physical] {
			return fmt.Errorf("physical port %d is taken", physical)
		}
		taken[physical] = true
	}
	if len(taken) > maxPort {
		return errors.New("it takes the device's last port number, which must stay free for links and unwired ports")
	}
	return nil
}

// peers finds the other ends of a planned device's links.
func peers(m *mapping.Mapping, links []Link) v1switch.Peers {
	other := map[End]End{}
	for _, link := range links {
		other[link[0]], other[link[1]] = link[1], link[0]
	}
	return func(s *mapping.Switch, port uint32) (v1switch.Peer, bool) {
		end := other[End{s.Name, port}]
		if peer := m.Switch(end.Switch); peer != nil {
			return v1switch.Peer{Number: peer.Number, Port: end.Port}, true
		}
		return v1switch.Peer{}, false
	}
}
