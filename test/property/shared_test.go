package property

import (
	"fmt"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/softswitch/port"
	"github.com/sublet-p4/sublet/internal/softswitch/switchtest"
	"github.com/sublet-p4/sublet/internal/translate"
)

// shared is one device that runs all guests, with a translator in the proxy's place.
type shared struct {
	t          *testing.T
	scenario   *Scenario
	result     *compose.Result
	device     *switchtest.Switch
	translator *translate.Device
	states     map[*Guest]*p4rt.State
	// internal is wired to the port that no packet may leave by.
	internal *port.Memory
}

// startShared loads a composition from a source, which is its own or a changed one.
func startShared(t *testing.T, s *Scenario, result *compose.Result, source []byte) *shared {
	w := &shared{t: t, scenario: s, result: result, states: map[*Guest]*p4rt.State{}, internal: port.NewMemory()}
	w.device = switchtest.Start(t, softswitch.Config{CPUPort: &s.CPUPort}, PhysicalPorts)
	must(t, w.device.Attach(result.Mapping.InternalPort, w.internal))
	config := &p4v1.ForwardingPipelineConfig{P4Info: result.P4Info, P4DeviceConfig: source}
	must(t, w.device.Client.SetPipeline(t.Context(), p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_COMMIT, config))
	var err error
	w.translator, err = translate.New(result.Mapping)
	must(t, err)
	if setup := w.translator.Setup(); len(setup) > 0 {
		w.device.Write(t, setup...)
	}
	for _, g := range s.Guests {
		w.states[g] = p4rt.NewState(g.Schema)
	}
	return w
}

// differs is the oracle. It runs the script, and describes the first step whose
// events are not those on dedicated switches. Then it sends what no switch may get.
func (w *shared) differs(alone []events) string {
	for i, step := range w.scenario.Script {
		var seen events
		switch {
		case step.Updates != nil:
			w.write(step.Guest, step.Updates)
		case step.Frame != nil:
			seen = w.send(step.Guest, step.Port, step.Frame)
		default:
			seen = w.read(step.Guest)
		}
		if slices.Sort(seen); !slices.Equal(seen, alone[i]) {
			return fmt.Sprintf("step %d, %v (-alone +composed):\n%s", i, step, cmp.Diff(alone[i], seen))
		}
	}
	return w.trespass()
}

// write commits each change ahead of the device, which must take them all.
func (w *shared) write(g *Guest, updates []*p4v1.Update) {
	var batch []*p4v1.Update
	for _, update := range updates {
		_, err := w.states[g].Apply(update)
		must(w.t, err)
		change, err := w.translator.Switch(g.Name).Update(update)
		if err != nil {
			w.t.Fatalf("translating %v for %s: %v", update, g.Name, err)
		}
		batch = append(batch, change.Updates...)
		change.Commit()
	}
	w.device.Write(w.t, batch...)
}

func (w *shared) send(g *Guest, number uint32, frame []byte) events {
	if physical, wired := g.Ports[number]; wired {
		return w.collect(w.device.Send(w.t, physical, frame))
	}
	wrapped, err := w.translator.Switch(g.Name).PacketOut(frame)
	must(w.t, err)
	return w.collect(w.device.PacketOut(w.t, wrapped))
}

// collect names each packet by the owner of the port that it left by.
func (w *shared) collect(packets []switchtest.Packet) (seen events) {
	for _, packet := range packets {
		name, number := w.owner(packet.Port)
		seen.packet(name, number, packet.Data)
	}
	for _, frame := range w.internal.Drain() {
		seen.packet(nobody, w.result.Mapping.InternalPort, frame)
	}
	for _, message := range w.device.Messages(w.t) {
		deliveries := w.translator.Stream(message)
		if len(deliveries) == 0 {
			seen.message(nobody, message)
		}
		for _, d := range deliveries {
			w.deliver(&seen, d)
		}
	}
	return seen
}

// nobody stands for the owner of what belongs to no switch.
const nobody = "nobody"

func (w *shared) owner(physical uint32) (name string, number uint32) {
	for _, g := range w.scenario.Guests {
		for virtual, wired := range g.Ports {
			if wired == physical {
				return g.Name, virtual
			}
		}
	}
	return nobody, physical
}

func (w *shared) deliver(seen *events, d translate.Delivery) {
	g := w.scenario.Guests[slices.IndexFunc(w.scenario.Guests, func(g *Guest) bool { return g.Name == d.Switch.Name() })]
	if d.Message.GetPacket() == nil {
		seen.message(g.Name, d.Message)
	} else if packet, err := g.Schema.DecodePacketIn(d.Message.GetPacket().GetPayload()); err == nil {
		seen.message(g.Name, &p4v1.StreamMessageResponse{Update: &p4v1.StreamMessageResponse_Packet{Packet: packet}})
	}
}

func (w *shared) read(g *Guest) (seen events) {
	var entities []*p4v1.Entity
	for _, filter := range wholeState() {
		reading, err := w.states[g].Read(filter)
		must(w.t, err)
		var live []*p4v1.Entity
		for _, own := range reading.Live {
			reads, err := w.translator.Switch(g.Name).Read(own)
			must(w.t, err)
			for _, entity := range w.readDevice(reads...) {
				if owner, own := w.translator.Entity(entity); owner == w.translator.Switch(g.Name) {
					live = append(live, own)
				}
			}
		}
		entities = append(entities, reading.Merge(live)...)
	}
	seen.state(entities, w.count(w.result.Mapping.Crossings, g.Number), w.count(w.result.Mapping.Faults, g.Number))
	return seen
}

func (w *shared) readDevice(filters ...*p4v1.Entity) []*p4v1.Entity {
	entities, err := w.device.Client.Read(w.t.Context(), filters...)
	must(w.t, err)
	return entities
}

// count reads one of the composer's counters.
func (w *shared) count(counter, number uint32) uint64 {
	cell := &p4v1.CounterEntry{CounterId: counter, Index: &p4v1.Index{Index: int64(number)}}
	return uint64(w.readDevice(&p4v1.Entity{Entity: &p4v1.Entity_CounterEntry{CounterEntry: cell}})[0].GetCounterEntry().GetData().GetPacketCount())
}
