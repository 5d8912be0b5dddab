package referee_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/p4rt/runtimejson"
	"github.com/sublet-p4/sublet/internal/softswitch/switchtest"
	"github.com/sublet-p4/sublet/internal/translate"
	"github.com/sublet-p4/sublet/test/referee"
)

// The jobs of testdata/traps.p4.
const (
	forward = iota + 1
	multicast
	ingressClone
	egressClone
	resubmit
	recirculate
	digest
	tags
	exit
	checksum
	assert
	truncate
	priority
	register
	logMessage
	grow
	route
	floodLoop
	handOver
)

const (
	cpu = referee.CPUPort
	// linkPort joins green to blue.
	linkPort = 5
	blueRate = 5
)

// Port 3 is one that no switch has.
const trapEntries = `{
	"table_entries": [{"table": "I.routes", "match": {"argument": [4]}, "action_name": "I.send", "action_params": {"port": 2}}],
	"multicast_group_entries": [
		{"multicast_group_id": 7, "replicas": [{"egress_port": 1, "instance": 1}, {"egress_port": 2, "instance": 2}]},
		{"multicast_group_id": 9, "replicas": [{"egress_port": 0, "instance": 5}, {"egress_port": 255, "instance": 7}, {"egress_port": 3, "instance": 8}]}],
	"clone_session_entries": [
		{"clone_session_id": 5, "replicas": [{"egress_port": 2, "instance": 3}]},
		{"clone_session_id": 6, "replicas": [{"egress_port": 255, "instance": 4}]}]}`

type words []uint16

func (w words) bytes() (data []byte) {
	for _, word := range w {
		data = binary.BigEndian.AppendUint16(data, word)
	}
	return data
}

// job returns a packet that has all the words of the first header, and a payload.
func job(kind, argument uint16) words { return words{kind, argument, 0, 0, 0, 1, 71, 72, 73} }

// with sets the word that some jobs take for a port.
func (w words) with(sum uint16) words { w[5] = sum; return w }

// traps is testdata/traps.p4 on two BMv2: alone, and composed three times. Red has
// no link; green has one to blue, and blue has a packet rate.
type traps struct {
	alone, shared rig
	switches      map[string]compose.Switch
	result        *compose.Result
	translator    *translate.Device
}

func startTraps(t *testing.T) *traps {
	t.Helper()
	w := &traps{switches: map[string]compose.Switch{}}
	w.alone = rig{referee.StartWithPorts(t), 1, &p4v1.PacketOut{Payload: marker}}
	text := sample(t, "traps.p4")
	device := compose.Device{CPUPort: cpu, Links: []compose.Link{{{Switch: "green", Port: linkPort}, {Switch: "blue", Port: linkPort}}}}
	for i, name := range []string{"blue", "green", "red"} {
		bundle, base := source.Single("traps.p4", text), uint32(10*i)
		if name != "red" {
			bundle.Defines = []string{"LINKED"}
		}
		program, err := p4.Compile(bundle)
		check(t, err)
		s := compose.Switch{Name: name, Number: uint32(i + 1), Program: program, CPUPort: new(uint32(cpu)), Ports: map[uint32]uint32{0: base + 1, 1: base + 2, 2: base + 3}}
		if name == "blue" {
			s.PacketRate = blueRate
		}
		w.switches[name], device.Switches = s, append(device.Switches, s)
	}
	var err error
	w.result, err = compose.Compose(device)
	check(t, err)
	w.translator, err = translate.New(w.result.Mapping)
	check(t, err)
	w.shared = rig{Switch: referee.StartWithPorts(t), echo: w.switches["red"].Ports[1]}
	w.shared.marker, err = w.translator.Switch("red").PacketOut(marker)
	check(t, err)

	ctx, commit := t.Context(), p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_COMMIT
	check(t, w.alone.Client.SetPipeline(ctx, commit, referee.Compile(t, text)))
	config := referee.Compile(t, w.result.Source)
	config.P4Info = w.result.P4Info
	check(t, w.shared.Client.SetPipeline(ctx, commit, config))
	check(t, w.shared.Client.Write(ctx, w.translator.Setup()...))
	for _, s := range device.Switches {
		w.configure(t, s)
	}
	return w
}

func (w *traps) configure(t *testing.T, s compose.Switch) {
	t.Helper()
	schema, err := p4rt.NewSchema(s.Program.Info, s.Program.IR)
	check(t, err)
	updates, err := runtimejson.Parse("entries.json", []byte(trapEntries), schema)
	check(t, err)
	updates = append(updates, client.Insert(&p4v1.Entity{Entity: &p4v1.Entity_DigestEntry{DigestEntry: &p4v1.DigestEntry{
		DigestId: s.Program.Info.GetDigests()[0].GetPreamble().GetId(), Config: &p4v1.DigestEntry_Config{MaxListSize: 1},
	}}}))
	for _, update := range updates {
		change, err := w.translator.Switch(s.Name).Update(update)
		check(t, err)
		check(t, w.shared.Client.Write(t.Context(), change.Updates...))
		change.Commit()
		if s.Name == "red" {
			check(t, w.alone.Client.Write(t.Context(), update))
		}
	}
}

