package compose_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/testing/protocmp"

	"github.com/sublet-p4/sublet/internal/p4rt/client"
)

// furnished has an object of each kind, with names and IDs that it insists on.
var furnished = probe{
	Top: `error { Odd }
		struct note_t { bit<9> port; error why; } typedef note_t remark_t;
		@id(1) @name(".mark") action nothing() {}
		@id(1) @name(".cells") register<bit<16>>(2) cells;`,
	ParserLocals: `@id(1) @name(".odd") value_set<bit<16>>(2) odd;`,
	Parser:       "transition select(A) { odd: fail; default: accept; } } state fail { verify(false, error.Odd); transition accept;",
	Locals: `@id(1) @name(".hits") direct_counter(CounterType.packets) hits;
		@id(1) @name(".paths") action_selector(HashAlgorithm.crc16, 4, 8) paths;
		@id(2) @name(".send") action send(@id(7) bit<9> port) { std.egress_spec = port; }
		@id(1) @name(".routes") table routes {
			key = { A: exact @id(5) @name("a"); } actions = { send; nothing; } counters = hits; support_timeout = true;
		}
		@id(2) @name(".spread") table spread {
			key = { B: exact @name("b"); C: selector; } actions = { send; } implementation = paths;
		}`,
	Ingress: `routes.apply(); spread.apply(); cells.read(D, 0); cells.write(0, D + 1);
		if (C == 1) { digest<note_t>(1, { std.ingress_port, std.parser_error }); } else if (C == 2) { digest(1, { A, B }); }
		if (C == 3) { digest<remark_t>(1, { 7, std.parser_error }); }`,
	Egress: "nothing();",
}

// route is an entry of furnished's table "routes", without its closing brace.
const route = `table_entry { table_id: 0x02000001 match { field_id: 5 exact { value: "\x01" } }
	action { action { action_id: 0x01000002 params { param_id: 7 value: "\x02" } } } metadata: "mine"`

func parse[M proto.Message](t *testing.T, message M, text string) M {
	t.Helper()
	must(t, prototext.Unmarshal([]byte(text), message))
	return message
}

func entity(t *testing.T, text string) *p4v1.Entity {
	t.Helper()
	return parse(t, &p4v1.Entity{}, text)
}

