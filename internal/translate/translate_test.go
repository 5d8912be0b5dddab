package translate_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/testing/protocmp"

	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/translate"
)

// layout returns a device with red and blue, which run one program. An ID on the
// device is the switch's own plus 100 times its number, and so is a physical port.
func layout() *mapping.Mapping {
	lookup := func(table uint32, params ...uint32) *mapping.Lookup {
		return &mapping.Lookup{Table: table, SwitchField: 1, ValueField: 2, Action: table, Params: params}
	}
	m := &mapping.Mapping{
		Version: mapping.Version, CPUPort: 255, InternalPort: 254, Envelope: mapping.Envelope{PacketOut: 1, PacketIn: 2},
		Groups: lookup(91, 1, 2), IngressSessions: lookup(92, 1, 2, 3), EgressSessions: lookup(93, 1, 2, 3), Replicas: lookup(94, 1, 2),
	}
	for i, name := range []string{"red", "blue"} {
		number := uint32(i + 1)
		o := func(id uint32) mapping.Object { return mapping.Object{ID: id, DeviceID: 100*number + id} }
		objects := func(id uint32) []mapping.Object { return []mapping.Object{o(id)} }
		actions := []mapping.Action{{Object: o(20), Params: objects(1)}}
		m.Switches = append(m.Switches, mapping.Switch{
			Name: name, Number: number, Ports: map[uint32]uint32{1: 100*number + 1}, CPUPort: new(uint32(9)), Links: []uint32{5},
			Uses:     mapping.Uses{Multicast: true, IngressClones: true, EgressClones: i == 0},
			Limits:   mapping.Limits{Groups: 3, Sessions: 3, Replicas: 6},
			Tables:   []mapping.Table{{Object: o(10), Fields: objects(1), Actions: actions}, {Object: o(11)}},
			Profiles: []mapping.Profile{{Object: o(30), Actions: actions}},
			Counters: objects(40), Meters: objects(41), Registers: objects(42),
			DirectCounters: []mapping.Direct{{Object: o(43), Table: 10}}, DirectMeters: []mapping.Direct{{Object: o(44), Table: 11}},
			Digests:   []mapping.Digest{{Object: o(50), Form: mapping.Value}},
			ValueSets: []mapping.ValueSet{{Object: o(60), Fields: objects(1)}},
			Errors:    map[string]string{"Odd": "SwitchError7"},
		})
	}
	return m
}

// fataler is a *testing.T or a *rapid.T.
type fataler interface {
	Helper()
	Fatal(...any)
}

func must(t fataler, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t fataler, m *mapping.Mapping) *translate.Device {
	t.Helper()
	device, err := translate.New(m)
	must(t, err)
	return device
}

func parse[M proto.Message](t fataler, message M, text string) M {
	t.Helper()
	must(t, prototext.Unmarshal([]byte(text), message))
	return message
}

func entity(t fataler, text string) *p4v1.Entity {
	t.Helper()
	return parse(t, &p4v1.Entity{}, text)
}

func expectEqual[T any](t fataler, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, protocmp.Transform(), cmpopts.EquateEmpty()); diff != "" {
		t.Fatal("(-want +got):\n" + diff)
	}
}

