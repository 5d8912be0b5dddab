package engine_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/sublet-p4/sublet/internal/softswitch/engine"
)

func TestDropsAreCountedByReason(t *testing.T) {
	b := program{
		Ingress: `if (h.p.op == 1) { s.mcast_grp = 9; mark_to_drop(s); }
			if (h.p.op == 3) { s.mcast_grp = 9; }
			if (h.p.op == 4) { s.priority = 1; }
			if (h.p.op == 5) { clone(CloneType.I2E, 8); }
			assert(h.p.op != 6);`,
		Egress: `if (h.p.op == 2) { mark_to_drop(s); } assume(h.p.op != 7);`,
	}.load(t)
	for _, op := range []string{"01", "02", "03", "04", "06", "07"} {
		b.expect(op + "000000")
	}
	b.expect("05000000 ff", "1:05000000 ff")
	b.Process(512, []byte{0}, b)
	b.expectDrops(drops{
		engine.DropIngress: 1, engine.DropEgress: 1, engine.DropNoGroup: 1, engine.DropPriority: 1,
		engine.DropNoSession: 1, engine.DropAssertion: 2, engine.DropBadPort: 1,
	})
}

func TestExitEndsOnlyItsOwnControl(t *testing.T) {
	program{
		Locals:  "action stop() { h.p.a = 1; exit; }",
		Ingress: "if (h.p.op == 0) { stop(); } h.p.b = 2;",
		Egress:  "h.p.c = 3;",
	}.load(t).expect("00000000", "1:00010003")
}

func TestEgressCannotChangeThePort(t *testing.T) {
	program{Egress: "h.p.a = (bit<8>) s.egress_spec; h.p.b = (bit<8>) s.egress_port; s.egress_spec = 5;"}.
		load(t).expect("00ff0000", "1:00000100")
}

// report has egress write the instance type, the replica ID and both metadata fields into the packet.
const report = "h.p.op = (bit<4>) s.instance_type ++ (bit<4>) s.egress_rid; h.p.b = m.kept; h.p.c = m.lost;"

func TestMulticastMakesIndependentCopiesWithReplicaIDs(t *testing.T) {
	b := program{
		Ingress: "m.kept = 7; m.lost = 8; s.egress_spec = 511; s.mcast_grp = 2; truncate(2);",
		Egress:  report + "h.p.a = h.p.a + 1; if (s.egress_rid == 3) { mark_to_drop(s); }",
	}.load(t)
	must(t, b.SetMulticastGroup(2, []engine.Replica{{Port: 4, Instance: 1}, {Port: 4, Instance: 2}, {Port: 5, Instance: 3}, {Port: 6}}))
	b.expect("00000000 ee", "4:51010708 ee", "4:52010708 ee", "6:50010708 ee")
	b.DeleteMulticastGroup(2)
	b.expect("00000000")
}

func TestIngressCloneIsTheOriginalPacketWithItsFieldList(t *testing.T) {
	b := program{
		Parser: "m.lost = 9; h.p.a = (bit<8>) s.ingress_port + (bit<8>) s.packet_length; transition accept;",
		Ingress: `clone(CloneType.I2E, 6); clone_preserving_field_list(CloneType.I2E, 0x8005, 1);
			m.kept = 7; h.p.a = h.p.a + 0x10;`,
		Egress: report,
	}.load(t)
	b.session(5, engine.Replica{Port: 2, Instance: 9})
	b.session(6, engine.Replica{Port: 6})
	b.expect("00000000 ee", "2:19030700 ee", "1:00180709 ee")
	b.DeleteCloneSession(5)
	b.expect("00000000", "1:00170709")
}

func TestEgressCloneHasEgressHeadersAndSurvivesADrop(t *testing.T) {
	b := program{
		Egress: `if (s.instance_type == 0) {
				h.p.a = 0xaa; m.kept = 7; m.lost = 8;
				clone_preserving_field_list(CloneType.E2E, 5, 1);
				mark_to_drop(s);
			}` + report,
	}.load(t)
	b.session(5, engine.Replica{Port: 2, Instance: 1})
	b.expect("00000000 ee", "2:21aa0700 ee")
	must(t, b.SetCloneSession(5, engine.CloneSession{Replicas: []engine.Replica{{Port: 2}}, MaxLength: 2}))
	b.expect("00000000 ee", "2:20aa")
}

func TestResubmitStartsOverFromTheOriginalBytes(t *testing.T) {
	program{
		Ingress: `if (s.instance_type == 0) { m.kept = 7; m.lost = 8; h.p.a = 0xaa; resubmit_preserving_field_list(1); }
			else { h.p.op = (bit<4>) s.instance_type ++ (bit<4>) s.ingress_port; h.p.b = m.kept; h.p.c = m.lost; }`,
	}.load(t).expect("00110000 ee", "1:60110700 ee")
}

func TestRecirculationParsesWhatTheDeparserMade(t *testing.T) {
	program{
		Types:    "struct inner_t { bit<8> x; @field_list(2) bit<100> y; }",
		Headers:  "byte_t extra;",
		Metadata: "@field_list(2) inner_t whole; inner_t part;",
		Ingress: `if (s.instance_type == 4) {
				h.p.a = m.whole.x + m.part.x + m.kept; h.p.b = m.part.y[99:92]; h.p.c = (bit<8>) s.packet_length;
			}`,
		Egress: `if (h.p.op == 0) {
				h.p.op = 1; h.extra = {0xcc}; m.whole.x = 1; m.part.x = 2; m.kept = 4; m.part.y[99:92] = 0x77;
				truncate(1); recirculate_preserving_field_list(2);
			}`,
	}.load(t).expect("00000000 ee", "1:01017706 cc ee")
}