func expectEqual(t *testing.T, got, want any, options ...cmp.Option) {
	t.Helper()
	if diff := cmp.Diff(want, got, append(options, protocmp.Transform())...); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestTheSameNamesAndIDsAreDifferentObjects(t *testing.T) {
	l := startLab(t, nil, red(t, furnished), blue(t, furnished))
	l.write("red", client.Insert(entity(t, route+"}")))
	expect(t, "red", l.send("red", 1, words{1, 0, 0, 0}), "red:2 1 0 0 0")
	expect(t, "red again", l.send("red", 1, words{1, 0, 0, 0}), "red:2 1 0 0 1")
	expect(t, "blue", l.send("blue", 1, words{1, 0, 0, 0}), "blue:0 1 0 0 0")

	all := entity(t, "table_entry { counter_data {} }")
	expectEqual(t, l.read("red", all), []*p4v1.Entity{entity(t, route+" counter_data { packet_count: 2 } }")},
		protocmp.IgnoreFields(&p4v1.CounterData{}, "byte_count"))
	expectEqual(t, len(l.read("blue", all)), 0)
	expectEqual(t, len(l.read("red", entity(t, "direct_counter_entry { table_entry {} }"))), 1)
	expectEqual(t, l.read("blue", entity(t, "register_entry {}")), []*p4v1.Entity{
		entity(t, `register_entry { register_id: 0x16000001 index {} data { bitstring: "\x01" } }`),
		entity(t, `register_entry { register_id: 0x16000001 index { index: 1 } data { bitstring: "\x00" } }`),
	})
}

func TestCountersAndMetersAreTheSwitchsOwn(t *testing.T) {
	p := probe{
		Locals:  "@id(1) counter(1, CounterType.packets) seen; @id(1) meter(1, MeterType.packets) pace;",
		Ingress: "seen.count(0); pace.execute_meter(0, B);",
	}
	l := startLab(t, nil, red(t, p), blue(t, p))
	l.write("red", client.Modify(entity(t, "meter_entry { meter_id: 0x14000001 index {} config {} }")))
	expect(t, "red, which may send nothing", l.send("red", 1, words{0, 9, 0, 0}), "red:0 0 2 0 0")
	for range 2 {
		expect(t, "blue", l.send("blue", 1, words{0, 9, 0, 0}), "blue:0 0 0 0 0")
	}
	for name, want := range map[string]int64{"red": 1, "blue": 2} {
		expectEqual(t, l.read(name, entity(t, "counter_entry {}"))[0].GetCounterEntry().GetData().GetPacketCount(), want)
	}
}

func TestAGroupWatchesVirtualPorts(t *testing.T) {
	l := startLab(t, nil, red(t, furnished), blue(t, furnished))
	for _, text := range []string{
		`action_profile_member { action_profile_id: 0x11000001 member_id: 1 action { action_id: 0x01000002 params { param_id: 7 value: "\x01" } } }`,
		`action_profile_member { action_profile_id: 0x11000001 member_id: 2 action { action_id: 0x01000002 params { param_id: 7 value: "\x02" } } }`,
		// Red lacks port 3, though the device's port 3 is up.
		`action_profile_group { action_profile_id: 0x11000001 group_id: 1
			members { member_id: 1 weight: 1 watch_port: "\x03" } members { member_id: 2 weight: 1 watch_port: "\x02" } }`,
		`table_entry { table_id: 0x02000002 match { field_id: 1 exact { value: "\x01" } } action { action_profile_group_id: 1 } }`,
	} {
		l.write("red", client.Insert(entity(t, text)))
	}
	for flow := range uint16(8) {
		if got := l.send("red", 1, words{0, 1, 10 + flow, 0}); len(got) != 1 || got[0][:5] != "red:2" {
			t.Errorf("flow %d gave %v, want a packet on port 2", flow, got)
		}
	}
}

func TestDigestsReachTheirSwitchInItsOwnTerms(t *testing.T) {
	l := startLab(t, nil, red(t, furnished), blue(t, furnished))
	ids := map[string]uint32{}
	for _, digest := range l.switches["blue"].Program.Info.GetDigests() {
		ids[digest.GetPreamble().GetName()] = digest.GetPreamble().GetId()
		config := &p4v1.DigestEntry{DigestId: digest.GetPreamble().GetId(), Config: &p4v1.DigestEntry_Config{MaxListSize: 1}}
		l.write("blue", client.Insert(&p4v1.Entity{Entity: &p4v1.Entity_DigestEntry{DigestEntry: config}}))
	}
	l.write("blue", client.Modify(entity(t, `value_set_entry { value_set_id: 0x03000001 members { match { field_id: 1 exact { value: "\x03" } } } }`)))
	l.send("red", 1, words{3, 4, 1, 0})
	l.send("blue", 10, words{3, 4, 1, 0})
	l.send("blue", 10, words{3, 4, 2, 0})
	l.send("blue", 10, words{3, 4, 3, 0})
	if len(l.others) != 3 {
		t.Fatalf("got %v, want three digest lists", l.others)
	}
	for i, want := range []struct{ name, data string }{
		{"note_t", `struct { members { bitstring: "\x0a" } members { error: "Odd" } }`},
		{"digest_0", `tuple { members { bitstring: "\x03" } members { bitstring: "\x04" } }`},
		{"remark_t", `struct { members { bitstring: "\x07" } members { error: "Odd" } }`},
	} {
		list := l.others[i].Message.GetDigest()
		expectEqual(t, l.others[i].Switch.Name(), "blue")
		expectEqual(t, list.GetDigestId(), ids[want.name])
		expectEqual(t, list.GetData(), []*p4v1.P4Data{parse(t, &p4v1.P4Data{}, want.data)})
	}
}

func TestAnIdleTimeoutReachesItsSwitch(t *testing.T) {
	l := startLab(t, nil, red(t, furnished), blue(t, furnished))
	l.write("blue", client.Insert(entity(t, route+" idle_timeout_ns: 1000000 }")))
	deliveries := l.translator.Stream(l.device.Await(t))
	if len(deliveries) != 1 || deliveries[0].Switch.Name() != "blue" {
		t.Fatalf("got %v, want one message for blue", deliveries)
	}
	expectEqual(t, deliveries[0].Message.GetIdleTimeoutNotification().GetTableEntry(),
		[]*p4v1.TableEntry{entity(t, route+" idle_timeout_ns: 1000000 }").GetTableEntry()},
		protocmp.IgnoreFields(&p4v1.TableEntry{}, "action"))
}
