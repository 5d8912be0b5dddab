package p4info_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/p4info"
	"github.com/sublet-p4/sublet/internal/p4/printer"
	"github.com/sublet-p4/sublet/internal/p4/source"
)

// program is the parts of a switch that a test fills in.
type program struct{ top, parser, ingress, apply, main string }

const frame = `#include <v1model.p4>
%s
struct H {} struct M { bit<8> a; bit<8> b; bit<8> c; }
parser P(packet_in p, out H h, inout M m, inout standard_metadata_t s) { %s }
control I(inout H h, inout M m, inout standard_metadata_t s) { %s apply { %s } }
control E(inout H h, inout M m, inout standard_metadata_t s) { apply {} }
control C(inout H h, inout M m) { apply {} }
control D(packet_out p, in H h) { apply {} }
%s V1Switch(P(), C(), I(), E(), C(), D()) main;`

func (p program) compile() (*p4.Program, error) {
	if p.parser == "" {
		p.parser = "state start { transition accept; }"
	}
	return p4.Compile(source.Single("main.p4", fmt.Appendf(nil, frame, p.top, p.parser, p.ingress, p.apply, p.main)))
}

func (p program) info(t *testing.T) *p4configv1.P4Info {
	t.Helper()
	compiled, err := p.compile()
	if err != nil {
		t.Fatal(err)
	}
	return compiled.Info
}

func expect(t *testing.T, got proto.Message, text string) {
	t.Helper()
	want := got.ProtoReflect().New().Interface()
	if err := prototext.Unmarshal([]byte(text), want); err != nil {
		t.Fatal(err)
	}
	if !proto.Equal(got, want) {
		t.Errorf("got\n%v\nwant\n%v", got, want)
	}
}

func TestATableIsDescribedWithItsKeysActionsAndResources(t *testing.T) {
	info := program{
		ingress: `@id(2) action set(bit<12> x, @id(1) @brief("b") bool y) {}
			@id(3) direct_counter(CounterType.bytes) hits;
			@id(1) @note(a, 1) @tags[k = 1] table t {
				key = { m.a: exact; m.b: lpm @id(1); m.c[3:0]: range @format(X); }
				actions = { set; @defaultonly NoAction; }
				const default_action = set(5, true);
				counters = hits; support_timeout = true;
			}`,
		apply: "t.apply();",
	}.info(t)
	// 21257015 is the ID that NoAction has in every P4Info that p4c writes.
	expect(t, info.Tables[0], `
		preamble { id: 0x02000001 name: "I.t" alias: "t" annotations: "@note(a , 1)"
			structured_annotations { name: "tags" kv_pair_list { kv_pairs { key: "k" value { int64_value: 1 } } } } }
		match_fields { id: 2 name: "m.a" bitwidth: 8 match_type: EXACT }
		match_fields { id: 1 name: "m.b" bitwidth: 8 match_type: LPM }
		match_fields { id: 3 name: "m.c[3:0]" bitwidth: 4 match_type: RANGE annotations: "@format(X)" }
		action_refs { id: 0x01000002 }
		action_refs { id: 21257015 annotations: "@defaultonly" scope: DEFAULT_ONLY }
		const_default_action_id: 0x01000002
		initial_default_action { action_id: 0x01000002
			arguments { param_id: 2 value: "\x00\x05" } arguments { param_id: 1 value: "\x01" } }
		direct_resource_ids: 0x13000003 size: 1024 idle_timeout_behavior: NOTIFY_CONTROL`)
	expect(t, info.Actions[1].Params[1], `id: 1 name: "y" bitwidth: 1 doc { brief: "b" }`)
	expect(t, info.DirectCounters[0], `preamble { id: 0x13000003 name: "I.hits" alias: "hits" } spec { unit: BYTES } direct_table_id: 0x02000001`)
}

