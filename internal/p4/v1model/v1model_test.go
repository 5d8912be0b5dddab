package v1model_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
)

// parts fill in a program, each on a line of its own.
type parts struct{ types, metadata, parser, locals, ingress, egress string }

// The lines of the parts.
const (
	parserLine  = 5
	localsLine  = 8
	ingressLine = 9
	egressLine  = 10
)

func (p parts) compile() (*p4.Program, error) {
	const frame = `#include <v1model.p4>
		header h_t { bit<8> a; bit<8> b; } %s
		struct H { h_t h; } struct M { %s }
		parser P(packet_in packet, out H hp, inout M mp, inout standard_metadata_t sp) {
			state start { %s transition accept; } }
		control C(inout H hc, inout M mc) { apply {} }
		control I(inout H h, inout M m, inout standard_metadata_t s) {
			%s
			apply { %s } }
		control E(inout H h, inout M m, inout standard_metadata_t s) { apply { %s } }
		control D(packet_out out_packet, in H hd) { apply {} }
		V1Switch(P(), C(), I(), E(), C(), D()) main;`
	return p4.Compile(source.Single("test.p4", fmt.Appendf(nil, frame, p.types, p.metadata, p.parser, p.locals, p.ingress, p.egress)))
}

func (p parts) open(t *testing.T) *v1model.Switch {
	t.Helper()
	program, err := p.compile()
	if err != nil {
		t.Fatal(err)
	}
	s, err := v1model.Open(program.IR)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestOpenGivesEachBlocksParametersByRole(t *testing.T) {
	s := parts{}.open(t)
	describe := func(name string, p v1model.Params) string {
		for _, v := range []*ir.Var{p.Packet, p.Headers, p.Metadata, p.Standard} {
			if v == nil {
				name += " -"
			} else {
				name += " " + v.Name
			}
		}
		return name
	}
	got := []string{describe(s.Parser.Name, s.Parser.Roles)}
	for _, control := range s.Controls() {
		got = append(got, describe(control.Name, control.Roles))
	}
	want := []string{"P packet hp mp sp", "C - hc mc -", "I - h m s", "E - h m s", "C - hc mc -", "D out_packet hd - -"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestOpenRefusesAProgramWithoutAV1Switch(t *testing.T) {
	for _, main := range []*ir.Package{nil, {TypeName: "PSA_Switch"}, {TypeName: "V1Switch", Args: make([]ir.Block, 6)}} {
		if _, err := v1model.Open(&ir.Program{Main: main}); err == nil || !strings.Contains(err.Error(), "V1Switch") {
			t.Errorf("%+v: got %v, want an error that names V1Switch", main, err)
		}
	}
}

func TestWhatCannotRunIsRefusedWithItsLine(t *testing.T) {
	table := func(keys, properties string) string {
		return "table t { key = { " + keys + " } actions = { NoAction; } " + properties + " }"
	}
	for _, test := range []struct {
		parts
		line int32
		want string
	}{
		{parts{types: "extern void truncat(in bit<32> n);", ingress: "truncat(1);"}, ingressLine, `no extern "truncat"; did you mean "truncate"?`},
		{parts{types: "extern Queue { Queue(); void push(); }", locals: "Queue() q;", ingress: "q.push();"}, localsLine, `no extern "Queue"`},
		{parts{types: "extern void truncate(in bool a, in bool b);", ingress: "truncate(true, true);"}, ingressLine, "has 2"},
		{parts{ingress: "resubmit(m);"}, ingressLine, "use resubmit_preserving_field_list"},
		{parts{ingress: "mark_to_drop();"}, ingressLine, "pass it the standard metadata"},
		{parts{egress: "resubmit_preserving_field_list(0);"}, egressLine, "works only in ingress, and stands in egress"},
		{parts{ingress: "clone(CloneType.E2E, 1);"}, ingressLine, "works only in egress"},
		{parts{ingress: "update_checksum(true, {h.h.a}, h.h.b, HashAlgorithm.csum16);"}, ingressLine, "only in the control that computes checksums"},
		{parts{metadata: "HashAlgorithm how;", ingress: "hash(h.h.a, m.how, 8w0, {h.h.a}, 8w9);"}, ingressLine, "must be a constant member of HashAlgorithm"},
		{parts{ingress: "hash(h.h, HashAlgorithm.crc16, 8w0, {h.h.a}, 8w9);"}, ingressLine, "argument 1 of hash must be"},
		{parts{locals: "register<h_t>(4) r;", ingress: "r.write(0, h.h);"}, localsLine, "must hold numbers"},
		{parts{locals: "register<bit<8>>(0) r;", ingress: "r.write(0, 1);"}, localsLine, "no elements"},
		{parts{locals: "register<bit<2048>>(0xffffffff) r;", ingress: "r.write(0, 1);"}, localsLine, "limit of 1024 MiB"},
		{parts{locals: "direct_meter<bit<8>>(MeterType.bytes) d;", ingress: "d.read(h.h.a);"}, ingressLine, "belongs to no table"},
		{parts{types: "match_kind { fuzzy }", locals: table("h.h.a: fuzzy;", ""), ingress: "t.apply();"}, localsLine, `no match kind "fuzzy"`},
		{parts{locals: "action a(varbit<8> v) {} table t { actions = { a; } }", ingress: "t.apply();"}, localsLine, `parameter "v" of action "a"`},
		{parts{locals: table("h.h.a: lpm; h.h.b: lpm;", ""), ingress: "t.apply();"}, localsLine, "two lpm keys"},
		{parts{locals: table("h.h.a: exact;", "counters = action_profile(4);"), ingress: "t.apply();"}, localsLine, "must be a direct_counter"},
		{parts{types: "header odd_t { bit<9> a; }", metadata: "odd_t odd;", parser: "packet.extract(mp.odd);"}, parserLine, "add 7 bits of padding"},
	} {
		_, err := test.compile()
		var problems source.Diagnostics
		if !errors.As(err, &problems) || len(problems) != 1 || problems[0].Pos.Line != test.line || !strings.Contains(problems[0].Message, test.want) {
			t.Errorf("%+v: got %v, want one error on line %d with %q", test.parts, err, test.line, test.want)
		}
	}
}

func TestTooMuchStateForAPacketIsRefused(t *testing.T) {
	program := parts{}.open(t).Program
	huge := &ir.Var{Decl: ir.Decl{Name: "huge"}, Type: &ir.Stack{Element: &ir.Stack{Element: ir.Bits{Width: 1}, Size: 1 << 30}, Size: 1 << 30}}
	scope := ir.ScopeOf(program.Main.Args[2])
	scope.Locals = append(scope.Locals, huge)
	if _, err := v1model.Open(program); err == nil || !strings.Contains(err.Error(), `with "huge"`) {
		t.Errorf("got %v, want an error that names the variable", err)
	}
}

func TestMemoryAddsUpRegistersCountersAndMeters(t *testing.T) {
	s := parts{
		locals:  "register<bit<65>>(1000) r; counter(100, CounterType.bytes) c; meter(10, MeterType.bytes) e;",
		ingress: "r.write(0, 1); c.count(0); e.execute_meter(0, h.h.a);",
	}.open(t)
	if got, want := s.Memory(), int64(1000*16+100*16+10*8); got != want {
		t.Errorf("got %d bytes, want %d", got, want)
	}
}

func TestAFieldListReachesIntoStructs(t *testing.T) {
	s := parts{
		types:    "enum bit<8> List { first = 1 } struct inner_t { @field_list(2) bit<8> x; bit<8> y; }",
		metadata: "@field_list(List.first, 2) bit<8> a; @field_list(1) inner_t whole; inner_t part;",
	}.open(t)
	m := &ir.Ref{Var: s.Ingress.Roles.Metadata}
	for index, want := range [][]ir.Expr{
		nil,
		{ir.Select(m, "a"), ir.Select(m, "whole")},
		{ir.Select(m, "a"), ir.Select(m, "whole", "x"), ir.Select(m, "part", "x")},
	} {
		if got := v1model.FieldList(m, uint64(index)); !slices.EqualFunc(got, want, ir.Equal) {
			t.Errorf("list %d has %d fields, which are not the %d marked ones", index, len(got), len(want))
		}
	}
}
