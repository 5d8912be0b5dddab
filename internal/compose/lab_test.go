package compose_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"text/template"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/p4rt/runtimejson"
	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/softswitch/switchtest"
	"github.com/sublet-p4/sublet/internal/translate"
)

const (
	deviceCPU   = 255
	virtualCPU  = 510
	devicePorts = 16
)

// probe is a program by the parts that go into testdata/probe.p4.tmpl. Its packets
// start with four 16-bit words, which it calls A, B, C and D.
type probe struct {
	First, Top, Headers, ParserLocals, Parser, Verify, Locals, Ingress, Egress, Compute, Deparser string
}

// forward sends each packet to the port in A, and marks it with its ingress port.
var forward = probe{Ingress: "std.egress_spec = (bit<9>) A; B = (bit<16>) std.ingress_port;"}

func (p probe) text(t *testing.T) []byte {
	t.Helper()
	var text bytes.Buffer
	must(t, template.Must(template.ParseFiles("testdata/probe.p4.tmpl")).Execute(&text, p))
	return text.Bytes()
}

func (p probe) compile(t *testing.T) *p4.Program {
	t.Helper()
	program, err := p4.Compile(source.Single("probe.p4", p.text(t)))
	must(t, err)
	return program
}

// red has virtual ports whose numbers are blue's physical ones, and the reverse.
func red(t *testing.T, p probe) compose.Switch {
	t.Helper()
	return compose.Switch{Name: "red", Number: 1, Program: p.compile(t), Ports: map[uint32]uint32{0: 12, 1: 10, 2: 11}, CPUPort: new(uint32(virtualCPU))}
}

