package compose_test

import (
	"fmt"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/compose"
)

func TestEveryBlockSeesVirtualPorts(t *testing.T) {
	w := startTwins(t, probe{
		Parser:  "B = (bit<16>) std.ingress_port; transition accept;",
		Ingress: "std.egress_spec = (bit<9>) A; C = (bit<16>) std.ingress_port;",
		Egress:  "D = (bit<16>) std.egress_port; A = (bit<16>) std.egress_spec;",
	}, "")
	w.check(1, words{2, 9, 9, 9, 77}, "red:2 0 1 1 2 77")
	w.check(0, words{1, 9, 9, 9}, "red:1 0 0 0 1")
	expect(t, "blue", w.send("blue", 10, words{2, 9, 9, 9}), "blue:2 0 10 10 2")
}

func TestUnsetEgressSpecMeansVirtualPortZero(t *testing.T) {
	startTwins(t, probe{}, "").check(2, words{1, 2, 3, 4}, "red:0 1 2 3 4")
}

func TestADropIsNoCrossing(t *testing.T) {
	w := startTwins(t, probe{
		Ingress: "std.egress_spec = (bit<9>) A; if (B == 1) { std.mcast_grp = 1; mark_to_drop(std); }",
		Egress:  "if (B == 2) { mark_to_drop(std); }",
	}, `{"multicast_group_entries": [{"multicast_group_id": 1, "replicas": [{"egress_port": 1, "instance": 1}]}]}`)
	w.check(1, words{511, 0, 0, 0})
	w.check(1, words{2, 1, 0, 0})
	w.check(1, words{2, 2, 0, 0})
	w.check(1, words{3, 2, 0, 0})
	w.expectCounts(w.result.Mapping.Crossings, 0, 0, 0)
}

func TestAPacketForAnyPortThatTheSwitchLacksIsDroppedAndCounted(t *testing.T) {
	l := startLab(t, nil, red(t, forward), blue(t, forward))
	for port := uint16(3); port < virtualCPU; port++ {
		expect(t, fmt.Sprint("port ", port), l.send("red", 1, words{port, 0, 0, 0}))
	}
	l.expectCounts(l.result.Mapping.Crossings, 0, virtualCPU-3, 0)
}

func TestEgressCannotRedirectAPacket(t *testing.T) {
	w := startTwins(t, probe{Ingress: "std.egress_spec = 1;", Egress: "std.egress_spec = 2; std.egress_port = 2;"}, "")
	w.check(0, words{1, 2, 3, 4}, "red:1 1 2 3 4")
}

func TestEgressStillRunsForAPortThatTheSwitchLacks(t *testing.T) {
	w := startTwins(t, probe{
		Ingress: "std.egress_spec = (bit<9>) A;",
		Egress:  "if (std.egress_port == 3) { B = (bit<16>) std.egress_port; A = 2; recirculate_preserving_field_list(0); }",
	}, "")
	w.check(1, words{3, 0, 0, 0}, "red:2 2 3 0 0")
	w.expectCounts(w.result.Mapping.Crossings, 0, 0, 0)
}

func TestAPacketOnNobodysPortIsDropped(t *testing.T) {
	l := startLab(t, nil, red(t, forward))
	expect(t, "port 5", l.collect(l.device.Send(t, 5, words{1, 0, 0, 0}.bytes())))
	l.expectCounts(l.result.Mapping.Crossings, 1, 0)
}

func TestADeviceWithNoSwitchDropsEverything(t *testing.T) {
	l := startLab(t, nil)
	expect(t, "port 0", l.collect(l.device.Send(t, 0, words{1, 0, 0, 0}.bytes())))
	expect(t, "CPU", l.collect(l.device.PacketOut(t, envelope(l, 1))))
	l.expectCounts(l.result.Mapping.Crossings, 2)
}

func envelope(l *lab, number byte) *p4v1.PacketOut {
	return &p4v1.PacketOut{
		Payload:  words{1, 0, 0, 0}.bytes(),
		Metadata: []*p4v1.PacketMetadata{{MetadataId: l.result.Mapping.Envelope.PacketOut, Value: []byte{number}}},
	}
}

func TestPacketsGoToAndFromTheSwitchsOwnController(t *testing.T) {
	w := startTwins(t, forward, "")
	w.check(virtualCPU, words{2, 0, 3, 4}, "red:2 2 510 3 4")
	w.check(1, words{virtualCPU, 0, 3, 4, 5}, "red:cpu 510 1 3 4 5")
	w.check(virtualCPU, words{virtualCPU, 0, 3, 4}, "red:cpu 510 510 3 4")
	expect(t, "blue", w.send("blue", deviceCPU, words{deviceCPU, 0, 0, 0}), "blue:cpu 255 255 0 0")
}

func TestASwitchWithNoCPUPortHasNoController(t *testing.T) {
	s := red(t, forward)
	s.CPUPort = nil
	l := startLab(t, nil, s)
	expect(t, "to the device's CPU port", l.send("red", 1, words{deviceCPU, 0, 0, 0}))
	expect(t, "from it", l.collect(l.device.PacketOut(t, envelope(l, 1))))
	l.expectCounts(l.result.Mapping.Crossings, 1, 1)
}

func TestAnEnvelopeOnAPhysicalPortIsJustData(t *testing.T) {
	startTwins(t, probe{Ingress: "std.egress_spec = 1;"}, "").check(0, words{2, 1, 2, 3, 4}, "red:1 2 1 2 3 4")
}

func TestNoLengthCountsTheEnvelope(t *testing.T) {
	w := startTwins(t, probe{
		Parser:  "B = (bit<16>) std.packet_length; transition accept;",
		Locals:  `@name(".bytes") counter(1, CounterType.bytes) bytes;`,
		Ingress: "bytes.count(0); std.egress_spec = 510; C = (bit<16>) std.packet_length; if (A != 0) { truncate((bit<32>) A); }",
		Egress:  "D = (bit<16>) std.packet_length; if (A != 0) { truncate(12); }",
	}, "")
	w.check(virtualCPU, words{0, 0, 0, 0, 5, 6, 7}, "red:cpu 0 14 14 14 5 6 7")
	w.check(virtualCPU, words{10, 0, 0, 0, 5, 6, 7}, "red:cpu 10 14 14 14 5")
	w.check(1, words{99, 0, 0, 0, 5, 6, 7}, "red:cpu 99 14 14 14 5 6")
	counts := w.read("red", &p4v1.Entity{Entity: &p4v1.Entity_CounterEntry{CounterEntry: &p4v1.CounterEntry{}}})
	if len(counts) != 1 || counts[0].GetCounterEntry().GetData().GetByteCount() != 3*14 {
		t.Errorf("the counter reads %v, want %d bytes", counts, 3*14)
	}
}

func TestADeviceRunsMoreThan256Switches(t *testing.T) {
	program := forward.compile(t)
	var switches []compose.Switch
	for number := uint32(1); number <= 300; number++ {
		switches = append(switches, compose.Switch{Name: fmt.Sprint("n", number), Number: number, Program: program, CPUPort: new(uint32(7))})
	}
	switches[299].Ports = map[uint32]uint32{1: 4}
	l := startLab(t, nil, switches...)
	expect(t, "the last", l.send("n300", 7, words{1, 0, 0, 0}), "n300:1 1 7 0 0")
	expect(t, "another", l.send("n257", 7, words{7, 0, 0, 0}), "n257:cpu 7 7 0 0")
}
