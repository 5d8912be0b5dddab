package p4rt_test

import (
	"testing"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
)

func TestDataAndScalarsConvertBothWays(t *testing.T) {
	schema := loadSchema(t, nil)
	level, err := schema.Codec(schema.Registers.ByID(1).GetTypeSpec())
	must(t, err)
	learn, err := schema.Codec(schema.Digests.ByID(1).GetTypeSpec())
	must(t, err)
	for text, scalars := range map[string][][]byte{
		`bitstring: "\x00"`:     {{0}},
		`bitstring: "\x7f"`:     {{0x7f}},
		`bitstring: "\x00\x80"`: {{0x80}},
		`bitstring: "\xff"`:     {{0x0f, 0xff}},
		`bitstring: "\x80"`:     {{0x0f, 0x80}},
		`bitstring: "\xf8\x00"`: {{0x08, 0x00}},
		`struct { members { bitstring: "\x80" } members { bool: true } members { error: "PacketTooShort" } }`: {{0x80}, {1}, {1}},
	} {
		data, codec := parse[p4v1.P4Data](t, text), level
		if data.GetStruct() != nil {
			codec = learn
		}
		got, err := codec.Scalars(data)
		must(t, err)
		wantEqual(t, got, scalars)
		wantEqual(t, codec.Data(scalars), data)
	}
}

func TestATypeThatContainsItselfIsRefused(t *testing.T) {
	schema := loadSchema(t, nil)
	learn := schema.Digests.ByID(1).GetTypeSpec()
	for _, member := range schema.Info.GetTypeInfo().GetStructs()["learn"].GetMembers() {
		member.TypeSpec = learn
	}
	_, err := schema.Codec(learn)
	wantCode(t, err, codes.Unimplemented)
}
