package translate

import (
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/compose/mapping"
)

// Delivery is a stream message in the terms of the switch that it is for.
type Delivery struct {
	Switch  *Switch
	Message *p4v1.StreamMessageResponse
}

// Stream turns a packet-in, a digest list or an idle-timeout notification of the
// device into messages for switches. Anything else gives none. A packet-in has no
// metadata: its payload starts with the switch's own controller header.
func (d *Device) Stream(message *p4v1.StreamMessageResponse) []Delivery {
	switch message.GetUpdate().(type) {
	case *p4v1.StreamMessageResponse_Packet:
		return d.packetIn(message.GetPacket())
	case *p4v1.StreamMessageResponse_Digest:
		return d.digestList(message.GetDigest())
	case *p4v1.StreamMessageResponse_IdleTimeoutNotification:
		return d.idleTimeouts(message.GetIdleTimeoutNotification())
	default:
		return nil
	}
}

func (d *Device) packetIn(packet *p4v1.PacketIn) []Delivery {
	for _, field := range packet.GetMetadata() {
		if s := d.byNumber[number(field.GetValue())]; s != nil && field.GetMetadataId() == d.mapping.Envelope.PacketIn {
			own := &p4v1.PacketIn{Payload: packet.GetPayload()}
			return []Delivery{{s, &p4v1.StreamMessageResponse{Update: &p4v1.StreamMessageResponse_Packet{Packet: own}}}}
		}
	}
	return nil
}

func (d *Device) digestList(list *p4v1.DigestList) []Delivery {
	s := d.owners[list.GetDigestId()]
	if s == nil {
		return nil
	}
	o, err := s.up.find(digest, list.GetDigestId())
	if err != nil {
		return nil
	}
	own := &p4v1.DigestList{
		DigestId: o.id, ListId: list.GetListId(), Timestamp: list.GetTimestamp(),
		Data: each(list.GetData(), func(data *p4v1.P4Data) *p4v1.P4Data { return reshape(s.up.data(data), o.form) }),
	}
	return []Delivery{{s, &p4v1.StreamMessageResponse{Update: &p4v1.StreamMessageResponse_Digest{Digest: own}}}}
}

// reshape gives a digest's struct the form that the switch's program gave its data.
func reshape(data *p4v1.P4Data, form mapping.Form) *p4v1.P4Data {
	members := data.GetStruct().GetMembers()
	switch {
	case form == mapping.Tuple:
		return &p4v1.P4Data{Data: &p4v1.P4Data_Tuple{Tuple: &p4v1.P4StructLike{Members: members}}}
	case form == mapping.Value && len(members) == 1:
		return members[0]
	default:
		return data
	}
}

// idleTimeouts splits a notification, in which the device mixes the entries of all switches.
func (d *Device) idleTimeouts(all *p4v1.IdleTimeoutNotification) []Delivery {
	var deliveries []Delivery
	parts := map[*Switch]*p4v1.IdleTimeoutNotification{}
	for _, entry := range all.GetTableEntry() {
		s, own := d.Entity(&p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: entry}})
		if s == nil {
			continue
		}
		if parts[s] == nil {
			parts[s] = &p4v1.IdleTimeoutNotification{Timestamp: all.GetTimestamp()}
			deliveries = append(deliveries, Delivery{s, &p4v1.StreamMessageResponse{
				Update: &p4v1.StreamMessageResponse_IdleTimeoutNotification{IdleTimeoutNotification: parts[s]},
			}})
		}
		parts[s].TableEntry = append(parts[s].TableEntry, own.GetTableEntry())
	}
	return deliveries
}

// PacketOut wraps a packet, which starts with the switch's own controller header.
func (s *Switch) PacketOut(packet []byte) (*p4v1.PacketOut, error) {
	if s.mapping.CPUPort == nil {
		return nil, status.Error(codes.FailedPrecondition, "the switch has no CPU port; give it a cpu_port to send packets")
	}
	return &p4v1.PacketOut{
		Payload:  packet,
		Metadata: []*p4v1.PacketMetadata{{MetadataId: s.device.mapping.Envelope.PacketOut, Value: encode(s.Number())}},
	}, nil
}

// DigestAck returns the device's form of an acknowledgement.
func (s *Switch) DigestAck(ack *p4v1.DigestListAck) (*p4v1.DigestListAck, error) {
	o, err := s.down.find(digest, ack.GetDigestId())
	if err != nil {
		return nil, err
	}
	return &p4v1.DigestListAck{DigestId: o.id, ListId: ack.GetListId()}, nil
}