// marker is a packet-out that comes back as a packet-in, which ends with mark.
var (
	mark   = words{0xfeed, 0xface}
	marker = append(job(forward, cpu), mark...).bytes()
)

// rig is a BMv2, with a port that echoes a packet and its form of marker.
type rig struct {
	*referee.Switch
	echo   uint32
	marker *p4v1.PacketOut
}

// flush returns the stream messages that come before the marker does.
func (r rig) flush(t *testing.T) (messages []*p4v1.StreamMessageResponse) {
	t.Helper()
	check(t, r.Client.PacketOut(r.marker))
	for {
		message, err := r.Client.Receive(switchtest.Context(t))
		check(t, err)
		if bytes.HasSuffix(message.GetPacket().GetPayload(), mark.bytes()) {
			return messages
		}
		messages = append(messages, message)
	}
}

// exchange sends a packet into a port, or else a packet-out, and returns all that comes of it.
func (r rig) exchange(t *testing.T, in referee.Packet, out *p4v1.PacketOut) (packets []referee.Packet, messages []*p4v1.StreamMessageResponse) {
	t.Helper()
	ports := r.Open(t)
	if out == nil {
		ports.Send(in)
	} else {
		// The echo shows that the ports are open, and the marker that the packet-out has arrived.
		ports.Send(referee.Packet{Port: r.echo, Data: job(forward, 1).bytes()})
		ports.Receive()
		check(t, r.Client.PacketOut(out))
		messages = r.flush(t)
	}
	packets = ports.Close()
	return packets, append(messages, r.flush(t)...)
}

func left(name string, port uint32, data []byte) string {
	return fmt.Sprintf("%s:%d %x", name, port, data)
}

// dedicated returns what leaves the switch that runs alone, as if it had that name.
func (w *traps) dedicated(t *testing.T, name string, port uint32, packet words) (seen []string) {
	t.Helper()
	var out *p4v1.PacketOut
	if port == cpu {
		out = &p4v1.PacketOut{Payload: packet.bytes()}
	}
	packets, messages := w.alone.exchange(t, referee.Packet{Port: port, Data: packet.bytes()}, out)
	for _, p := range packets {
		if _, wired := w.switches[name].Ports[p.Port]; wired {
			seen = append(seen, left(name, p.Port, p.Data))
		}
	}
	for _, message := range messages {
		seen = append(seen, left(name, cpu, message.GetPacket().GetPayload()))
	}
	slices.Sort(seen)
	return seen
}

// composed returns what leaves the shared device, in its switches' terms.
func (w *traps) composed(t *testing.T, name string, port uint32, packet words) (seen []string) {
	t.Helper()
	var out *p4v1.PacketOut
	if port == cpu {
		var err error
		out, err = w.translator.Switch(name).PacketOut(packet.bytes())
		check(t, err)
	}
	in := referee.Packet{Port: w.switches[name].Ports[port], Data: packet.bytes()}
	packets, messages := w.shared.exchange(t, in, out)
	for _, p := range packets {
		text := left("nobody", p.Port, p.Data)
		for _, s := range w.switches {
			for virtual, physical := range s.Ports {
				if physical == p.Port {
					text = left(s.Name, virtual, p.Data)
				}
			}
		}
		seen = append(seen, text)
	}
	for _, message := range messages {
		for _, d := range w.translator.Stream(message) {
			seen = append(seen, left(d.Switch.Name(), cpu, d.Message.GetPacket().GetPayload()))
		}
	}
	slices.Sort(seen)
	return seen
}

func (w *traps) count(t *testing.T, counter uint32, name string) int64 {
	t.Helper()
	cell := &p4v1.CounterEntry{CounterId: counter, Index: &p4v1.Index{Index: int64(w.switches[name].Number)}}
	found, err := w.shared.Client.Read(t.Context(), &p4v1.Entity{Entity: &p4v1.Entity_CounterEntry{CounterEntry: cell}})
	check(t, err)
	return found[0].GetCounterEntry().GetData().GetPacketCount()
}

// One test has all the parts, since p4c takes long over the composed program.
func TestAComposedProgramOnBMv2(t *testing.T) {
	w := startTraps(t)
	t.Run("does what it does alone", w.testEqual)
	t.Run("survives what aborts or stalls BMv2", w.testGuards)
	t.Run("has links and a packet rate", w.testLinkAndRate)
	t.Run("sends digests in the switch's terms", w.testDigest)
}

