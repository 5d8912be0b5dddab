package engine_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/sublet-p4/sublet/internal/softswitch/engine"
)

// showError writes a digit for the parser's error into h.p.op.
const showError = `switch (s.parser_error) {
	error.NoError: { h.p.op = 0; }
	error.PacketTooShort: { h.p.op = 1; }
	error.NoMatch: { h.p.op = 2; }
	error.StackOutOfBounds: { h.p.op = 3; }
	error.HeaderTooShort: { h.p.op = 4; }
	error.ParserTimeout: { h.p.op = 5; }
	error.ParserInvalidArgument: { h.p.op = 6; }
	error.Mine: { h.p.op = 7; }
}`

var parserErrors = program{
	Types:   "error { Mine } header option_t { varbit<72> data; bit<8> last; }",
	Headers: "byte_t[2] bytes; option_t option;",
	Parser:  "transition select(h.p.op) { 1: stack; 2: option; 3: spin; 4: check; 5: reject; 6: last; }",
	States: `state stack { packet.extract(h.bytes.next); transition select(h.bytes.last.value) { 0: accept; default: stack; } }
		state option { packet.extract(h.option, (bit<32>) h.p.a); transition accept; }
		state spin { transition select(h.p.a) { 0: spin; default: accept; } }
		state check { verify(h.p.a == 0, error.Mine); transition accept; }
		state last { h.p.a = h.bytes.last.value; transition accept; }`,
	Ingress: showError + "if (h.option.isValid()) { h.option.last = 0xff; }",
}

func TestParserErrorsGoOnToIngressWithTheRestAsPayload(t *testing.T) {
	b := parserErrors.load(t)
	b.expect("0100", "1:0100")
	b.expect("01000000 0100 ee", "1:00000000 0100 ee")
	b.expect("01000000 01", "1:01000000 01")
	b.expect("09000000", "1:00000000") // BMv2 never raises NoMatch.
	b.expect("01000000 0101 ee", "1:03000000 0101 ee")
	b.expect("06aa0000", "1:03aa0000")
	b.expect("03000000", "1:05000000")
	b.expect("04010000", "1:07010000")
	b.expect("05000000", "1:00000000")
}

func TestVarbitTakesWholeBytesUpToItsLimit(t *testing.T) {
	b := parserErrors.load(t)
	b.expect("02000000 00 ee", "1:00000000 ff ee")
	b.expect("02480000 010203040506070809 00 ee", "1:00480000 010203040506070809 ff ee")
	b.expect("02500000 010203040506070809 00 ee", "1:04500000 010203040506070809 00 ee")
	b.expect("02500000 01", "1:01500000 01")
	b.expect("02040000 0102", "1:06040000 0102")
}

func TestALookaheadIntoAHeaderAddsToThePacketLength(t *testing.T) {
	b := program{
		Headers: "byte_t ahead;",
		Parser:  "h.ahead = packet.lookahead<byte_t>(); transition accept;",
		Egress:  "h.p.a = (bit<8>) s.packet_length;",
	}.load(t)
	b.expect("00000000 ee", "1:00060000 ee ee")
}

func TestNoPacketPanics(t *testing.T) {
	b, random := parserErrors.load(t), rand.New(rand.NewPCG(1, 1))
	for range 3000 {
		packet := make([]byte, random.IntN(20))
		for i := range packet {
			packet[i] = byte(random.IntN(8) << (3 * random.IntN(2)))
		}
		if got := b.send(fmt.Sprintf("%x", packet)); len(got) != 1 || len(got[0]) != len("1:")+2*len(packet) {
			t.Fatalf("%x gives %v, want one packet of the same length", packet, got)
		}
	}
}

func TestSelectTakesTheFirstCaseThatMatches(t *testing.T) {
	b := program{
		ParserLocals: "value_set<bit<8>>(4) known;",
		Parser:       "transition select(h.p.a) { 1: one; known: two; 0x10 &&& 0xf0: three; 0x00 .. 0x2f: one; default: signed; }",
		States: `state one { h.p.c = 1; transition accept; }
			state two { h.p.c = 2; transition accept; }
			state three { h.p.c = 3; transition accept; }
			state signed { transition select((int<8>) h.p.b, packet.lookahead<bit<4>>()) { (-2 .. 2, 0xe): two; (-9 .. -3, _): three; default: accept; } }`,
	}.load(t)
	must(t, b.ValueSet("Parse.known").Replace([][]engine.Match{exact(1).Matches, exact(0x11).Matches}))
	for in, want := range map[string]string{
		"0100": "01", "1100": "02", "1200": "03", "2f00": "01", "30fe": "02", "3002": "02", "3003": "00", "30fd": "03", "30f0": "00",
	} {
		b.expect("00"+in+"00 ee", "1:00"+in+want+"ee")
	}
	must(t, b.ValueSet("Parse.known").Replace(nil))
	b.expect("00110000", "1:00110003")
}

func TestSwitchFindsItsCaseAmongMany(t *testing.T) {
	for _, step := range []int{1, 1000} {
		var cases strings.Builder
		for i := 1; i <= 20; i++ {
			fmt.Fprintf(&cases, "%d: { h.p.c = %d; } ", i*step, i)
		}
		b := program{Ingress: "switch (h.p.a ++ h.p.b) { " + cases.String() + "default: { h.p.c = 0xff; } }"}.load(t)
		for value, want := range map[int]int{0: 0xff, step: 1, 20 * step: 20, 20*step + 1: 0xff} {
			b.expect(fmt.Sprintf("00%04x00", value), fmt.Sprintf("1:00%04x%02x", value, want))
		}
	}
}

