package referee

import (
	"context"
	"errors"
	"io"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/types/known/emptypb"
)

// BMv2's service for packets, and the fields that its requests and responses have in common.
const (
	packetStream = "/p4.bm.DataplaneInterface/PacketStream"
	portField    = 3
	dataField    = 4
)

// Packet is a frame on a port.
type Packet struct {
	Port uint32
	Data []byte
}

// Ports is a time during which a test sends on the ports of a Switch and listens to them.
type Ports struct {
	t      testing.TB
	stream grpc.ClientStream
}

// StartWithPorts is Start for a switch that has every port, over gRPC on loopback.
func StartWithPorts(t testing.TB) *Switch {
	t.Helper()
	address := freeAddress(t)
	s := start(t, nil, "--dp-grpc-server-addr", address)
	s.ports = dial(t, address)
	return s
}

// Open starts to use the ports of a switch from StartWithPorts. One Ports may be open at a time.
func (s *Switch) Open(t testing.TB) *Ports {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	stream, err := s.ports.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, packetStream)
	check(t, err)
	return &Ports{t, stream}
}

// Send sends a packet into a port.
func (p *Ports) Send(packet Packet) {
	p.t.Helper()
	fields := protowire.AppendVarint(protowire.AppendTag(nil, portField, protowire.VarintType), uint64(packet.Port))
	fields = protowire.AppendBytes(protowire.AppendTag(fields, dataField, protowire.BytesType), packet.Data)
	// An empty message carries any fields as unknown ones, which spares generated code.
	request := &emptypb.Empty{}
	request.ProtoReflect().SetUnknown(fields)
	check(p.t, p.stream.SendMsg(request))
}

// Receive waits for the next packet to leave. It reports false once no more can.
func (p *Ports) Receive() (packet Packet, ok bool) {
	p.t.Helper()
	response := &emptypb.Empty{}
	err := p.stream.RecvMsg(response)
	if errors.Is(err, io.EOF) {
		return packet, false
	}
	check(p.t, err)
	for fields := response.ProtoReflect().GetUnknown(); len(fields) > 0; {
		number, _, length := protowire.ConsumeField(fields)
		check(p.t, protowire.ParseError(length))
		switch value := fields[protowire.SizeTag(number):length]; number {
		case portField:
			port, _ := protowire.ConsumeVarint(value)
			packet.Port = uint32(port)
		case dataField:
			packet.Data, _ = protowire.ConsumeBytes(value)
		}
		fields = fields[length:]
	}
	return packet, true
}

// Close waits until the switch holds no packet, and returns those not yet received.
func (p *Ports) Close() (packets []Packet) {
	p.t.Helper()
	check(p.t, p.stream.CloseSend())
	for packet, ok := p.Receive(); ok; packet, ok = p.Receive() {
		packets = append(packets, packet)
	}
	return packets
}
