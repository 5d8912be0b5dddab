package bmv2json_test

import (
	"bytes"
	"strings"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/encoding/prototext"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
)

// parsing fills a stack while its last byte is odd, and then chooses a member of a
// union by looking ahead. Ingress puts the parser's error into h.s.
func parsing() document {
	stacked := func(name string) string { return operand("stack_field", "['stack', '"+name+"']") }
	return document{
		"errors": `[['NoError', 1], ['PacketTooShort', 2], ['StackOutOfBounds', 4], ['Empty', 9]]`,
		"header_types": list(baseTypes, `{'name': 'byte_t', 'fields': [['high', 7], ['more', 1]]}`,
			`{'name': 'long_t', 'fields': [['size', 8], ['rest', '*']], 'max_length': 3}`),
		"headers": list(baseHeaders,
			`{'name': 'stack[0]', 'id': 3, 'header_type': 'byte_t'}, {'name': 'stack[1]', 'id': 4, 'header_type': 'byte_t'}`,
			`{'name': 'u.short', 'id': 5, 'header_type': 'byte_t'}, {'name': 'u.long', 'id': 6, 'header_type': 'long_t'}`),
		"header_stacks":      `[{'name': 'stack', 'header_type': 'byte_t', 'header_ids': [3, 4]}]`,
		"header_union_types": `[{'name': 'u_t', 'headers': [['short', 'byte_t'], ['long', 'long_t']]}]`,
		"header_unions":      `[{'name': 'u', 'id': 0, 'union_type': 'u_t', 'header_ids': [5, 6]}]`,
		"parsers": parser(
			state("fill", stacked("high")+","+stacked("more"), list(step("extract", named("stack", "stack"))),
				`{'value': 'default', 'next_state': 'choose'}`, `{'value': '0x0001', 'mask': '0x0001', 'next_state': 'fill'}`),
			state("start", "", list(extract("h"), step("verify", field("h.a"), number(9))), `{'type': 'default', 'next_state': 'fill'}`),
			state("choose", operand("lookahead", "[4, 4]"), "[]", `{'value': '0x00', 'next_state': 'short'}`, `{'value': '0x02', 'next_state': 'long'}`),
			state("short", "", list(extract("u.short"), step("shift", "1"))),
			state("long", "", list(step("extract_VL", named("regular", "u.long"), operation("*", field("h.a"), number(8)))))),
		"deparsers": `[{'order': ['h', 'u.short', 'u.long', 'stack[1]', 'stack[0]']}]`,
	}.running(assign("h.s", field("standard_metadata.parser_error")))
}

func TestAParserFillsStacksAndUnions(t *testing.T) {
	d := start(t)
	mustCompose(t, d.push(t, parsing(), nil))
	d.expect(t, "000000ee", "000009ee")
	d.expect(t, "010000"+"0304"+"10"+"ddee", "010001"+"10"+"0403"+"ee")
	d.expect(t, "020000"+"04"+"02aabb"+"ee", "020001"+"02aabb"+"04"+"ee")
	d.expect(t, "010000"+"04"+"07", "010001"+"04"+"07")
	d.expect(t, "010000"+"030507", "010004"+"0503"+"07")
}

// managed has one of each thing that a controller can see. Table acl branches on
// its action, and table spread has a selector.
func managed() document {
	port := `{'name': 'port', 'bitwidth': 9}`
	return document{
		"parse_vsets": `[{'name': 'blocked', 'compressed_bitwidth': 8, 'max_size': 4}]`,
		"parsers": parser(
			state("start", field("h.b"), list(extract("h")), `{'type': 'parse_vset', 'value': 'blocked', 'next_state': 'clear'}`),
			state("clear", "", list(step("set", field("h.b"), number(0))))),
		"register_arrays": `[{'name': 'last', 'size': 2, 'bitwidth': 8}]`,
		"counter_arrays":  `[{'name': 'hits', 'is_direct': true, 'binding': 'acl'}]`,
		"meter_arrays":    `[{'name': 'rate', 'is_direct': true, 'type': 'bytes', 'rate_count': 2, 'result_target': ['h', 's']}]`,
		"learn_lists":     `[{'id': 1, 'name': 'seen_t', 'elements': ` + list(field("h.a"), field("h.s")) + `}]`,
		"actions": list(
			action(0, "send", port, assign("standard_metadata.egress_spec", operand("runtime_data", "0")), step("generate_digest", number(1), number(1))),
			action(1, "deny", "", step("mark_to_drop", named("header", "standard_metadata"))),
			action(2, "swap", "", step("register_read", field("h.s"), named("register_array", "last"), number(1)),
				step("register_write", named("register_array", "last"), number(1), field("h.b")))),
		"pipelines": ingress("'acl'", `
			{'name': 'acl', 'type': 'simple', 'key': [{'match_type': 'ternary', 'name': 'a', 'target': ['h', 'a']}], 'direct_meters': 'rate',
			 'action_ids': [0, 1, 2], 'next_tables': {'send': null, 'deny': null, 'swap': 'spread'}, 'default_entry': {'action_id': 2}},
			{'name': 'spread', 'type': 'indirect_ws', 'action_profile': 'paths', 'key': [{'match_type': 'lpm', 'target': ['h', 'b']}],
			 'actions': ['deny'], 'next_tables': {'__HIT__': null, '__MISS__': null}}`,
			`, 'action_profiles': [{'name': 'paths', 'max_size': 8, 'selector': {'algo': 'crc16', 'input': [`+field("h.a")+`]}}]`),
	}
}

