package compose_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/compose/finding"
	"github.com/sublet-p4/sublet/internal/compose/report"
	"github.com/sublet-p4/sublet/internal/compose/states"
	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/softswitch/switchtest"
)

// grammar is a program with headers and a parser of its own. Headers of the types
// one_t, two_t and three_t have that many words. A packet leaves on port 1, behind a
// word that is the parser's error: 1 too short, 2 stack, 3 timeout, 9 any other.
type grammar struct {
	Top, Headers, Metadata, Parser, Verify, Ingress, Egress, Compute, Deparser string
}

func (g grammar) text() []byte {
	return fmt.Appendf(nil, `#include <v1model.p4>
header one_t { bit<16> a; }
header two_t { bit<16> a; bit<16> b; }
header three_t { bit<16> a; bit<16> b; bit<16> c; }
header verdict_t { bit<12> unused; bit<4> code; }
%s
struct headers_t { verdict_t verdict; %s }
struct meta_t { %s }
parser P(packet_in packet, out headers_t hdr, inout meta_t meta, inout standard_metadata_t std) { %s }
control V(inout headers_t hdr, inout meta_t meta) { apply { %s } }
control I(inout headers_t hdr, inout meta_t meta, inout standard_metadata_t std) { apply {
    std.egress_spec = 1;
    hdr.verdict = { 0, 9 };
    if (std.parser_error == error.NoError) { hdr.verdict.code = 0; }
    if (std.parser_error == error.PacketTooShort) { hdr.verdict.code = 1; }
    if (std.parser_error == error.StackOutOfBounds) { hdr.verdict.code = 2; }
    if (std.parser_error == error.ParserTimeout) { hdr.verdict.code = 3; }
    %s
} }
control E(inout headers_t hdr, inout meta_t meta, inout standard_metadata_t std) { apply { %s } }
control U(inout headers_t hdr, inout meta_t meta) { apply { %s } }
control O(packet_out packet, in headers_t hdr) { apply { packet.emit(hdr.verdict); %s } }
V1Switch(P(), V(), I(), E(), U(), O()) main;
`, g.Top, g.Headers, g.Metadata, g.Parser, g.Verify, g.Ingress, g.Egress, g.Compute, g.Deparser)
}

// grammars makes the switches a, b, c and so on, each with the ports 0 and 1.
func grammars(t *testing.T, programs ...grammar) (switches []compose.Switch) {
	t.Helper()
	for i, g := range programs {
		program, err := p4.Compile(source.Single("grammar.p4", g.text()))
		must(t, err)
		n := uint32(i)
		switches = append(switches, compose.Switch{Name: string('a' + rune(i)), Number: n + 1, Program: program, Ports: map[uint32]uint32{0: 2 * n, 1: 2*n + 1}})
	}
	return switches
}

func (l *lab) expectParse(name string, packet words, want string) {
	l.t.Helper()
	expect(l.t, fmt.Sprint(name, packet), l.send(name, 0, packet), name+":1 "+want)
}

// expectGroups compares groups in the form "a.start b.begin", without the verdict.
func expectGroups(t *testing.T, groups []report.Group, want ...string) {
	t.Helper()
	var got []string
	for _, group := range groups {
		var members []string
		for _, m := range group.Members {
			members = append(members, m.Switch+"."+m.Name)
		}
		if group.Name != "shared_verdict" {
			got = append(got, strings.Join(members, " "))
		}
	}
	expectEqual(t, slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want)))
}

func expectApart(t *testing.T, list []report.Apart, owner, name string, reason finding.Reason) {
	t.Helper()
	if !slices.Contains(list, report.Apart{Member: report.Member{Switch: owner, Name: name}, Reason: string(reason)}) {
		t.Errorf("%s.%s should stay apart because %s; got %q", owner, name, reason, list)
	}
}

