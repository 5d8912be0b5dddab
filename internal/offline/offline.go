// Package offline runs a composed device with no server: the printed source on
// the software switch, with a translator in the proxy's place. Its caller writes
// to the switches and hands them packets directly, from one goroutine at a time.
package offline

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/translate"
	"github.com/sublet-p4/sublet/internal/translate/sharer"
)

// Device is a device on which a composition has just been installed.
type Device struct {
	Result *compose.Result

	hardware   *softswitch.Offline
	translator *translate.Device
	switches   map[string]*Switch
	// ends has the switch and the virtual port of each physical one.
	ends map[uint32]compose.End
}

// Switch is one switch of a Device, in its own IDs and ports.
type Switch struct {
	device     *Device
	mapping    *mapping.Switch
	translator *translate.Switch
	state      *p4rt.State
	joined     sharer.Views
}

// Departure is a packet that left a virtual port. If the device's port is no
// switch's, Switch is empty and the port is the device's.
type Departure struct {
	Switch string
	softswitch.Packet
}

// Drops counts the packets that the composer's code took from a switch.
type Drops struct{ Crossings, Faults, OverRate int64 }

// New composes a device and starts it. A refusal is a *compose.SwitchError.
func New(device compose.Device) (*Device, error) {
	result, err := compose.Compose(device)
	if err != nil {
		return nil, err
	}
	program, err := p4.Compile(source.Single("composed.p4", result.Source))
	if err != nil {
		return nil, err
	}
	d := &Device{Result: result, switches: map[string]*Switch{}, ends: map[uint32]compose.End{}}
	if d.hardware, err = softswitch.NewOffline(program); err != nil {
		return nil, err
	}
	if d.translator, err = translate.New(result.Mapping); err != nil {
		return nil, err
	}
	for _, s := range device.Switches {
		schema, err := p4rt.NewSchema(s.Program.Info, s.Program.IR)
		if err != nil {
			return nil, &compose.SwitchError{Switch: s.Name, Err: err}
		}
		d.switches[s.Name] = &Switch{device: d, mapping: result.Mapping.Switch(s.Name), translator: d.translator.Switch(s.Name), state: p4rt.NewState(schema)}
		for port, physical := range s.Ports {
			d.ends[physical] = compose.End{Switch: s.Name, Port: port}
		}
	}
	schemaOf := func(name string) *p4rt.Schema { return d.switches[name].Schema() }
	for _, s := range d.switches {
		if s.joined, err = sharer.Join(result.Mapping, s.mapping, schemaOf); err != nil {
			return nil, err
		}
	}
	if _, err := d.write(d.translator.Setup()); err != nil {
		return nil, fmt.Errorf("set the device up: %w", err)
	}
	return d, nil
}

// Switch returns the switch with that name, or nil.
func (d *Device) Switch(name string) *Switch { return d.switches[name] }

// write stops at the first refusal, and says which updates were applied.
func (d *Device) write(updates []*p4v1.Update) (applied []bool, err error) {
	for _, update := range updates {
		if err := d.hardware.Write(update); err != nil {
			return applied, err
		}
		applied = append(applied, true)
	}
	return applied, nil
}

// Schema describes the switch's objects.
func (s *Switch) Schema() *p4rt.Schema { return s.state.Schema() }

// Write applies one update of a P4Runtime Write.
func (s *Switch) Write(update *p4v1.Update) error {
	share := s.joined.Of(update.GetEntity())
	if share == nil {
		return s.writeOwn(update)
	}
	conveyed, err := share.Convey(s.state, update)
	if err != nil {
		return err
	}
	return share.Reword(s.device.switches[share.Owner].writeOwn(conveyed))
}

func (s *Switch) writeOwn(update *p4v1.Update) error {
	checked, err := s.state.Apply(update)
	if err != nil {
		return err
	}
	if err := s.install(checked.Update); err != nil {
		s.state.Undo(checked)
		return err
	}
	return nil
}

func (s *Switch) install(update *p4v1.Update) error {
	change, err := s.translator.Update(update)
	if err != nil {
		return err
	}
	applied, err := s.device.write(change.Updates)
	if err == nil {
		change.Commit()
	} else if repair := change.Undo(applied); repair != nil {
		if _, failure := s.device.write(repair.Updates); failure != nil {
			return errors.Join(err, failure)
		}
		repair.Commit()
	}
	return err
}

