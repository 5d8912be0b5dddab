package softswitch_test

import (
	_ "embed"
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/encoding/prototext"
)

//go:embed testdata/shapes.p4
var shapes []byte

func TestADigestTellsWhichHeadersAreValidAndHowLongAVarbitIs(t *testing.T) {
	b := emptyBench(t)
	b.Load(t, shapes)
	b.insert(`digest_entry { digest_id: $seen_t config {} }`)
	b.Send(t, 0, []byte{7, 1, 2})
	want := &p4v1.P4Data{}
	b.ok(prototext.Unmarshal([]byte(`struct {
		members { header_stack { entries { is_valid: true bitstrings: "\x07" } entries {} } }
		members { header_union_stack { entries {} entries { valid_header_name: "b" valid_header { is_valid: true bitstrings: "\x01\x02" } } } }
		members { varbit { bitstring: "\x01\x02" bitwidth: 16 } }
	}`), want))
	wantSame(t, b.Await(t).GetDigest().GetData(), []*p4v1.P4Data{want})
}
