package compose_test

import (
	"bytes"
	"testing"

	"github.com/sublet-p4/sublet/internal/compose"
)

func TestExitSkipsTheSwitchsCodeButNotTheChecks(t *testing.T) {
	w := startTwins(t, probe{
		Locals: `action leave() { if (B == 2) { exit; } C = 1; }
			table t { actions = { leave; } const default_action = leave(); }`,
		Ingress: "std.egress_spec = (bit<9>) A; if (B == 1) { exit; } if (t.apply().miss) { C = C + 10; } D = 1;",
		Egress:  "if (B == 3) { exit; } D = D + 10;",
	}, "")
	w.check(0, words{1, 0, 0, 0}, "red:1 1 0 11 11")
	w.check(0, words{1, 1, 0, 0}, "red:1 1 1 0 10")
	w.check(0, words{1, 2, 0, 0}, "red:1 1 2 0 10")
	w.check(0, words{virtualCPU, 3, 0, 0}, "red:cpu 510 3 11 1")
	for way := range uint16(4) {
		w.check(0, words{3, way, 0, 0})
	}
	w.expectCounts(w.result.Mapping.Crossings, 0, 4, 0)
}

func TestAParserErrorGoesOnToIngress(t *testing.T) {
	w := startTwins(t, probe{
		Top:    "error { Odd }",
		Parser: "verify(A == 0, error.Odd); packet.extract(hdr.tags[0]); transition accept;",
		Ingress: `std.egress_spec = 1;
			if (std.parser_error == error.Odd) { B = 1; } else if (std.parser_error == error.PacketTooShort) { std.egress_spec = 2; }`,
	}, "")
	w.check(0, words{1, 0, 0, 0, 5}, "red:1 1 1 0 0 5")
	w.check(0, words{0, 0, 0, 0}, "red:2 0 0 0 0")
	w.check(virtualCPU, words{7}, "red:2 7")
}

func TestErrorsKeepTheirNumbersBesideOthers(t *testing.T) {
	p := probe{
		Top:     "error { Odd, Even }",
		Parser:  "verify(A == 0, error.Even); transition accept;",
		Ingress: "hash(B, HashAlgorithm.identity, 16w0, { std.parser_error }, 16w100);",
	}
	l := startLab(t, nil, red(t, probe{Top: "error { Even, Third, Fourth }"}), blue(t, p))
	expect(t, "blue", l.send("blue", 1, words{1, 0, 0, 0}), "blue:0 1 8 0 0")
}

func TestErrorsThatComeBeforeThoseOfCoreLeaveTheNeighboursAlone(t *testing.T) {
	early := probe{
		First: "error { Odd, Even }", Parser: "verify(A == 0, error.Even); transition accept;",
		Ingress: "if (std.parser_error == error.Even) { B = 1; } else if (std.parser_error == error.NoError) { B = 2; }",
	}
	l := startLab(t, nil, red(t, early), blue(t, probe{Ingress: "if (std.parser_error == error.ParserInvalidArgument) { exit; } B = 3;"}))
	expect(t, "its own error", l.send("red", 1, words{1, 0, 0, 0}), "red:0 1 1 0 0")
	expect(t, "no error", l.send("red", 1, words{0, 0, 0, 0}), "red:0 0 2 0 0")
	expect(t, "blue", l.send("blue", 1, words{0, 0, 0, 0}), "blue:0 0 3 0 0")

	early.Ingress = "hash(B, HashAlgorithm.identity, 16w0, { std.parser_error }, 16w100);"
	expectRefusal(t, compose.Admit(red(t, early)), "red", `probe.p4:28:\d+: the number of an error shows here`)
}

func TestChecksumsApplyOnlyToTheirOwnSwitch(t *testing.T) {
	sums := probe{
		Verify:  "verify_checksum(true, { meta.plain }, meta.nine, HashAlgorithm.csum16);",
		Ingress: "B = (bit<16>) std.checksum_error;",
		Compute: "update_checksum(true, { A }, D, HashAlgorithm.csum16);",
	}
	startTwins(t, sums, "").check(1, words{1, 9, 0, 0}, "red:0 1 1 0 65534")
	l := startLab(t, nil, red(t, sums), blue(t, probe{Ingress: sums.Ingress}))
	expect(t, "the neighbour", l.send("blue", 1, words{1, 9, 0, 0}), "blue:0 1 0 0 0")
}

func TestAHeaderThatTheDeparserLeavesOutStaysOut(t *testing.T) {
	tagged := probe{Parser: "packet.extract(hdr.tags[0]); transition accept;"}
	untagged := tagged
	untagged.Deparser = "packet.emit(hdr.probe);"
	l := startLab(t, nil, red(t, tagged), blue(t, untagged))
	expect(t, "red", l.send("red", 1, words{1, 2, 3, 4, 5, 6}), "red:0 1 2 3 4 5 6")
	expect(t, "blue", l.send("blue", 1, words{1, 2, 3, 4, 5, 6}), "blue:0 1 2 3 4 6")
}