func TestEntitiesGoDownAndComeBack(t *testing.T) {
	const rest = `priority: 3 metadata: "m" controller_metadata: 4 idle_timeout_ns: 5 counter_data { byte_count: 6 } meter_config { cir: 7 }`
	device := start(t, layout())
	for own, want := range map[string]string{
		`table_entry { table_id: 10 match { field_id: 1 lpm { value: "a" prefix_len: 8 } } action { action { action_id: 20 params { param_id: 1 value: "b" } } } ` + rest + `}`: `table_entry { table_id: 210 match { field_id: 201 lpm { value: "a" prefix_len: 8 } } action { action { action_id: 220 params { param_id: 201 value: "b" } } } ` + rest + `}`,

		`table_entry { table_id: 10 action { action_profile_action_set { action_profile_actions { action { action_id: 20 } weight: 2 watch_port: "\x01" } } } }`: `table_entry { table_id: 210 action { action_profile_action_set { action_profile_actions { action { action_id: 220 } weight: 2 watch_port: "\xc9" } } } }`,

		`table_entry { table_id: 11 is_default_action: true action { action_profile_member_id: 8 } }`: `table_entry { table_id: 211 is_default_action: true action { action_profile_member_id: 8 } }`,

		`action_profile_member { action_profile_id: 30 member_id: 8 action { action_id: 20 } }`: `action_profile_member { action_profile_id: 230 member_id: 8 action { action_id: 220 } }`,

		`action_profile_group { action_profile_id: 30 group_id: 2 max_size: 4 members { member_id: 8 weight: 1 watch_port: "\x01" } }`: `action_profile_group { action_profile_id: 230 group_id: 2 max_size: 4 members { member_id: 8 weight: 1 watch_port: "\xc9" } }`,

		`register_entry { register_id: 42 data { struct { members { error: "Odd" } members { error: "NoMatch" } } } }`: `register_entry { register_id: 242 data { struct { members { error: "SwitchError7" } members { error: "NoMatch" } } } }`,

		`counter_entry { counter_id: 40 index { index: 1 } data { packet_count: 2 } }`:    `counter_entry { counter_id: 240 index { index: 1 } data { packet_count: 2 } }`,
		`meter_entry { meter_id: 41 index { index: 1 } config { pir: 2 } }`:               `meter_entry { meter_id: 241 index { index: 1 } config { pir: 2 } }`,
		`direct_counter_entry { table_entry { table_id: 10 } data { packet_count: 2 } }`:  `direct_counter_entry { table_entry { table_id: 210 } data { packet_count: 2 } }`,
		`direct_meter_entry { table_entry { table_id: 11 } config { pir: 2 } }`:           `direct_meter_entry { table_entry { table_id: 211 } config { pir: 2 } }`,
		`digest_entry { digest_id: 50 config { max_list_size: 2 } }`:                      `digest_entry { digest_id: 250 config { max_list_size: 2 } }`,
		`value_set_entry { value_set_id: 60 members { match { field_id: 1 exact {} } } }`: `value_set_entry { value_set_id: 260 members { match { field_id: 201 exact {} } } }`,
	} {
		given := entity(t, own)
		change, err := device.Switch("blue").Update(client.Modify(given))
		must(t, err)
		expectEqual(t, change.Updates, []*p4v1.Update{client.Modify(entity(t, want))})
		expectEqual(t, given, entity(t, own))
		owner, back := device.Entity(entity(t, want))
		expectEqual(t, owner.Name(), "blue")
		expectEqual(t, back, given)
	}
}

func TestAWatchPortIsNeverANeighbours(t *testing.T) {
	// Port 201 is one that red lacks, 5 is its link and 9 its CPU port.
	change, err := start(t, layout()).Switch("red").Update(client.Insert(entity(t,
		`action_profile_group { action_profile_id: 30 members { watch: 201 } members { watch: 5 } members { watch: 9 } members {} }`)))
	must(t, err)
	expectEqual(t, change.Updates[0].GetEntity(), entity(t,
		`action_profile_group { action_profile_id: 130 members { watch_port: "\xfe" } members {} members { watch_port: "\xff" } members {} }`))
}

func TestWhatIsNotTheSwitchsOwnIsRefused(t *testing.T) {
	red := start(t, layout()).Switch("red")
	newer := entity(t, `table_entry { table_id: 10 match { field_id: 1 exact {} } }`)
	newer.GetTableEntry().GetMatch()[0].GetExact().ProtoReflect().SetUnknown([]byte{0x78, 1})
	refusals := map[*p4v1.Entity]codes.Code{newer: codes.Unimplemented}
	for text, code := range map[string]codes.Code{
		`table_entry { table_id: 210 }`:                                                             codes.NotFound,
		`table_entry { table_id: 110 }`:                                                             codes.NotFound,
		`table_entry { table_id: 91 }`:                                                              codes.NotFound,
		`counter_entry { counter_id: 10 }`:                                                          codes.NotFound,
		`direct_counter_entry { table_entry { table_id: 11 } }`:                                     codes.NotFound,
		`table_entry { table_id: 10 match { field_id: 2 } }`:                                        codes.InvalidArgument,
		`table_entry { table_id: 11 action { action { action_id: 20 } } }`:                          codes.InvalidArgument,
		`table_entry { table_id: 10 action { action { action_id: 20 params { param_id: 101 } } } }`: codes.InvalidArgument,
		`table_entry { table_id: 10 match { field_id: 1 other {} } }`:                               codes.Unimplemented,
		`extern_entry { extern_id: 10 }`:                                                            codes.Unimplemented,
		`packet_replication_engine_entry {}`:                                                        codes.InvalidArgument,
		``:                                                                                          codes.InvalidArgument,
	} {
		refusals[entity(t, text)] = code
	}
	for e, want := range refusals {
		_, writeErr := red.Update(client.Insert(e))
		_, readErr := red.Read(e)
		if status.Code(writeErr) != want || status.Code(readErr) != want {
			t.Errorf("%v: a write gives %v and a read %v, want %v", e, writeErr, readErr, want)
		}
	}
	_, err := red.Update(client.Delete(entity(t, `table_entry {}`)))
	expectEqual(t, status.Code(err), codes.NotFound)
}