func TestEgressPacketLengthFollowsHeadersThatIngressAddsAndRemoves(t *testing.T) {
	b := program{
		Headers: "byte_t extra;",
		Ingress: "h.extra.setValid(); s.packet_length = 99; if (h.p.op == 1) { h.p.setInvalid(); }",
		Egress:  "h.extra.value = (bit<8>) s.packet_length;",
	}.load(t)
	b.expect("00000000 ee", "1:00000000 06 ee")
	b.expect("01000000 ee", "1:02 ee")
}

func TestTheShortestTruncateWins(t *testing.T) {
	b := program{Ingress: "truncate((bit<32>) h.p.a);", Egress: "truncate((bit<32>) h.p.b);"}.load(t)
	b.expect("00030500 eeee", "1:000305")
	b.expect("00090500 eeee", "1:00090500 ee")
	b.expect("00090900 eeee", "1:00090900 eeee")
}

func TestEndlessPacketsAreStoppedAndCounted(t *testing.T) {
	fanOut := slices.Repeat([]engine.Replica{{Port: 1}}, 100)
	for name, test := range map[string]struct {
		program program
		outputs int
		reason  engine.DropReason
	}{
		"resubmit":     {program{Ingress: "resubmit_preserving_field_list(1);"}, 0, engine.DropPassLimit},
		"recirculate":  {program{Egress: "recirculate_preserving_field_list(1);"}, 0, engine.DropPassLimit},
		"egress clone": {program{Egress: "clone(CloneType.E2E, 1);"}, engine.MaxCopies, engine.DropCopyLimit},
		"everything": {program{
			Ingress: "s.mcast_grp = 1; clone(CloneType.I2E, 1);",
			Egress:  "clone(CloneType.E2E, 1); recirculate_preserving_field_list(1);",
		}, 0, engine.DropCopyLimit},
	} {
		t.Run(name, func(t *testing.T) {
			b := test.program.load(t)
			b.session(1, fanOut...)
			must(t, b.SetMulticastGroup(1, fanOut))
			// The second packet shows that the limits are each packet's own.
			for range 2 {
				if got := len(b.send("00000000")); got != test.outputs || b.Drops()[test.reason] == 0 {
					t.Errorf("got %d outputs and drops %v, want %d and some for %v", got, b.Drops(), test.outputs, test.reason)
				}
			}
		})
	}
}

func TestTimestampsAndQueueDepthsComeFromTheOptions(t *testing.T) {
	b := program{
		Ingress: "h.p.op = (bit<8>) s.ingress_global_timestamp; s.priority = 3;",
		Egress: `h.p.a = (bit<8>) s.egress_global_timestamp + (bit<8>) s.enq_timestamp;
			h.p.b = (bit<8>) s.enq_qdepth; h.p.c = (bit<8>) s.deq_qdepth;`,
	}.loadWith(t, engine.Options{PriorityQueues: 4, QueueDepth: func(port uint32) int { return int(port) + 6 }})
	b.now = b.now.Add(0x21 * time.Microsecond)
	b.expect("00000000", "1:21420707")
}

func TestTraceListsThePathWithPositions(t *testing.T) {
	b := program{
		Parser:  "packet.advance(8); transition accept;",
		Locals:  mark + "action note() { h.p.b = 1; } table t { key = { h.p.a: exact; } actions = { mark; } }",
		Ingress: "t.apply(); note(); s.mcast_grp = 1;",
		Egress:  "if (s.egress_port == 5) { mark_to_drop(s); }",
	}.load(t)
	b.insert("In.t", exact(1), set(0xab))
	must(t, b.SetMulticastGroup(1, []engine.Replica{{Port: 4}, {Port: 5}}))
	var got []string
	for _, step := range b.Trace(arrivalPort, unhex(t, "00010000"), b) {
		got = append(got, fmt.Sprint(step, " ", step.Pos.IsValid()))
	}
	want := []string{
		"packet from port 3 false", "state start true", "parser error PacketTooShort false",
		"ingress false", "table In.t: hit, In.mark(0xab) true", "action In.note() true",
		"egress for port 4 false", "4 bytes to port 4 false",
		"egress for port 5 false", "extern mark_to_drop true", "drop: egress false",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q\nwant %q", got, want)
	}
}

// loop sends each output back into the pipeline, after changing its configuration.
type loop struct {
	*bench
	rounds int
}

func (l *loop) Output(port uint32, packet []byte) {
	l.DeleteMulticastGroup(1)
	if l.rounds++; l.rounds < 3 {
		l.Process(port, packet, l)
	}
	l.bench.Output(port, packet)
}

func TestTheSinkMayCallThePipeline(t *testing.T) {
	b := program{Locals: "register<bit<8>>(1) r;", Ingress: "r.read(h.p.a, 0); r.write(0, h.p.a + 1);"}.load(t)
	b.Process(arrivalPort, unhex(t, "00000000"), &loop{bench: b})
	if want := []string{"1:00020000", "1:00010000", "1:00000000"}; !slices.Equal(b.outputs, want) {
		t.Errorf("got %v, want %v", b.outputs, want)
	}
}