func TestAnAliasIsTheShortestSuffixThatNoOtherNameHas(t *testing.T) {
	var top, got string
	for i, name := range []string{"a.x.c", "b.x.c", "y.c", "c", "a.d"} {
		top += fmt.Sprintf("@name(%q) counter(1, CounterType.packets) c%d;", name, i)
	}
	for _, counter := range (program{top: top}).info(t).Counters {
		got += counter.Preamble.Alias + " "
	}
	if want := "a.x.c b.x.c y.c c d "; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAHashedIDStepsOverOneThatIsTaken(t *testing.T) {
	hashed := program{top: "register<bit>(1) r;"}.info(t).Registers[0].Preamble.Id
	info := program{top: fmt.Sprintf("register<bit>(1) r; @id(%d) register<bit>(1) other;", hashed)}.info(t)
	if got := info.Registers[0].Preamble.Id; got != hashed+1 {
		t.Errorf("got %d, want %d", got, hashed+1)
	}
}

func TestControllerHeadersAreFlattenedAndTranslated(t *testing.T) {
	info := program{top: `@p4runtime_translation("u", string) type bit<9> port_t;
		struct inner { port_t port; @hidden bit<7> pad; }
		@id(1) @controller_header("packet_in") header up { @a inner from; bit<8> why; }`}.info(t)
	expect(t, info.ControllerPacketMetadata[0], `
		preamble { id: 0x04000001 name: "packet_in" alias: "packet_in" annotations: "@controller_header(\"packet_in\")" }
		metadata { id: 1 name: "from.port" annotations: "@a" type_name { name: "port_t" } }
		metadata { id: 3 name: "why" bitwidth: 8 }`)
	expect(t, info.TypeInfo, `new_types { key: "port_t" value { translated_type { uri: "u" sdn_string {} } } }`)
}

func TestDigestsAreNamedByTypeOrInOrder(t *testing.T) {
	info := program{
		top:   "enum bit<4> e { one = 1 } struct learn { e kind; int<8> level; }",
		apply: "digest(1, {m.a}); digest<learn>(1, {e.one, 2}); digest<learn>(1, {e.one, 3}); digest(1, m.b);",
	}.info(t)
	var names []string
	for _, digest := range info.Digests {
		names = append(names, digest.Preamble.Name)
	}
	if got, want := fmt.Sprint(names), "[digest_0 learn digest_1]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	expect(t, info.TypeInfo, `
		structs { key: "learn" value {
			members { name: "kind" type_spec { serializable_enum { name: "e" } } }
			members { name: "level" type_spec { bitstring { int { bitwidth: 8 } } } } } }
		serializable_enums { key: "e" value { underlying_type { bitwidth: 4 } members { name: "one" value: "\x01" } } }`)
}

func TestADigestIsNamedAfterTheTypedefThatItsCallWrites(t *testing.T) {
	compiled, err := program{
		top:   `struct learn { bit<8> a; } typedef learn short; @name("far.away") typedef learn renamed;`,
		apply: "short d = {m.a}; digest(1, d); digest<short>(1, d); digest<renamed>(1, {m.b});",
	}.compile()
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, digest := range compiled.Info.Digests {
		got = append(got, digest.Preamble.Name+":"+digest.TypeSpec.GetStruct().GetName())
	}
	if got, want := fmt.Sprint(got), "[learn:learn short:learn far.away:learn]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	expectPrintingKeepsInfo(t, compiled)
}

func expectPrintingKeepsInfo(t *testing.T, compiled *p4.Program) {
	t.Helper()
	again, err := p4.Compile(source.Single("printed.p4", printer.Print(compiled.IR)))
	if err != nil {
		t.Fatal(err)
	}
	expect(t, again.Info, string(p4info.Text(compiled.Info)))
}

func TestErrorsDeclaredBeforeTheCoreLibraryStayFirst(t *testing.T) {
	compiled, err := p4.Compile(source.Single("main.p4", fmt.Appendf([]byte("error { Early }\n"), frame,
		"error { Late }", "state start { transition accept; }", "", "digest(1, {s.parser_error});", "")))
	if err != nil {
		t.Fatal(err)
	}
	if members := compiled.Info.TypeInfo.Error.Members; members[0] != "Early" || members[len(members)-1] != "Late" {
		t.Errorf("got %v", members)
	}
	expectPrintingKeepsInfo(t, compiled)
}

func TestAnUnusedExternIsLeftOutOnlyIfItsTypeIsATypedef(t *testing.T) {
	info := program{
		top: "typedef register<bit<8>> R; typedef direct_counter Hits; R(1) idle; R(1) shared;",
		ingress: `R(1) unread; R(1) written; register<bit<8>>(1) plain;
			Hits(CounterType.bytes) hits; table t { actions = {} counters = hits; }`,
		apply: "bit<8> x; unread.read(x, 0); plain.read(x, 0); shared.read(m.a, 0); written.write(0, 1); t.apply();",
	}.info(t)
	var names []string
	for _, register := range info.Registers {
		names = append(names, register.Preamble.Alias)
	}
	if slices.Sort(names); fmt.Sprint(names) != "[plain shared written]" || len(info.DirectCounters) != 1 {
		t.Errorf("got the registers %v and the counters %v", names, info.DirectCounters)
	}
}

func TestValueSetsSelectorsAndThePackageAreDescribed(t *testing.T) {
	info := program{
		top: "struct pair { bit<8> a; @match(ternary) bit<8> b; }",
		parser: `@id(1) value_set<pair>(4) set;
			state start { transition select(m.a, m.b) { set: accept; default: reject; } }`,
		ingress: `@id(1) @max_group_size(8) @selector_size_semantics("sum_of_members") @max_member_weight(3)
			action_selector(HashAlgorithm.crc16, 32, 8) pick;
			@id(1) table t { key = { m.a: exact; m.b: selector; } actions = {} implementation = pick; }`,
		apply: "t.apply();",
		main:  `@pkginfo(name = "n", version = "v") @brief("b") @platform_property(multicast_group_table_size = 7) @other`,
	}.info(t)
	expect(t, info.ValueSets[0], `preamble { id: 0x03000001 name: "P.set" alias: "set" } size: 4
		match { id: 1 name: "a" bitwidth: 8 match_type: EXACT } match { id: 2 name: "b" bitwidth: 8 match_type: TERNARY }`)
	expect(t, info.ActionProfiles[0], `preamble { id: 0x11000001 name: "I.pick" alias: "pick" }
		table_ids: 0x02000001 with_selector: true size: 32 max_group_size: 8 sum_of_members { max_member_weight: 3 }`)
	expect(t, info.PkgInfo, `name: "n" version: "v" arch: "v1model" doc { brief: "b" } annotations: "@other"
		platform_properties { multicast_group_table_size: 7 }`)
}

func TestConflictsAndBadAnnotationsAreRefusedWithAPosition(t *testing.T) {
	const listed = "table t { actions = { a; } }"
	for want, p := range map[string]program{
		`two of the kind register have the control-plane name "r"`: {top: `register<bit>(1) r; @name("r") register<bit>(1) s;`},
		`two actions have the control-plane name "I.a"`:            {ingress: `action a() {} @name("a") action b() {}`, apply: "a(); b();"},
		`the register "s" has the same @id as "r"`:                 {top: `@id(1) register<bit>(1) r; @id(1) register<bit>(1) s;`},
		"or have 0x16 as its top byte":                             {top: `@id(0x01000001) register<bit>(1) r;`},
		"@id needs a number":                                       {top: `@id("one") register<bit>(1) r;`},
		`the @id of "x" cannot be 0`:                               {ingress: "action a(@id(0) bit x) {}" + listed, apply: "t.apply();"},
		`"y" has the @id 1`:                                        {ingress: "action a(@id(1) bit x, @id(1) bit y) {}" + listed, apply: "t.apply();"},
		"@brief needs a string":                                    {main: "@brief(1)"},
		"must fit in 64 bits":                                      {main: "@big[1 << 70]"},
		"a second header has @controller_header":                   {top: `@controller_header("x") header a {} @controller_header("x") header b {}`},
		"@p4runtime_translation takes a URI":                       {top: `@p4runtime_translation(1) type bit t; register<t>(1) r;`},
	} {
		if _, err := p.compile(); err == nil || !strings.HasPrefix(err.Error(), "main.p4:") || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestTextHasOneSpellingAndReadsBack(t *testing.T) {
	info := program{main: `@brief("a:  {")`}.info(t)
	text := string(p4info.Text(info))
	if want := "pkg_info {\n  doc {\n    brief: \"a:  {\"\n  }\n  arch: \"v1model\"\n}\n"; !strings.HasSuffix(text, want) {
		t.Errorf("got\n%s", text)
	}
	expect(t, info, text)
}
