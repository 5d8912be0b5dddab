package stf_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/stf"
)

// variant returns lab.p4 in another file, with one text replaced.
func variant(t *testing.T, old, replacement string) stf.Neighbour {
	t.Helper()
	files := source.Single("other.p4", bytes.ReplaceAll(labText, []byte(old), []byte(replacement)))
	program, err := p4.Compile(files)
	if err != nil {
		t.Fatal(err)
	}
	return stf.Neighbour{Program: program, Files: files}
}

func TestEveryCommandHasItsEffectBesideANeighbour(t *testing.T) {
	options := stf.Options{With: []stf.Neighbour{variant(t, "by_", "secret_")}}
	for name, text := range samples(t) {
		summary, err := run(t, options, text)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		wantText(t, summary.String(), pass(t, text).String())
	}
}

func TestAFailureBesideANeighbourReadsAsItDoesAlone(t *testing.T) {
	options := stf.Options{With: []stf.Neighbour{variant(t, "by_", "secret_")}}
	for _, text := range []string{
		"add by_prefix key:0/1 send(port:1)\npacket 0 02 0001 00\nexpect 1 02 0001 06",
		"add by_prefix key:0/1 send(port:510)\npacket 0 02 0001 00",
		"add by_prefix key:0/1 send(port:1)\nadd by_prefix key:0/1 send(port:2)",
	} {
		_, alone := run(t, stf.Options{}, text)
		_, composed := run(t, options, text)
		if alone == nil || composed == nil {
			t.Fatalf("%q gave %v alone and %v composed, want two failures", text, alone, composed)
		}
		wantText(t, composed.Error(), alone.Error())
	}
}

func TestWhatOnlyCompositionCausesIsSaid(t *testing.T) {
	plain := variant(t, "by_", "secret_")
	looping := variant(t, "if (std.egress_rid != 0) {", "if (hdr.request.key > 0) { hdr.request.key = hdr.request.key - 1; recirculate_preserving_field_list(0); } else {")
	refused := variant(t, "packet.emit(hdr);", "if (hdr.request.job == 1) { packet.emit(hdr); }")
	for want, pair := range map[string][2]stf.Neighbour{
		"composed, it ends otherwise: it is dropped for more than 64 passes": {looping, plain},
		"other.p4 cannot be composed:\nother.p4:83:":                         {plain, refused},
	} {
		_, err := stf.Options{With: pair[1:]}.Test(pair[0].Program, "t.stf", []byte("packet 0 00 0050 00\nexpect 0"))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestCasesWriteAndReadAShareThatANeighbourOwns(t *testing.T) {
	sharer := func(name, arguments string) stf.Neighbour {
		files := source.Single("sharer.p4", fmt.Appendf(nil, `#include <v1model.p4>
			header tag_t { bit<8> to; }
			struct headers_t { tag_t tag; }
			struct meta_t {}
			parser P(packet_in p, out headers_t h, inout meta_t m, inout standard_metadata_t s) { state start { p.extract(h.tag); transition accept; } }
			control %[1]s(inout headers_t h, inout meta_t m, inout standard_metadata_t s) {
				@VirtShared("marks", %[2]s) register<bit<8>>(2) marks;
				action send(bit<9> port) { s.egress_spec = port; }
				@VirtShared("routes", %[2]s) table route { key = { h.tag.to: exact; } actions = { send; } }
				apply { route.apply(); marks.read(h.tag.to, 1); }
			}
			control E(inout headers_t h, inout meta_t m, inout standard_metadata_t s) { apply {} }
			control C(inout headers_t h, inout meta_t m) { apply {} }
			control D(packet_out p, in headers_t h) { apply { p.emit(h); } }
			V1Switch(P(), C(), %[1]s(), E(), C(), D()) main;`, name, arguments))
		program, err := p4.Compile(files)
		if err != nil {
			t.Fatal(err)
		}
		return stf.Neighbour{Program: program, Files: files}
	}
	options := stf.Options{With: []stf.Neighbour{sharer("Owner", `true, "RW"`)}}
	cases := []byte("add route to:7 send(port:2)\nregister_write marks 1 9\nregister_read marks 1 == 9\npacket 1 07\nexpect 2 09")
	if _, err := options.Test(sharer("Writer", `false, "RW"`).Program, "t.stf", cases); err != nil {
		t.Error(err)
	}
	_, err := options.Test(sharer("Reader", `false, "R"`).Program, "t.stf", cases)
	if want := `"Reader.route" is shared with "R"`; err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}