// Only b knows UDP. Neither emits its transport header, which shows what was parsed.
func TestAProtocolOfOneSwitchStaysPayloadToTheOther(t *testing.T) {
	l := startLab(t, nil, grammars(t, grammar{
		Headers: "two_t ethernet; three_t ipv4; one_t tcp;", Deparser: "packet.emit(hdr.ethernet); packet.emit(hdr.ipv4);",
		Parser: `state start { packet.extract(hdr.ethernet); transition select(hdr.ethernet.b) { 0x800: ipv4; default: accept; } }
			state ipv4 { packet.extract(hdr.ipv4); transition select(hdr.ipv4.a) { 6: tcp; default: reject; } }
			state tcp { packet.extract(hdr.tcp); transition accept; }`,
	}, grammar{
		Top:     "type bit<16> kind_t; enum bit<16> protocol_t { TCP = 6, UDP = 17 } header link_t { bit<16> b; kind_t a; } header net_t { protocol_t next; bit<16> from; bit<16> to; }",
		Headers: "link_t link; net_t net; one_t stream; two_t datagram;", Deparser: "packet.emit(hdr.link); packet.emit(hdr.net);",
		Ingress: "hdr.link.b = hdr.link.b + 1;",
		Parser: `state start { packet.extract(hdr.link); transition select(hdr.link.a) { (kind_t) 0x800: net; default: accept; } }
			state net { packet.extract(hdr.net); transition select(hdr.net.next) { protocol_t.TCP: stream; protocol_t.UDP: datagram; default: accept; } }
			state stream { packet.extract(hdr.stream); transition accept; }
			state datagram { packet.extract(hdr.datagram); transition accept; }`,
	})...)
	r := l.result.Report
	expectGroups(t, r.Shared.States, "a.start b.start", "a.ipv4 b.net", "a.tcp b.stream")
	expectGroups(t, r.Shared.Headers, "a.ethernet b.link", "a.ipv4 b.net", "a.tcp b.stream")
	expectEqual(t, r.Before.ParserStates-r.After.ParserStates, 3)
	l.expectParse("a", words{1, 0x800, 17, 2, 3, 4, 5, 6}, "0 1 2048 17 2 3 4 5 6")
	l.expectParse("b", words{1, 0x800, 17, 2, 3, 4, 5, 6}, "0 2 2048 17 2 3 6")
	l.expectParse("a", words{1, 0x800, 6, 2, 3, 4, 5}, "0 1 2048 6 2 3 5")
	l.expectParse("b", words{1, 0x800, 6, 2, 3, 4, 5}, "0 2 2048 6 2 3 5")
	l.expectParse("a", words{1, 0x800, 17, 2, 3, 4}, "0 1 2048 17 2 3 4")
	l.expectParse("b", words{1, 0x800, 17, 2, 3, 4}, "1 2 2048 17 2 3 4")
}

// after has a first header, and these states after its extract.
func after(rest string) grammar {
	return grammar{Headers: "two_t first; one_t second;", Deparser: "packet.emit(hdr.first);",
		Parser: "state second { packet.extract(hdr.second); transition accept; } state start { packet.extract(hdr.first); " + rest + " }"}
}

func TestEachSwitchKeepsItsWayOutOfASharedState(t *testing.T) {
	failing := after("transition select(hdr.first.b) { 1: fail; default: second; } } state fail { verify(false, error.Odd); transition accept;")
	failing.Top = "error { Odd }"
	l := startLab(t, nil, grammars(t,
		after("transition select(hdr.first.a) { 1: second; }"), after("transition second;"), failing,
		after("transition select(hdr.first.b, hdr.first.a) { (2 .. 3, 0 &&& 1): second; }"),
	)...)
	expectGroups(t, l.result.Report.Shared.States, "a.start b.start c.start d.start", "a.second b.second c.second d.second")
	for name, want := range map[string][3]string{
		"a": {"0 1 1", "0 2 2 7", "0 3 3 7"}, "b": {"0 1 1", "0 2 2", "0 3 3"},
		"c": {"9 1 1 7", "0 2 2", "0 3 3"}, "d": {"0 1 1 7", "0 2 2", "0 3 3 7"},
	} {
		for i := range uint16(3) {
			l.expectParse(name, words{i + 1, i + 1, 7}, want[i])
		}
	}
}