func blue(t *testing.T, p probe) compose.Switch {
	t.Helper()
	return compose.Switch{Name: "blue", Number: 2, Program: p.compile(t), Ports: map[uint32]uint32{0: 1, 1: 2, 2: 0, 10: 3}, CPUPort: new(uint32(deviceCPU))}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// words is a packet as 16-bit numbers.
type words []uint16

func (w words) bytes() (frame []byte) {
	for _, word := range w {
		frame = binary.BigEndian.AppendUint16(frame, word)
	}
	return frame
}

// describe gives a packet that left a switch in the form "red:2 1 2 3 4".
func describe(name string, port any, frame []byte) string {
	text := fmt.Sprintf("%s:%v", name, port)
	for word := range slices.Chunk(frame, 2) {
		text += fmt.Sprint(" ", binary.BigEndian.Uint16(append(make([]byte, 2-len(word)), word...)))
	}
	return text
}

// expect compares packets, in any order of ports but in order on each.
func expect(t *testing.T, where string, got []string, want ...string) {
	t.Helper()
	byPort := func(packets []string) []string {
		return slices.SortedStableFunc(slices.Values(packets), func(a, b string) int {
			return strings.Compare(strings.Fields(a)[0], strings.Fields(b)[0])
		})
	}
	if diff := cmp.Diff(byPort(want), byPort(got), cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("%s (-want +got):\n%s", where, diff)
	}
}

// lab is a software switch that runs the printed source of a composition, with a
// translator in the proxy's place.
type lab struct {
	t          *testing.T
	device     *switchtest.Switch
	result     *compose.Result
	translator *translate.Device
	switches   map[string]compose.Switch
	// others holds the stream messages that were no packet-ins.
	others []translate.Delivery
}

func startLab(t *testing.T, links []compose.Link, switches ...compose.Switch) *lab {
	t.Helper()
	l := &lab{t: t, switches: map[string]compose.Switch{}}
	for _, s := range switches {
		l.switches[s.Name] = s
	}
	var err error
	l.result, err = compose.Compose(compose.Device{CPUPort: deviceCPU, Switches: switches, Links: links})
	must(t, err)
	l.translator, err = translate.New(l.result.Mapping)
	must(t, err)
	l.device = switchtest.Start(t, softswitch.Config{CPUPort: new(uint32(deviceCPU))}, devicePorts)
	l.device.Load(t, l.result.Source)
	if setup := l.translator.Setup(); len(setup) > 0 {
		l.device.Write(t, setup...)
	}
	return l
}

func (l *lab) schema(name string) *p4rt.Schema {
	schema, err := p4rt.NewSchema(l.switches[name].Program.Info, l.switches[name].Program.IR)
	must(l.t, err)
	return schema
}

// configure writes a switch's entries, which are in the format of runtimejson.
func (l *lab) configure(name, entries string) {
	l.t.Helper()
	updates, err := runtimejson.Parse("entries.json", []byte(entries), l.schema(name))
	must(l.t, err)
	l.write(name, updates...)
}

func (l *lab) write(name string, updates ...*p4v1.Update) {
	l.t.Helper()
	for _, update := range updates {
		change, err := l.translator.Switch(name).Update(update)
		must(l.t, err)
		l.device.Write(l.t, change.Updates...)
		change.Commit()
	}
}

func (l *lab) read(name string, filter *p4v1.Entity) (entities []*p4v1.Entity) {
	l.t.Helper()
	reads, err := l.translator.Switch(name).Read(filter)
	must(l.t, err)
	found, err := l.device.Client.Read(switchtest.Context(l.t), reads...)
	must(l.t, err)
	for _, entity := range found {
		owner, own := l.translator.Entity(entity)
		if owner != nil && owner.Name() != name && l.sharesTable(name, entity.GetTableEntry().GetTableId()) {
			continue
		}
		if owner == nil || owner.Name() != name {
			l.t.Fatalf("a read of %s reached %v", name, entity)
		}
		entities = append(entities, own)
	}
	return entities
}

func (l *lab) sharesTable(name string, deviceID uint32) bool {
	return slices.ContainsFunc(l.result.Mapping.Switch(name).Tables, func(t mapping.Table) bool { return t.DeviceID == deviceID && t.Rows != nil })
}

// send sends a packet into a virtual port, which may be the switch's CPU port.
func (l *lab) send(name string, port uint32, packet words) []string {
	l.t.Helper()
	if physical, ok := l.switches[name].Ports[port]; ok {
		return l.collect(l.device.Send(l.t, physical, packet.bytes()))
	}
	wrapped, err := l.translator.Switch(name).PacketOut(packet.bytes())
	must(l.t, err)
	return l.collect(l.device.PacketOut(l.t, wrapped))
}

func (l *lab) collect(packets []switchtest.Packet) (seen []string) {
	for _, packet := range packets {
		text := describe("nobody", packet.Port, packet.Data)
		for _, s := range l.switches {
			for port, physical := range s.Ports {
				if physical == packet.Port {
					text = describe(s.Name, port, packet.Data)
				}
			}
		}
		seen = append(seen, text)
	}
	for _, message := range l.device.Messages(l.t) {
		deliveries := l.translator.Stream(message)
		if len(deliveries) == 0 {
			l.t.Errorf("the device sent %v, which is for no switch", message)
		}
		for _, d := range deliveries {
			if packet := d.Message.GetPacket(); packet != nil {
				seen = append(seen, describe(d.Switch.Name(), "cpu", packet.GetPayload()))
			} else {
				l.others = append(l.others, d)
			}
		}
	}
	return seen
}

// expectCounts checks one of the composer's counters, from index 0 on.
func (l *lab) expectCounts(counter uint32, want ...int64) {
	l.t.Helper()
	entities, err := l.device.Client.Read(switchtest.Context(l.t), &p4v1.Entity{
		Entity: &p4v1.Entity_CounterEntry{CounterEntry: &p4v1.CounterEntry{CounterId: counter}},
	})
	must(l.t, err)
	got := make([]int64, len(entities))
	for _, entity := range entities {
		got[entity.GetCounterEntry().GetIndex().GetIndex()] = entity.GetCounterEntry().GetData().GetPacketCount()
	}
	if !slices.Equal(got, want) {
		l.t.Errorf("the counts by switch are %v, want %v", got, want)
	}
}

// twins runs one program twice: as red on a shared device, beside itself as blue,
// and on a dedicated switch.
type twins struct {
	*lab
	dedicated *switchtest.Switch
}

func startTwins(t *testing.T, p probe, entries string) twins {
	t.Helper()
	w := twins{startLab(t, nil, red(t, p), blue(t, p)), switchtest.Start(t, softswitch.Config{CPUPort: new(uint32(virtualCPU))}, 3)}
	w.dedicated.Load(t, p.text(t))
	if entries != "" {
		// Blue goes first, so that the device's numbers for red are not red's own.
		w.configure("blue", entries)
		w.configure("red", entries)
		w.dedicated.Configure(t, entries)
	}
	return w
}

// check sends a packet to both, and expects the same of them.
func (w twins) check(port uint32, packet words, want ...string) {
	w.t.Helper()
	expect(w.t, "on the shared device", w.send("red", port, packet), want...)
	var packets []switchtest.Packet
	if port == virtualCPU {
		packets = w.dedicated.PacketOut(w.t, &p4v1.PacketOut{Payload: packet.bytes()})
	} else {
		packets = w.dedicated.Send(w.t, port, packet.bytes())
	}
	var seen []string
	for _, p := range packets {
		seen = append(seen, describe("red", p.Port, p.Data))
	}
	for _, message := range w.dedicated.Messages(w.t) {
		if p := message.GetPacket(); p != nil {
			seen = append(seen, describe("red", "cpu", p.GetPayload()))
		}
	}
	expect(w.t, "on the dedicated switch", seen, want...)
}
