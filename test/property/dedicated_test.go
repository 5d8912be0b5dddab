package property

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/softswitch/engine"
	"github.com/sublet-p4/sublet/internal/softswitch/port"
	"github.com/sublet-p4/sublet/internal/softswitch/switchtest"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// events is all that a step shows to anybody, one thing a line.
type events []string

func (e *events) add(format string, args ...any) { *e = append(*e, fmt.Sprintf(format, args...)) }

func (e *events) packet(name string, port uint32, frame []byte) {
	e.add("packet %s:%d %x", name, port, frame)
}

func (e *events) message(name string, message *p4v1.StreamMessageResponse) {
	if list := message.GetDigest(); list != nil {
		e.add("digest %s %d %s", name, list.GetDigestId(), oneLine(&p4v1.DigestList{Data: list.GetData()}))
	} else {
		e.add("message %s %s", name, oneLine(message))
	}
}

func (e *events) state(entities []*p4v1.Entity, crossings, faults uint64) {
	for _, entity := range entities {
		e.add("state %s", oneLine(entity))
	}
	e.add("crossings %d", crossings)
	e.add("faults %d", faults)
}

func oneLine(message proto.Message) string {
	return strings.Join(strings.Fields(fmt.Sprint(message)), " ")
}

// wholeState reads all that packets can change, and the entries.
func wholeState() []*p4v1.Entity {
	return []*p4v1.Entity{
		{Entity: &p4v1.Entity_RegisterEntry{RegisterEntry: &p4v1.RegisterEntry{}}},
		{Entity: &p4v1.Entity_CounterEntry{CounterEntry: &p4v1.CounterEntry{}}},
		{Entity: &p4v1.Entity_TableEntry{TableEntry: &p4v1.TableEntry{CounterData: &p4v1.CounterData{}}}},
		{Entity: &p4v1.Entity_TableEntry{TableEntry: &p4v1.TableEntry{IsDefaultAction: true, CounterData: &p4v1.CounterData{}}}},
	}
}

// dedicated gives each guest a switch of its own, which runs its source as written.
type dedicated struct {
	t        *testing.T
	scenario *Scenario
	switches map[string]*dedicatedSwitch
	cables   map[compose.End]compose.End
}

type dedicatedSwitch struct {
	*switchtest.Switch
	guest *Guest
	ports map[uint32]*port.Memory
}

// runAlone returns the sorted events of each step on dedicated switches.
func runAlone(t *testing.T, s *Scenario) []events {
	w := dedicated{t, s, map[string]*dedicatedSwitch{}, map[compose.End]compose.End{}}
	for _, g := range s.Guests {
		w.switches[g.Name] = &dedicatedSwitch{switchtest.Start(t, softswitch.Config{CPUPort: g.CPUPort}, 0), g, map[uint32]*port.Memory{}}
		w.switches[g.Name].Load(t, []byte(g.Source))
		for number := range g.Ports {
			w.attach(compose.End{Switch: g.Name, Port: number})
		}
	}
	for _, link := range s.Links {
		w.cables[link[0]], w.cables[link[1]] = link[1], link[0]
		w.attach(link[0])
		w.attach(link[1])
	}
	transcript := make([]events, len(s.Script))
	for i, step := range s.Script {
		switch own := w.switches[step.Guest.Name]; {
		case step.Updates != nil:
			own.Write(t, step.Updates...)
		case step.Frame != nil:
			w.send(&transcript[i], own, step.Port, step.Frame)
		default:
			entities, err := own.Client.Read(t.Context(), wholeState()...)
			must(t, err)
			drops := own.Stats().Drops
			transcript[i].state(entities, drops["unwired port"], drops[engine.DropAssertion.String()]+drops[engine.DropPassLimit.String()])
		}
		slices.Sort(transcript[i])
	}
	return transcript
}

func (w dedicated) attach(end compose.End) {
	own := w.switches[end.Switch]
	own.ports[end.Port] = port.NewMemory()
	must(w.t, own.Attach(end.Port, own.ports[end.Port]))
}

func (w dedicated) send(seen *events, to *dedicatedSwitch, number uint32, frame []byte) {
	if wired := to.ports[number]; wired != nil {
		must(w.t, wired.Inject(w.t.Context(), frame))
	} else {
		must(w.t, to.Client.PacketOut(packetOut(to.Schema, frame)))
	}
	for _, message := range to.Messages(w.t) {
		seen.message(to.guest.Name, message)
	}
	for _, number := range slices.Sorted(maps.Keys(to.ports)) {
		for _, frame := range to.ports[number].Drain() {
			if peer, linked := w.cables[compose.End{Switch: to.guest.Name, Port: number}]; linked {
				w.send(seen, w.switches[peer.Switch], peer.Port, frame)
			} else {
				seen.packet(to.guest.Name, number, frame)
			}
		}
	}
}

// packetOut makes metadata of a frame's first byte, if the program has a header for it.
func packetOut(schema *p4rt.Schema, frame []byte) *p4v1.PacketOut {
	if schema.PacketOut == nil {
		return &p4v1.PacketOut{Payload: frame}
	}
	return &p4v1.PacketOut{Metadata: []*p4v1.PacketMetadata{{MetadataId: 1, Value: frame[:1]}}, Payload: frame[1:]}
}
