package property

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4rt"
)

const (
	// PhysicalPorts is how many ports, from 0, the device has. The numbers are so
	// small that a switch's virtual ports are its neighbours' physical ones.
	PhysicalPorts = 24
	// highestNumber bounds the numbers of the switches.
	highestNumber = 9
	// highPort is above all ports that a program or a replica names, but the CPU port.
	highPort = 6
	// A link runs from one switch's linkOut to a later one's linkIn, where no program
	// sends. So no packet goes round a loop of links.
	linkOut = 3
	linkIn  = 9
	// rounds is how often the script writes, sends and reads, and packetsARound how
	// many packets it then sends for each switch.
	rounds        = 2
	packetsARound = 20
)

// Scenario is a device and what happens to it.
type Scenario struct {
	Seed    uint64
	CPUPort uint32
	Guests  []*Guest
	Links   []compose.Link
	Script  []Step
}

// Guest is a switch of a scenario.
type Guest struct {
	compose.Switch
	Source string
	Schema *p4rt.Schema

	traits traits
	// arrivals are the ports that the script sends packets to.
	arrivals []uint32
	// state has the script's writes so far.
	state *p4rt.State
}

// Step is one thing that happens to a guest: a write, a packet, or else a read of
// all its state.
type Step struct {
	Guest *Guest
	// Updates are valid and canonical.
	Updates []*p4v1.Update
	// Frame arrives at Port. At the CPU port, it starts with the controller's header.
	Frame []byte
	Port  uint32
}

func (s Step) String() string {
	switch {
	case s.Updates != nil:
		return fmt.Sprintf("%d writes to %s", len(s.Updates), s.Guest.Name)
	case s.Frame != nil:
		return fmt.Sprintf("packet %x to %s:%d", s.Frame, s.Guest.Name, s.Port)
	default:
		return "a read of " + s.Guest.Name
	}
}

// Draw returns the scenario of a seed.
func Draw(seed uint64) (*Scenario, error) {
	d := newDice(seed, 0)
	physical, numbers := d.Perm(PhysicalPorts), d.Perm(highestNumber)
	s := &Scenario{Seed: seed, CPUPort: pick[uint32](d, 255, 510, PhysicalPorts)}
	count := 2 + d.IntN(3)
	from := d.IntN(count - 1)
	linked := d.chance(30)
	for i := range count {
		g := &Guest{Switch: compose.Switch{Name: string(rune('a' + i)), Tenant: fmt.Sprint("t", i), Number: uint32(1 + numbers[i]), Ports: map[uint32]uint32{}}}
		g.traits = traits{letter: g.Name, cpuPort: pick[uint32](d, 255, 510, highPort), linked: linked && (i == from || i == from+1)}
		g.traits.unordered = g.traits.linked || d.chance(40)
		for _, port := range d.Perm(highPort - 1)[:3+d.IntN(3)] {
			if port != linkOut || !g.traits.linked {
				g.Ports[uint32(port)], physical = uint32(physical[0]), physical[1:]
			}
		}
		g.arrivals = slices.Sorted(maps.Keys(g.Ports))
		if d.chance(75) {
			g.CPUPort = &g.traits.cpuPort
		}
		if err := g.load(d, seed); err != nil {
			return nil, err
		}
		s.Guests = append(s.Guests, g)
	}
	if linked {
		s.Links = []compose.Link{{{Switch: s.Guests[from].Name, Port: linkOut}, {Switch: s.Guests[from+1].Name, Port: linkIn}}}
	}
	s.writeScript(d)
	return s, nil
}

// load gives the guest a program.
func (g *Guest) load(d dice, family uint64) (err error) {
	if g.Source, err = writeProgram(d, family, g.traits); err != nil {
		return err
	}
	if err := g.compile(); err != nil {
		return fmt.Errorf("seed %d: %w", family, err)
	}
	g.state = p4rt.NewState(g.Schema)
	if g.CPUPort != nil && (g.traits.unordered || !strings.Contains(g.Source, "CloneType.I2E")) {
		g.arrivals = append(g.arrivals, *g.CPUPort)
	}
	return nil
}

func (g *Guest) compile() (err error) {
	bundle := source.Single(g.Name+".p4", []byte(g.Source))
	if g.Program, err = p4.Compile(bundle); err != nil {
		return fmt.Errorf("%s\n%s", source.Render(err, bundle), g.Source)
	}
	g.Schema, err = p4rt.NewSchema(g.Program.Info, g.Program.IR)
	return err
}

func (s *Scenario) writeScript(d dice) {
	for range rounds {
		var packets []Step
		for _, g := range shuffled(d, s.Guests) {
			s.Script = append(s.Script, Step{Guest: g, Updates: g.drawUpdates(d)})
			packets = append(packets, repeat(packetsARound, func() Step {
				return Step{Guest: g, Port: pick(d, g.arrivals...), Frame: drawFrame(d)}
			})...)
		}
		s.Script = append(s.Script, shuffled(d, packets)...)
		for _, g := range s.Guests {
			s.Script = append(s.Script, Step{Guest: g})
		}
	}
}

func drawFrame(d dice) []byte {
	frame := repeat(pick(d, 2+d.IntN(12), 24, 24, 24), d.octet)
	if d.chance(2) {
		frame[1] = runaway
	}
	return frame
}

// Device returns the scenario as the composer takes it, with sharing for the guests
// at the places for which shares holds.
func (s *Scenario) Device(shares func(place int) bool) compose.Device {
	device := compose.Device{CPUPort: s.CPUPort, Links: s.Links}
	for place, g := range s.Guests {
		device.Switches = append(device.Switches, g.Switch)
		device.Switches[place].NoSharing = !shares(place)
	}
	return device
}

// String returns the seed, and each guest with its program.
func (s *Scenario) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "seed %d: CPU port %d, links %v\n", s.Seed, s.CPUPort, s.Links)
	for _, g := range s.Guests {
		fmt.Fprintf(&text, "\n// switch %s: number %d, ports %v", g.Name, g.Number, g.Ports)
		if g.CPUPort != nil {
			fmt.Fprintf(&text, ", CPU port %d", *g.CPUPort)
		}
		fmt.Fprintf(&text, "\n%s", g.Source)
	}
	return text.String()
}