func TestASignedKeyStaysOutOfATuple(t *testing.T) {
	l := startLab(t, nil, grammars(t, after("transition select((int<16>) hdr.first.a) { -1: second; default: accept; }"), after("transition second;"))...)
	expectSource(t, l, map[string]bool{"state shared_start_for_1": true})
	l.expectParse("a", words{0xffff, 0, 7}, "0 65535 0")
	l.expectParse("a", words{1, 0, 7}, "0 1 0 7")
	l.expectParse("b", words{1, 0, 7}, "0 1 0")
}

func TestAValueSetStaysItsSwitchsOwn(t *testing.T) {
	g := after("transition select(hdr.first.a) { kinds: second; default: accept; }")
	g.Parser = "value_set<bit<16>>(2) kinds; " + g.Parser
	switches := grammars(t, g, g)
	l := startLab(t, nil, switches...)
	l.write("a", parse(t, new(p4v1.Update), fmt.Sprintf(`type: MODIFY entity { value_set_entry { value_set_id: %d members { match { field_id: 1 exact { value: "\5" } } } } }`,
		switches[0].Program.Info.GetValueSets()[0].GetPreamble().GetId())))
	expectGroups(t, l.result.Report.Shared.States, "a.second b.second")
	expectApart(t, l.result.Report.NotShared.States, "b", "start", states.ValueSet)
	l.expectParse("a", words{5, 0, 7}, "0 5 0")
	l.expectParse("b", words{5, 0, 7}, "0 5 0 7")
}

// onCycles counts the states of a composed parser that can reach themselves.
func onCycles(result *compose.Result) (count int) {
	for _, state := range result.IR.Main.Args[0].(*ir.Parser).States {
		seen := map[*ir.State]bool{}
		for queue := []*ir.State{state}; len(queue) > 0; queue = queue[1:] {
			for _, c := range queue[0].Cases {
				if !seen[c.Next] {
					seen[c.Next], queue = true, append(queue, c.Next)
				}
			}
		}
		if seen[state] {
			count++
		}
	}
	return count
}

func TestOppositeOrdersMakeNoCycle(t *testing.T) {
	ordered := func(first, second string) grammar {
		return grammar{Headers: "one_t x; two_t y;", Deparser: "packet.emit(hdr.x); packet.emit(hdr.y);",
			Parser: "state start { packet.extract(hdr." + first + "); transition next; } state next { packet.extract(hdr." + second + "); transition accept; }"}
	}
	l := startLab(t, nil, grammars(t, ordered("x", "y"), ordered("y", "x"))...)
	expectGroups(t, l.result.Report.Shared.States, "a.next b.start")
	expectApart(t, l.result.Report.NotShared.States, "b", "next", states.Cycle)
	expectEqual(t, onCycles(l.result), 0)
	l.expectParse("a", words{1, 2, 3}, "0 1 2 3")
	l.expectParse("b", words{1, 2, 3}, "0 3 1 2")
}

// looping has a stack, a loop that consumes nothing, metadata, a variable, and a
// header that is emitted twice.
var looping = grammar{
	Headers: "one_t[2] tags; two_t twice;", Metadata: "bit<16> count;", Ingress: "hdr.twice = { meta.count, 0 };",
	Deparser: "packet.emit(hdr.twice); packet.emit(hdr.tags); packet.emit(hdr.twice);",
	Parser: `state start { transition select(packet.lookahead<bit<16>>()) { 9: start; default: tag; } }
		state tag { packet.extract(hdr.tags.next); meta.count = meta.count + 1; transition select(hdr.tags.last.a) { 1: tag; default: accept; } }`,
}

func TestCopiesOfAProgramShareAllAndKeepTheirBounds(t *testing.T) {
	l := startLab(t, nil, grammars(t, looping, looping, looping)...)
	r := l.result.Report
	expectEqual(t, slices.Concat(r.NotShared.States, r.NotShared.Headers), []report.Apart(nil))
	expectGroups(t, r.Shared.Headers, "a.tags b.tags c.tags", "a.twice b.twice c.twice")
	expectEqual(t, onCycles(l.result), 2)
	for _, name := range []string{"a", "c"} {
		l.expectParse(name, words{1, 2}, "0 2 0 1 2 2 0")
		l.expectParse(name, words{1, 1, 1}, "2 2 0 1 1 2 0 1")
		l.expectParse(name, words{9}, "3 0 0 0 0 9")
	}
}