// Read answers one element of a P4Runtime Read.
func (s *Switch) Read(filter *p4v1.Entity) ([]*p4v1.Entity, error) {
	own, err := s.readOwn(filter)
	if err != nil {
		return nil, err
	}
	shared, err := s.joined.Read(filter, func(owner string, filter *p4v1.Entity) ([]*p4v1.Entity, error) {
		return s.device.switches[owner].readOwn(filter)
	})
	return append(own, shared...), err
}

// readOwn answers a filter with what the switch itself holds.
func (s *Switch) readOwn(filter *p4v1.Entity) ([]*p4v1.Entity, error) {
	reading, err := s.state.Read(filter)
	if err != nil {
		return nil, err
	}
	var live []*p4v1.Entity
	for _, wanted := range reading.Live {
		if s.joined.Of(wanted) != nil {
			continue
		}
		filters, err := s.translator.Read(wanted)
		if err != nil {
			return nil, err
		}
		for _, filter := range filters {
			found, err := s.device.hardware.Read(filter)
			if err != nil {
				return nil, err
			}
			for _, entity := range found {
				if owner, own := s.device.translator.Entity(entity); owner == s.translator {
					live = append(live, own)
				}
			}
		}
	}
	return reading.Merge(live), nil
}

// Trace sends a packet into a virtual port, which may be the CPU port, and returns
// all that leaves the device because of it.
func (s *Switch) Trace(packet softswitch.Packet) ([]Departure, error) {
	if physical, ok := s.mapping.Ports[packet.Port]; ok {
		packet.Port = physical
	} else if cpu := s.mapping.CPUPort; cpu != nil && *cpu == packet.Port {
		envelope := binary.BigEndian.AppendUint16(nil, uint16(s.mapping.Number))
		packet = softswitch.Packet{Port: s.device.Result.Mapping.CPUPort, Data: append(envelope, packet.Data...)}
	} else {
		return nil, fmt.Errorf("the switch has no port %d", packet.Port)
	}
	outcome, err := s.device.hardware.Send(packet)
	departures := make([]Departure, len(outcome.Packets))
	for i, left := range outcome.Packets {
		departures[i] = s.device.departure(left)
	}
	return departures, err
}

func (d *Device) departure(packet softswitch.Packet) Departure {
	if end, ok := d.ends[packet.Port]; ok {
		return Departure{end.Switch, softswitch.Packet{Port: end.Port, Data: packet.Data}}
	}
	if m := d.Result.Mapping; packet.Port == m.CPUPort && len(packet.Data) >= mapping.EnvelopeBytes {
		number := uint32(binary.BigEndian.Uint16(packet.Data))
		if i := slices.IndexFunc(m.Switches, func(s mapping.Switch) bool { return s.Number == number && s.CPUPort != nil }); i >= 0 {
			return Departure{m.Switches[i].Name, softswitch.Packet{Port: *m.Switches[i].CPUPort, Data: packet.Data[mapping.EnvelopeBytes:]}}
		}
	}
	return Departure{Packet: packet}
}

// ErrCrossed is the failure of a packet that left by a port which is not its switch's.
var ErrCrossed = errors.New("a packet showed on a port that is not this switch's")

// Send is Trace for a switch with no links: a packet on any port but its own is
// ErrCrossed. The outcome has no path, since the device's would show the neighbours.
func (s *Switch) Send(packet softswitch.Packet) (softswitch.Outcome, error) {
	departures, err := s.Trace(packet)
	var outcome softswitch.Outcome
	for _, departure := range departures {
		if departure.Switch == s.mapping.Name {
			outcome.Packets = append(outcome.Packets, departure.Packet)
		} else {
			err = ErrCrossed
		}
	}
	return outcome, err
}

// Drops reads the switch's cells of the device's own counters.
func (s *Switch) Drops() (drops Drops, err error) {
	m := s.device.Result.Mapping
	for counter, count := range map[uint32]*int64{m.Crossings: &drops.Crossings, m.Faults: &drops.Faults, m.OverRate: &drops.OverRate} {
		if counter == 0 {
			continue
		}
		cell := &p4v1.CounterEntry{CounterId: counter, Index: &p4v1.Index{Index: int64(s.mapping.Number)}}
		found, err := s.device.hardware.Read(&p4v1.Entity{Entity: &p4v1.Entity_CounterEntry{CounterEntry: cell}})
		if err != nil {
			return Drops{}, err
		}
		*count = found[0].GetCounterEntry().GetData().GetPacketCount()
	}
	return drops, nil
}
