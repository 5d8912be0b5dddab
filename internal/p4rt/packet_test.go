package p4rt_test

import (
	"testing"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"

	"github.com/sublet-p4/sublet/internal/p4rt"
)

func TestPacketOutMetadataBecomesAHeader(t *testing.T) {
	frame, err := loadSchema(t, nil).EncodePacketOut(parse[p4v1.PacketOut](t,
		`payload: "p" metadata { metadata_id: 2 value: "\x01\x01" } metadata { metadata_id: 1 value: "\x00\x01" }`))
	must(t, err)
	wantEqual(t, frame, []byte{0b1100_0000, 0b0100_0000, 'p'})
}

func TestBadPacketOutMetadataIsRefused(t *testing.T) {
	for _, metadata := range []string{
		`metadata { metadata_id: 9 value: "\x01" }`,
		`metadata { metadata_id: 1 value: "\x02" }`,
		`metadata { metadata_id: 1 }`,
		`metadata { metadata_id: 1 value: "\x01" } metadata { metadata_id: 1 value: "\x01" }`,
	} {
		_, err := loadSchema(t, nil).EncodePacketOut(parse[p4v1.PacketOut](t, metadata))
		wantCode(t, err, codes.InvalidArgument)
	}
}

func TestAPacketInsHeaderBecomesMetadata(t *testing.T) {
	schema := loadSchema(t, nil)
	packet, err := schema.DecodePacketIn([]byte{0b0000_0001, 0b1000_0000, 'p'})
	must(t, err)
	wantEqual(t, packet, parse[p4v1.PacketIn](t, `payload: "p" metadata { metadata_id: 1 value: "\x03" } metadata { metadata_id: 2 value: "\x00" }`))
	_, err = schema.DecodePacketIn([]byte{1})
	wantCode(t, err, codes.InvalidArgument)
}

func TestWithoutControllerHeadersAPacketIsItsPayload(t *testing.T) {
	schema, err := p4rt.NewSchema(&p4configv1.P4Info{}, nil)
	must(t, err)
	frame, err := schema.EncodePacketOut(&p4v1.PacketOut{Payload: []byte("p")})
	must(t, err)
	packet, err := schema.DecodePacketIn(frame)
	must(t, err)
	wantEqual(t, packet, &p4v1.PacketIn{Payload: []byte("p")})
}