const managedInfo = `
	tables { preamble { id: 0x02000007 name: "acl" } match_fields { id: 5 name: "a" bitwidth: 8 match_type: OPTIONAL } size: 16
		action_refs { id: 0x01000001 } action_refs { id: 0x01000002 } action_refs { id: 0x01000003 scope: DEFAULT_ONLY }
		direct_resource_ids: [0x13000001, 0x15000001] }
	actions { preamble { id: 0x01000001 name: "send" } params { id: 3 name: "port" bitwidth: 32 type_name { name: "port_t" } } }
	actions { preamble { id: 0x01000002 name: "deny" } }
	actions { preamble { id: 0x01000003 name: "swap" } }
	direct_counters { preamble { id: 0x13000001 name: "hits" } spec { unit: PACKETS } direct_table_id: 0x02000007 }
	direct_meters { preamble { id: 0x15000001 name: "rate" } spec { unit: BYTES } direct_table_id: 0x02000007 }
	registers { preamble { id: 0x16000001 name: "last" } type_spec { bitstring { int { bitwidth: 8 } } } size: 2 }
	digests { preamble { id: 0x17000001 name: "seen_t" } type_spec { struct { name: "seen_t" } } }
	value_sets { preamble { id: 0x03000001 name: "blocked" } match { id: 1 name: "b" bitwidth: 8 match_type: TERNARY } size: 4 }
	controller_packet_metadata { preamble { id: 0x04000001 name: "packet_in" } metadata { id: 9 name: "a" bitwidth: 8 } }
	type_info {
		structs { key: "seen_t" value { members { name: "a" type_spec { bitstring { bit { bitwidth: 8 } } } }
			members { name: "s" type_spec { bitstring { int { bitwidth: 8 } } } } } }
		new_types { key: "port_t" value { translated_type { uri: "ports" sdn_bitwidth: 32 } } } }`

func entity(t *testing.T, text string) *p4v1.Entity {
	t.Helper()
	parsed := &p4v1.Entity{}
	must(t, prototext.Unmarshal([]byte(text), parsed))
	return parsed
}

func TestAProgramServesUnderItsPushedP4Info(t *testing.T) {
	d, info := start(t), parseInfo(t, managedInfo)
	program := d.push(t, managed(), info)
	mustCompose(t, program)
	if table := program.Info.GetTables()[0]; table.GetPreamble().GetId() != 0x02000007 || table.GetMatchFields()[0].GetId() != 5 {
		t.Errorf("the table has lost its IDs: %v", table)
	}
	d.Write(t,
		client.Insert(entity(t, `table_entry { table_id: 0x02000007 priority: 1 match { field_id: 5 optional { value: "\x07" } }
			action { action { action_id: 0x01000001 params { param_id: 3 value: "\xff" } } } }`)),
		client.Insert(entity(t, `digest_entry { digest_id: 0x17000001 config { max_list_size: 1 } }`)),
		client.Modify(entity(t, `value_set_entry { value_set_id: 0x03000001 members { match { field_id: 1 ternary { value: "\x80" mask: "\x80" } } } }`)),
		client.Modify(entity(t, `register_entry { register_id: 0x16000001 index { index: 1 } data { bitstring: "\x2a" } }`)))
	d.expect(t, "010200", "01022a")
	d.expect(t, "018300", "010002")

	d.expect(t, "070155", "")
	var packet *p4v1.PacketIn
	var digest *p4v1.DigestList
	for packet == nil || digest == nil {
		if message := d.Await(t); message.GetPacket() != nil {
			packet = message.GetPacket()
		} else {
			digest = message.GetDigest()
		}
	}
	// The meter's color, green, has replaced h.s.
	if packet.GetMetadata()[0].GetMetadataId() != 9 || !bytes.Equal(packet.GetPayload(), []byte{1, 0}) {
		t.Errorf("the controller gets %v", packet)
	}
	if members := digest.GetData()[0].GetStruct().GetMembers(); len(members) != 2 || !bytes.Equal(members[0].GetBitstring(), []byte{7}) {
		t.Errorf("the digest is %v", digest)
	}
}