func TestAWildcardReadsEachOfTheSwitchsObjects(t *testing.T) {
	red := start(t, layout()).Switch("red")
	for filter, want := range map[string][]string{
		`table_entry { counter_data {} }`:                              {`table_entry { table_id: 110 counter_data {} }`, `table_entry { table_id: 111 counter_data {} }`},
		`direct_meter_entry {}`:                                        {`direct_meter_entry { table_entry { table_id: 111 } }`},
		`action_profile_group {}`:                                      {`action_profile_group { action_profile_id: 130 }`},
		`counter_entry { index { index: 2 } }`:                         {`counter_entry { counter_id: 140 index { index: 2 } }`},
		`packet_replication_engine_entry { multicast_group_entry {} }`: nil,
	} {
		got, err := red.Read(entity(t, filter))
		must(t, err)
		expectEqual(t, len(got), len(want))
		for i, text := range want {
			expectEqual(t, got[i], entity(t, text))
		}
	}
}

func TestStreamMessagesGoToTheirSwitch(t *testing.T) {
	device := start(t, layout())
	for text, want := range map[string]map[string]string{
		`packet { payload: "p" metadata { metadata_id: 2 value: "\x00\x02" } }`: {"blue": `packet { payload: "p" }`},
		`packet { payload: "p" metadata { metadata_id: 2 value: "\x03" } }`:     {},
		`packet { payload: "p" }`: {},
		`digest { digest_id: 150 list_id: 7 timestamp: 8 data { struct { members { error: "SwitchError7" } } } }`: {
			"red": `digest { digest_id: 50 list_id: 7 timestamp: 8 data { error: "Odd" } }`,
		},
		`digest { digest_id: 110 }`: {},
		`idle_timeout_notification { timestamp: 8 table_entry { table_id: 110 } table_entry { table_id: 210 } table_entry { table_id: 91 } table_entry { table_id: 111 } }`: {
			"red":  `idle_timeout_notification { timestamp: 8 table_entry { table_id: 10 } table_entry { table_id: 11 } }`,
			"blue": `idle_timeout_notification { timestamp: 8 table_entry { table_id: 10 } }`,
		},
		`error { message: "about anyone" }`: {},
	} {
		deliveries := device.Stream(parse(t, &p4v1.StreamMessageResponse{}, text))
		expectEqual(t, len(deliveries), len(want))
		for _, d := range deliveries {
			expectEqual(t, d.Message, parse(t, &p4v1.StreamMessageResponse{}, want[d.Switch.Name()]))
		}
	}
}

func TestPacketOutsAndAcksCarryTheirSwitch(t *testing.T) {
	m := layout()
	m.Switches[0].CPUPort = nil
	device := start(t, m)
	packet, err := device.Switch("blue").PacketOut([]byte("p"))
	must(t, err)
	expectEqual(t, packet, parse(t, &p4v1.PacketOut{}, `payload: "p" metadata { metadata_id: 1 value: "\x02" }`))
	_, err = device.Switch("red").PacketOut([]byte("p"))
	expectEqual(t, status.Code(err), codes.FailedPrecondition)

	ack, err := device.Switch("blue").DigestAck(&p4v1.DigestListAck{DigestId: 50, ListId: 7})
	must(t, err)
	expectEqual(t, ack, &p4v1.DigestListAck{DigestId: 250, ListId: 7})
	_, err = device.Switch("blue").DigestAck(&p4v1.DigestListAck{DigestId: 150})
	expectEqual(t, status.Code(err), codes.NotFound)
}

func TestABrokenMappingIsRefused(t *testing.T) {
	for name, spoil := range map[string]func(*mapping.Mapping){
		"another version":      func(m *mapping.Mapping) { m.Version++ },
		"a number twice":       func(m *mapping.Mapping) { m.Switches[1].Number = 1 },
		"an object twice":      func(m *mapping.Mapping) { m.Switches[1].Counters = m.Switches[0].Counters },
		"a table that is gone": func(m *mapping.Mapping) { m.EgressSessions = nil },
	} {
		m := layout()
		spoil(m)
		if _, err := translate.New(m); err == nil {
			t.Errorf("a mapping with %s was accepted", name)
		}
	}
}