func (w *traps) testEqual(t *testing.T) {
	for _, c := range []struct {
		packet words
		leave  int
	}{
		{job(forward, 0), 1}, {job(forward, 2), 1}, {job(forward, cpu), 1}, {job(forward, 3), 0}, {job(forward, 510), 0}, {job(forward, 511), 0},
		{job(multicast, 7), 2}, {job(multicast, 9), 2}, {job(multicast, 1), 0},
		{job(ingressClone, 5), 2}, {job(ingressClone, 6), 2}, {job(ingressClone, 1), 1},
		{job(egressClone, 5), 2}, {job(egressClone, 6), 2}, {job(egressClone, 5).with(cpu), 2}, {job(egressClone, 6).with(cpu), 2}, {job(egressClone, 5).with(3), 1},
		{job(resubmit, 350), 1}, {job(recirculate, 350), 1}, {job(floodLoop, 250), 8}, {job(grow, 150), 1},
		{job(tags, 1), 1}, {job(tags, 9), 1}, {job(tags, 0)[:7], 1}, {job(tags, 0)[:2], 1},
		{job(exit, 2), 1}, {job(exit, 3), 0}, {job(checksum, 4), 1}, {job(checksum, 4).with(0xfffb), 1}, {job(assert, 0), 1},
		{job(truncate, 13), 1}, {job(truncate, 13).with(cpu), 1}, {job(priority, 1), 0}, {job(register, 1), 1}, {job(route, 4), 1}, {job(route, 5), 1},
	} {
		for _, name := range []string{"red", "green"} {
			for _, port := range []uint32{2, cpu} {
				if c.packet[0] == truncate && name == "green" {
					continue
				}
				alone, composed := w.dedicated(t, name, port, c.packet), w.composed(t, name, port, c.packet)
				if !slices.Equal(alone, composed) || len(alone) != c.leave {
					t.Errorf("%v into %s:%d should give %d packets\n   alone %q\ncomposed %q", c.packet, name, port, c.leave, alone, composed)
				}
			}
		}
	}
	if crossings := w.count(t, w.result.Mapping.Crossings, "red"); crossings != 10 {
		t.Errorf("red has %d crossings, want 10", crossings)
	}
}

func (w *traps) testGuards(t *testing.T) {
	for _, c := range []struct {
		packet words
		leave  int
		faults int64
	}{
		{job(assert, 1), 0, 1}, {job(resubmit, 60000), 0, 1}, {job(recirculate, 60000), 0, 1}, {job(grow, 250), 0, 1},
		{job(tags, 600), 1, 0}, {job(register, 600), 1, 0}, {job(logMessage, 0), 1, 0},
	} {
		before := w.count(t, w.result.Mapping.Faults, "red")
		seen := w.composed(t, "red", 1, c.packet)
		if faults := w.count(t, w.result.Mapping.Faults, "red") - before; len(seen) != c.leave || faults != c.faults {
			t.Errorf("%v gave %q and %d faults, want %d packets and %d", c.packet, seen, faults, c.leave, c.faults)
		}
	}
	// This doubles with each pass. How many copies the queues lose on the way varies.
	before := w.count(t, w.result.Mapping.Faults, "red")
	if seen := w.composed(t, "red", 1, job(floodLoop, 1900)); len(seen) > 0 || w.count(t, w.result.Mapping.Faults, "red") == before {
		t.Errorf("a loop with multicast let %d packets out, or was not counted", len(seen))
	}
}

func (w *traps) testLinkAndRate(t *testing.T) {
	// Green turns the packet into one that blue clones, by the extra pass.
	crossing := job(ingressClone, 5)
	want := w.dedicated(t, "blue", linkPort, crossing)
	crossing[0] = handOver
	if seen := w.composed(t, "green", 1, crossing); !slices.Equal(seen, want) || len(seen) != 2 {
		t.Errorf("over the link came %q, want %q", seen, want)
	}
	if seen := w.composed(t, "green", 1, job(forward, linkPort)); len(seen) > 0 || w.count(t, w.result.Mapping.OverRate, "blue") != 1 {
		t.Errorf("a loop over the link gave %q, or did not use up blue's rate", seen)
	}
}

func (w *traps) testDigest(t *testing.T) {
	ports := w.shared.Open(t)
	ports.Send(referee.Packet{Port: w.switches["red"].Ports[2], Data: job(digest, 4).bytes()})
	ports.Close()
	message, err := w.shared.Client.Receive(switchtest.Context(t))
	check(t, err)
	deliveries := w.translator.Stream(message)
	if len(deliveries) != 1 || deliveries[0].Switch.Name() != "red" {
		t.Fatalf("%v is not for red alone", message)
	}
	list := deliveries[0].Message.GetDigest()
	members := list.GetData()[0].GetStruct().GetMembers()
	got := fmt.Sprintf("%d %x %x", list.GetDigestId(), members[0].GetBitstring(), members[1].GetBitstring())
	if want := fmt.Sprintf("%d 02 04", w.switches["red"].Program.Info.GetDigests()[0].GetPreamble().GetId()); got != want {
		t.Errorf("the digest is %s, want %s", got, want)
	}
}
