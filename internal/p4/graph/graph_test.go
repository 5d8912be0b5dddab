package graph_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/graph"
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/source"
)

const program = `#include <v1model.p4>
header tag_t { bit<16> kind; }
struct headers_t { tag_t outer; tag_t inner; }
struct meta_t {}
parser P(packet_in packet, out headers_t hdr, inout meta_t meta, inout standard_metadata_t std) {
    state start {
        packet.extract(hdr.outer);
        transition select(hdr.outer.kind) { 0x8100: inner; 1 .. 3: inner; default: reject; }
    }
    state inner { packet.extract(hdr.inner); transition accept; }
}
control I(inout headers_t hdr, inout meta_t meta, inout standard_metadata_t std) {
    table first { actions = { NoAction; } }
    @name("a\"b") table second { actions = { NoAction; } }
    apply {
        if (hdr.outer.kind == 1) { hdr.outer.kind = 2; }
        if (hdr.inner.isValid()) { if (first.apply().hit) { exit; } }
        second.apply();
    }
}
control E(inout headers_t hdr, inout meta_t meta, inout standard_metadata_t std) { apply {} }
control C(inout headers_t hdr, inout meta_t meta) { apply {} }
control D(packet_out packet, in headers_t hdr) { apply {} }
V1Switch(P(), C(), I(), E(), C(), D()) main;
`

func compile(t *testing.T) *ir.Program {
	t.Helper()
	compiled, err := p4.Compile(source.Single("test.p4", []byte(program)))
	if err != nil {
		t.Fatal(err)
	}
	return compiled.IR
}

// expectEdges compares a drawing's edges, each node by the first line of its label.
func expectEdges(t *testing.T, dot []byte, want ...string) {
	t.Helper()
	names := map[string]string{}
	for _, node := range regexp.MustCompile(`(?m)^ +(n\d+) \[label="((?:[^"\\]|\\["\\])*)`).FindAllStringSubmatch(string(dot), -1) {
		names[node[1]] = node[2]
	}
	var got []string
	for _, edge := range regexp.MustCompile(`(n\d+) -> (n\d+)(?: \[label="(.*)"\])?;`).FindAllStringSubmatch(string(dot), -1) {
		got = append(got, names[edge[1]]+" -"+edge[3]+"-> "+names[edge[2]])
	}
	slices.Sort(got)
	slices.Sort(want)
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s\n%s", diff, dot)
	}
}

func TestAParserHasOneEdgeForEachNextState(t *testing.T) {
	dot := graph.Parsers(compile(t), graph.Options{Marked: func(d *ir.Decl) bool { return d.Name == "inner" }})
	expectEdges(t, dot, `start -0x8100\n1 .. 3-> inner`, "start -default-> reject", "inner --> accept")
	if !strings.Contains(string(dot), `"inner\nextract hdr.inner", style=filled`) || strings.Count(string(dot), "filled") != 1 {
		t.Errorf("the marked state, and no other, should be filled:\n%s", dot)
	}
}

func TestAControlShowsOnlyWhatDecidesOnTables(t *testing.T) {
	const valid, second = "if hdr.inner.isValid()", `I.a\\\"b`
	expectEdges(t, graph.Controls(compile(t), graph.Options{}),
		"start --> "+valid, valid+" -true-> I.first", valid+" -false-> "+second,
		"I.first -hit-> end", "I.first -miss-> "+second, second+" --> end")
}