func TestATableThatWasDroppedAsDeadCodeTakesEntries(t *testing.T) {
	d, info := start(t), parseInfo(t, managedInfo)
	info.Registers, info.ValueSets = nil, nil
	mustCompose(t, d.push(t, document{}.running(increment("h.a")), info))
	d.Write(t, client.Insert(entity(t, `table_entry { table_id: 0x02000007 priority: 1 action { action { action_id: 0x01000002 } } }`)))
	d.expect(t, "010203", "020203")

	if _, err := p4.Load(ranked().json(), info); err == nil || !strings.Contains(err.Error(), "two files of one compilation") {
		t.Errorf("the P4Info of another program: got %v", err)
	}
}

func TestAProgramWithoutAP4InfoKeepsTheNamesOfItsJSON(t *testing.T) {
	program := start(t).push(t, managed(), nil)
	mustCompose(t, program)
	schema, err := p4rt.NewSchema(program.Info, program.IR)
	must(t, err)
	if spread := schema.Tables.Named("spread"); spread == nil || spread.Fields[0].Name != "h.b" || !spread.Profile.GetWithSelector() {
		t.Errorf("table spread is %v", spread)
	}
}

func ranked() document {
	entry := func(key, mask, data, priority string) string {
		return `{'match_key': [{'match_type': 'ternary', 'key': '` + key + `', 'mask': '` + mask + `'}],
			'action_entry': {'action_id': 0, 'action_data': ['` + data + `']}, 'priority': ` + priority + `}`
	}
	return document{
		"actions": list(action(0, "set", `{'name': 'v', 'bitwidth': 4}`, assign("h.b", operand("runtime_data", "0"))), action(1, "missed", "", increment("h.s"))),
		"pipelines": ingress("'t'", `{'name': 't', 'type': 'simple', 'key': [{'match_type': 'ternary', 'name': 'a', 'target': ['h', 'a']}],
			'action_ids': [0], 'next_tables': {'__HIT__': null, '__MISS__': 'tbl_missed'}, 'default_entry': {'action_id': 0, 'action_data': ['-0x1']},
			'entries': `+list(entry("0x1", "0x1", "0x1", "5"), entry("0x2", "0x2", "0x2", "5"), entry("0x4", "0x4", "0x3", "2"))+`},`+
			plainTable("missed", 1, "missed", "null"), ""),
	}
}

func TestTheLeastPriorityWinsAndThenTheFirstEntry(t *testing.T) {
	d := start(t)
	d.push(t, ranked(), nil)
	d.expect(t, "030000", "030100")
	d.expect(t, "070000", "070300")
	d.expect(t, "080000", "08ff01")
}

// copying resubmits a packet once, with scalars.i kept and scalars.j lost, and
// then puts the checksum of h.a into h.s.
func copying() document {
	return document{
		"field_lists":  `[{'id': 300, 'elements': [` + field("scalars.i") + `]}]`,
		"calculations": `[{'name': 'sum', 'algo': 'csum16', 'input': [{'type': 'hexstr', 'value': '0x0', 'bitwidth': 8}, ` + field("h.a") + `]}]`,
		"checksums":    `[{'type': 'generic', 'calculation': 'sum', 'target': ['h', 's'], 'verify': false}]`,
	}.running(
		step("_jump_if_zero", field("standard_metadata.instance_type"), number(4)),
		assign("h.a", field("scalars.i")), assign("h.b", field("scalars.j")), step("_jump", number(7)),
		assign("scalars.i", number(7)), assign("scalars.j", number(8)), step("resubmit", number(300)))
}

func TestAResubmittedPacketKeepsItsFieldListAndGetsItsChecksum(t *testing.T) {
	d := start(t)
	mustCompose(t, d.push(t, copying(), nil))
	d.expect(t, "010203", "0700f8")
}