func TestAFailedAssertionDropsOnlyThatPacket(t *testing.T) {
	w := startTwins(t, probe{
		Parser: "assert(A != 1); transition accept;", Locals: "action check() { assume(A != 2); }",
		Ingress: "check();", Egress: "assert(A != 3);",
	}, "")
	for a := uint16(1); a <= 3; a++ {
		w.check(1, words{a, 0, 0, 0})
	}
	w.check(1, words{4, 0, 0, 0}, "red:0 4 0 0 0")
	w.expectCounts(w.result.Mapping.Faults, 0, 3, 0)
	expectSource(t, w.lab, map[string]bool{"assert(": false, "assume(": false})
}

// expectSource checks the composed source for what only BMv2 would show: the
// software switch survives what aborts that one.
func expectSource(t *testing.T, l *lab, has map[string]bool) {
	t.Helper()
	for text, want := range has {
		if bytes.Contains(l.result.Source, []byte(text)) != want {
			t.Errorf("that the source has %q is %v, want %v", text, !want, want)
		}
	}
}

func TestAnIndexOutOfRangeHasNoEffect(t *testing.T) {
	w := startTwins(t, probe{
		Top:     "register<bit<16>>(4) cells;",
		Parser:  "cells.write((bit<32>) A, B); packet.extract(hdr.tags[0]); packet.extract(hdr.tags[1]); transition accept;",
		Locals:  "counter(5, CounterType.packets) seen; meter(6, MeterType.packets) rate;",
		Ingress: "cells.read(C, (bit<32>) A); seen.count((bit<32>) A); rate.execute_meter((bit<32>) A, meta.plain); D = hdr.tags[A].value; hdr.tags[A].value = 9;",
	}, "")
	w.check(1, words{1, 7, 0, 0, 5, 6}, "red:0 1 7 7 6 5 9")
	w.check(1, words{600, 7, 0, 1, 5, 6}, "red:0 600 7 0 0 5 6")
	expectSource(t, w.lab, map[string]bool{"< 32w4": true, "< 32w5": true, "< 32w6": true, "< 16w2": true})
}

func TestGuardsKeepTheValuesOfADedicatedSwitch(t *testing.T) {
	w := startTwins(t, probe{
		Parser: "packet.extract(hdr.tags[0]); packet.extract(hdr.tags[A]); transition accept;",
		Locals: `action found() { D = D + 100; }
			table t { key = { hdr.tags[(int<16>) B].value: exact @name("tag"); } actions = { found; } const entries = { 6: found(); } }`,
		Ingress: `t.apply(); if (hdr.tags[B].isValid()) { D = D + 10; }
			hdr.tags[B].setInvalid(); C = 12 / C;`,
	}, "")
	w.check(1, words{1, 1, 4, 0, 5, 6}, "red:0 1 1 3 110 5")
	w.check(1, words{1, 65535, 0, 0, 5, 6}, "red:0 1 65535 0 0 5 6")
	w.check(1, words{2, 2, 1, 0, 5, 6}, "red:0 2 2 12 0 5")
}

func TestTextInAProgramCannotBecomeCode(t *testing.T) {
	hostile := probe{
		Locals: `@name("a\") action x() {} /* \\") @p4runtime_translation(/ * "\n#define s2 s1") @custom("*/") action mark() { C = 1; }
			table t { key = { A: exact @name("\" /*"); } actions = { mark; } default_action = mark(); }`,
		Ingress: `log_msg("\"); exit; /* \\"); t.apply();`,
	}
	l := startLab(t, nil, red(t, hostile), blue(t, forward))
	expect(t, "red", l.send("red", 1, words{0, 0, 0, 0}), "red:0 0 0 1 0")
	expect(t, "blue", l.send("blue", 1, words{10, 0, 0, 0}), "blue:10 10 1 0 0")
	expectSource(t, l, map[string]bool{"@custom": false})
}

func TestTheLastOfAnEmptyStackIsAParserError(t *testing.T) {
	w := startTwins(t, probe{
		Parser:  "B = hdr.tags.last.value; transition accept;",
		Ingress: "if (std.parser_error == error.StackOutOfBounds) { C = 1; }",
	}, "")
	w.check(1, words{0, 5, 0, 0}, "red:0 0 5 1 0")
	expectSource(t, w.lab, map[string]bool{"lastIndex < 32w2": true})
}

func TestAParserLoopThatConsumesNothingEnds(t *testing.T) {
	l := startLab(t, nil, red(t, probe{
		Parser:  "transition spin; } state spin { B = B + 1; transition select(B == A) { true: accept; default: spin; }",
		Ingress: "if (std.parser_error == error.ParserTimeout) { C = 1; }",
	}))
	expect(t, "a short loop", l.send("red", 1, words{300, 0, 0, 0}), "red:0 300 300 0 0")
	expect(t, "a long one", l.send("red", 1, words{0, 0, 0, 0}), "red:0 0 1024 1 0")
}