var stacks = program{
	Headers: "byte_t[3] bytes;",
	Parser:  "packet.extract(h.bytes.next); packet.extract(h.bytes.next); h.p.c = (bit<8>) h.bytes.lastIndex; transition accept;",
	Ingress: `switch (h.p.op) {
		1: { h.bytes.push_front(1); h.bytes[0] = {0xaa}; }
		2: { h.bytes.push_front(2); }
		3: { h.bytes.pop_front(1); }
		4: { h.bytes.pop_front(9); }
		5: { h.p.b = h.bytes[h.p.a].value; h.bytes[h.p.a].setValid(); h.bytes[h.p.a].value = 0xbb; }
	}`,
}

func TestStacksShift(t *testing.T) {
	b := stacks.load(t)
	b.expect("01000000 1122 ee", "1:01000001 aa1122 ee")
	b.expect("02000000 1122 ee", "1:02000001 11 ee")
	b.expect("03000000 1122 ee", "1:03000001 22 ee")
	b.expect("04000000 1122 ee", "1:04000001 ee")
}

func TestAnIndexBeyondAStackReadsZeroAndWritesNothing(t *testing.T) {
	b := stacks.load(t)
	b.expect("05010000 1122", "1:05012201 11bb")
	b.expect("05020000 1122", "1:05020001 1122bb")
	for range 2 {
		b.expect("0503ff00 1122", "1:05030001 1122")
	}
}

func TestAUnionHasOneValidMember(t *testing.T) {
	b := program{
		Types:   "header word_t { bit<16> value; } header_union either_t { byte_t short; word_t long; }",
		Headers: "either_t[2] items;",
		Parser:  "packet.extract(h.items.next.short); packet.extract(h.items.next.long); transition accept;",
		Ingress: `if (h.p.op == 1) { h.items[0].long = h.items[1].long; }
			if (h.p.op == 2) { h.items[1].short.setValid(); }
			if (h.p.op == 3) { h.items[0] = h.items[1]; h.items[1].long.setInvalid(); }
			h.p.c = (bit<7>) (bit<1>) (h.items[0] == h.items[1]) ++ (bit<1>) h.items[1].isValid();`,
	}.load(t)
	b.expect("00000000 11 2233", "1:00000001 11 2233")
	b.expect("01000000 11 2233", "1:01000003 2233 2233")
	b.expect("02000000 11 2233", "1:02000001 11 00")
	b.expect("03000000 11 2233", "1:03000000 2233")
}

func TestAnInvalidHeaderKeepsItsFieldsButNotInAKeyOrAHash(t *testing.T) {
	b := program{
		Headers: "byte_t extra;",
		Parser:  "packet.extract(h.extra); transition accept;",
		Locals:  mark + "table t { key = { h.extra.value: exact; } actions = { mark; } const entries = { 0: mark(1); 0x77: mark(2); } }",
		Ingress: `h.extra.setInvalid(); h.p.a = h.extra.value; t.apply();
			hash(h.p.b, HashAlgorithm.identity, 8w0, {h.p.op, h.extra.value}, 16w256);
			h.extra.setValid();`,
	}.load(t)
	b.expect("55000000 77", "1:55775501 00")
}

// manyPrograms is a program that is count small ones, of which h.p.a chooses one.
func manyPrograms(count int) program {
	p := program{
		Types:   "header body_t { bit<48> a; bit<48> b; bit<16> kind; bit<128> wide; bit<16> sum; }",
		Parser:  "transition select(h.p.a) {",
		Ingress: "switch (h.p.a) {",
	}
	for i := range count {
		add := func(part *string, text string) { *part += strings.ReplaceAll(text, "#", fmt.Sprint(i)) + "\n" }
		add(&p.Headers, "body_t body#; byte_t tag#;")
		add(&p.Metadata, "bit<8> seen#;")
		add(&p.Parser, "#: parse#;")
		add(&p.States, "state parse# { packet.extract(h.body#); transition accept; }")
		add(&p.Ingress, "#: { m.seen# = m.seen# + 1; h.p.c = m.seen#; if (h.p.op == 1) { h.tag# = {#}; s.mcast_grp = (bit<16>) h.p.b; } }")
		add(&p.Compute, "update_checksum(h.p.a == # && h.body#.isValid(), {h.body#.kind}, h.body#.sum, HashAlgorithm.csum16);")
	}
	p.Parser += "}"
	p.Ingress += "}"
	return p
}

func TestAPacketOfALargeProgramSeesNothingOfTheOneBefore(t *testing.T) {
	b, filler := manyPrograms(100).load(t), strings.Repeat("ab", 16)
	must(t, b.SetMulticastGroup(1, []engine.Replica{{Port: 4}, {Port: 5}}))
	body, summed := "010203040506 0708090a0b0c 00ff"+filler+"0000", "010203040506 0708090a0b0c 00ff"+filler+"ff00"
	for _, n := range []string{"63", "00", "63", "20", "21", "20"} {
		b.expect("01"+n+"0000"+body, "1:01"+n+"0001"+summed+n)
		b.expect("01"+n+"0100"+body, "4:01"+n+"0101"+summed+n, "5:01"+n+"0101"+summed+n)
		b.expect("00"+n+"0000"+body, "1:00"+n+"0001"+summed)
	}
}
