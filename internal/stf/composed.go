package stf

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/compose/v1switch"
	"github.com/sublet-p4/sublet/internal/offline"
	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
	"github.com/sublet-p4/sublet/internal/softswitch"
)

// Neighbour is a program that runs beside the one under test, with no entries.
type Neighbour struct {
	Program *p4.Program
	// Files are the program's, for showing the lines of a refusal.
	Files source.Bundle
}

const (
	// cpuPort is the composed device's. The tested switch's physical ports lie just below.
	cpuPort = v1model.DropPort - 1
	// neighbourPorts is how many of the lowest physical ports each neighbour gets.
	neighbourPorts = 8
	tested         = "tested"
)

// composed returns the program's switch on a device that it shares with the neighbours.
func (o Options) composed(program *p4.Program, script *Script) (Switch, error) {
	rehearsal, err := softswitch.NewOffline(program)
	if err != nil {
		return nil, err
	}
	device, files := o.device(program, script.ports(rehearsal))
	shared, err := offline.New(device)
	if refusal, ok := errors.AsType[*compose.SwitchError](err); ok {
		bundle := files[refusal.Switch]
		return nil, fmt.Errorf("%s cannot be composed:\n%s", cmp.Or(bundle.Main, "the program"), source.Render(refusal.Err, bundle))
	} else if err != nil {
		return nil, err
	}
	dedicated, err := softswitch.NewOffline(program)
	return &shadowed{Switch: shared.Switch(tested), dedicated: dedicated}, err
}

// ports returns those that the script names, and those by which its packets leave
// a dedicated switch, so that a packet which no line expects shows.
func (s *Script) ports(dedicated Switch) []uint32 {
	r := s.newRun(Options{})
	for _, c := range s.commands {
		// The real run reports a refusal, and ends there.
		if r.play(dedicated, c) != nil {
			break
		}
	}
	ports := slices.AppendSeq(slices.Collect(maps.Keys(r.named)), maps.Keys(r.left))
	slices.Sort(ports)
	return slices.DeleteFunc(slices.Compact(ports), func(port uint32) bool { return port >= v1model.DropPort })
}

// device gives the neighbours the physical ports that have the numbers of the tested
// switch's virtual ones, where a packet would show if its port were not translated.
func (o Options) device(program *p4.Program, ports []uint32) (compose.Device, map[string]source.Bundle) {
	device, files := compose.Device{CPUPort: cpuPort}, map[string]source.Bundle{}
	add := func(name string, program *p4.Program, bundle source.Bundle) map[uint32]uint32 {
		s := compose.Switch{Name: name, Number: uint32(len(device.Switches) + 1), Program: program, Ports: map[uint32]uint32{}}
		device.Switches, files[name] = append(device.Switches, s), bundle
		return s.Ports
	}
	for i, neighbour := range o.With {
		add(fmt.Sprint("neighbour-", i+1), neighbour.Program, neighbour.Files)
	}
	own, lowest := add(tested, program, o.Program), uint32(cpuPort)
	for _, port := range ports {
		lowest--
		own[port] = lowest
	}
	// One number is left for the device's internal port.
	for physical, given := uint32(0), 0; physical+1 < min(lowest, cpuPort); physical++ {
		if _, clashes := own[physical]; clashes || int(physical) < neighbourPorts*len(o.With) {
			theirs := device.Switches[given%len(o.With)].Ports
			theirs[uint32(len(theirs))] = physical
			given++
		}
	}
	return device, files
}

// shadowed is a composed switch, whose paths come from a dedicated one that gets the
// same writes and packets. The device's own would show the neighbours' names and
// lines wherever a state or a table is shared.
type shadowed struct {
	*offline.Switch
	dedicated *softswitch.Offline
	drops     offline.Drops
}

func (s *shadowed) Write(update *p4v1.Update) error {
	if err := s.dedicated.Write(update); err != nil {
		return err
	}
	return s.Switch.Write(update)
}

func (s *shadowed) Send(packet softswitch.Packet) (softswitch.Outcome, error) {
	alone, aloneErr := s.dedicated.Send(packet)
	outcome, err := s.Switch.Send(packet)
	drops, dropsErr := s.Drops()
	outcome.Path = alone.Path
	if !samePackets(outcome.Packets, alone.Packets) {
		outcome.Remark = "that is its path on a dedicated switch; composed, it ends otherwise"
		if drops.Faults > s.drops.Faults {
			outcome.Remark += fmt.Sprintf(": it is dropped for more than %d passes, too many copies in a loop, or growing by more than %d bytes",
				v1switch.MaxPasses, v1switch.MaxGrowth)
		}
	}
	s.drops = drops
	return outcome, cmp.Or(err, aloneErr, dropsErr)
}

// samePackets compares what left each port.
func samePackets(a, b []softswitch.Packet) bool {
	byPort := func(packets []softswitch.Packet) []softswitch.Packet {
		return slices.SortedStableFunc(slices.Values(packets), func(x, y softswitch.Packet) int { return cmp.Compare(x.Port, y.Port) })
	}
	return slices.EqualFunc(byPort(a), byPort(b), func(x, y softswitch.Packet) bool { return x.Port == y.Port && bytes.Equal(x.Data, y.Data) })
}