func TestNoSharingKeepsASwitchsParserAndHeaders(t *testing.T) {
	switches := grammars(t, looping, looping, looping)
	switches[1].NoSharing = true
	l := startLab(t, nil, switches...)
	expectGroups(t, l.result.Report.Shared.Headers, "a.tags c.tags", "a.twice c.twice")
	expectSource(t, l, map[string]bool{"state s2_tag": true, "hdr.s2.tags.next": true, "state s3_tag": false})
	l.expectParse("b", words{1, 2}, "0 2 0 1 2 2 0")
}

func TestManyDifferentSelectsGetAStateEach(t *testing.T) {
	var programs []grammar
	for i := range 3 {
		var cases string
		for value := range 30 {
			cases += fmt.Sprintf("%d: second; ", 100*i+value)
		}
		programs = append(programs, after("transition select(hdr.first.a) { "+cases+"}"))
	}
	l := startLab(t, nil, grammars(t, programs...)...)
	expectSource(t, l, map[string]bool{"state shared_start_for_3": true})
	l.expectParse("b", words{129, 0, 7}, "0 129 0")
	l.expectParse("c", words{129, 0, 7}, "0 129 0 7")
}

// randomGrammar draws from few layouts and values, so that switches have much in common.
func randomGrammar(r *rand.Rand) grammar {
	const size = 4
	pick := func(list ...string) string { return list[r.IntN(len(list))] }
	g := grammar{Metadata: "bit<16> m;"}
	name := func(state int) string { return cmp.Or(strings.Repeat("s", state), "start") }
	header := func() string { return fmt.Sprint("hdr.h", r.IntN(size)) }
	for i := range size {
		g.Headers += fmt.Sprintf("%s h%d; ", pick("one_t", "two_t"), i)
		next := func() string {
			if to := i + 1 + r.IntN(size-i); to < size {
				return name(to)
			}
			return pick("accept", "reject")
		}
		own := fmt.Sprint("hdr.h", i)
		g.Parser += fmt.Sprintf("state %s { packet.extract(%s); %s transition %s }\n", name(i), own,
			pick("", "", "", "", "meta.m = meta.m + "+own+".a;", header()+".setInvalid();", "verify("+own+".a != 2, error.NoMatch);"),
			pick(next()+";", fmt.Sprintf("select(%s.a) { 0: %s; 1: %s; %s }", pick(own, own, own, header()), next(), pick(next(), next(), next(), name(r.IntN(i+1))), pick("", "default: "+next()+";"))))
		g.Ingress += pick("", header()+".setInvalid();", header()+".setValid();", header()+".a = "+header()+".a + meta.m + 16;")
	}
	for _, i := range r.Perm(size)[r.IntN(2):] {
		g.Deparser += fmt.Sprintf("packet.emit(hdr.h%d);", i)
	}
	g.Deparser += pick("", "", "packet.emit("+header()+");")
	return g
}

func TestRandomParsersDoWhatTheyDoAlone(t *testing.T) {
	dedicated := switchtest.Start(t, softswitch.Config{}, 2)
	for seed := range uint64(8) {
		r := rand.New(rand.NewPCG(seed, 0))
		programs := []grammar{randomGrammar(r), randomGrammar(r), randomGrammar(r), randomGrammar(r)}
		programs = append(programs, programs[1])
		switches := grammars(t, programs...)
		l := startLab(t, nil, switches...)
		for i, g := range programs {
			dedicated.Load(t, g.text())
			for range 16 {
				packet := make(words, 1+r.IntN(8))
				for j := range packet {
					packet[j] = uint16(r.IntN(3))
				}
				name := switches[i].Name
				expect(t, fmt.Sprint("seed ", seed, ", ", packet), l.send(name, 0, packet), describe(name, 1, dedicated.Send(t, 0, packet.bytes())[0].Data))
			}
		}
	}
}
