package p4rt

import (
	"bytes"
	"cmp"
	"math/big"
	"slices"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// MaxPacketSize is the longest packet-out, with its header.
const MaxPacketSize = 1 << 17

// Header is a controller header: the metadata that stands before the payload of
// a packet on the CPU port.
type Header struct {
	*p4configv1.ControllerPacketMetadata
	Fields []Field
	// Length is the header's length in bytes.
	Length int

	// spans says where each of Fields lies.
	spans []span
}

// span is a run of bits, counted from the first of a header.
type span struct{ offset, width int }

func (b *schemaBuilder) header(name string, program *ir.Program) *Header {
	all := b.Info.GetControllerPacketMetadata()
	i := slices.IndexFunc(all, func(h *p4configv1.ControllerPacketMetadata) bool { return nameOf(h) == name })
	if i < 0 {
		return nil
	}
	h := &Header{ControllerPacketMetadata: all[i], Fields: newFields(b, name, all[i].GetMetadata())}
	if !h.layOutAs(controllerHeader(program, name)) {
		width := 0
		for _, field := range h.Fields {
			h.spans = append(h.spans, span{width, field.Width})
			width += field.Width
		}
		h.Length = (width + 7) / 8
	}
	return h
}

// controllerHeader returns the program's header for packet_in or packet_out, or nil.
func controllerHeader(program *ir.Program, name string) *ir.Record {
	if program == nil {
		return nil
	}
	for _, t := range program.Types {
		record, ok := t.(*ir.Record)
		if !ok {
			continue
		}
		if a := record.Annotations.Find("controller_header"); a != nil && len(a.Values) == 1 {
			if text, ok := a.Values[0].Value.(*ir.Text); ok && text.Value == name {
				return record
			}
		}
	}
	return nil
}

// layOutAs takes the layout from the program's header, which differs from the
// P4Info's where a field is hidden or translated. It reports whether the two
// could be paired by name.
func (h *Header) layOutAs(record *ir.Record) bool {
	if record == nil {
		return false
	}
	byName, width := map[string]span{}, 0
	for _, field := range record.Fields {
		byName[cmp.Or(field.ControlPlaneName, field.Name)] = span{width, ir.Width(field.Type)}
		width += ir.Width(field.Type)
	}
	if slices.ContainsFunc(h.Fields, func(f Field) bool { _, ok := byName[f.Name]; return !ok }) {
		return false
	}
	for i, field := range h.Fields {
		h.spans = append(h.spans, byName[field.Name])
		h.Fields[i].Width = min(field.Width, h.spans[i].width)
	}
	h.Length = (width + 7) / 8
	return true
}

// shift returns the number of the header's bits that follow field i.
func (h *Header) shift(i int) uint { return uint(8*h.Length - h.spans[i].offset - h.spans[i].width) }

// EncodePacketOut returns the packet that a packet-out puts on the CPU port
// (section 16.1). Metadata that is left out is zero, as on BMv2, because
// controllers in use leave out padding.
func (s *Schema) EncodePacketOut(packet *p4v1.PacketOut) ([]byte, error) {
	if err := checkKnown(packet.ProtoReflect()); err != nil {
		return nil, err
	}
	h := cmp.Or(s.PacketOut, &Header{})
	length := h.Length + len(packet.GetPayload())
	if length > MaxPacketSize {
		return nil, invalid("a packet-out has at most %d bytes", MaxPacketSize)
	}
	header, given := new(big.Int), make([]bool, len(h.Fields))
	for _, metadata := range packet.GetMetadata() {
		i := position(h.Fields, metadata.GetMetadataId())
		if i < 0 {
			return nil, invalid("a packet-out has no metadata with ID %d", metadata.GetMetadataId())
		}
		if given[i] {
			return nil, invalid("%q is given twice", h.Fields[i].Name)
		}
		given[i] = true
		value, err := h.Fields[i].value(metadata.GetValue())
		if err != nil {
			return nil, err
		}
		n := number(value)
		header.Or(header, n.Lsh(n, h.shift(i)))
	}
	return append(header.FillBytes(make([]byte, h.Length, length)), packet.GetPayload()...), nil
}

// DecodePacketIn returns the packet-in for a packet that left by the CPU port.
// It fails if the packet is shorter than the header.
func (s *Schema) DecodePacketIn(packet []byte) (*p4v1.PacketIn, error) {
	h := cmp.Or(s.PacketIn, &Header{})
	if len(packet) < h.Length {
		return nil, invalid("a packet of %d bytes cannot hold the packet_in header of %d", len(packet), h.Length)
	}
	in := &p4v1.PacketIn{Payload: bytes.Clone(packet[h.Length:])}
	header := number(packet[:h.Length])
	for i, field := range h.Fields {
		value := new(big.Int).Rsh(header, h.shift(i))
		value.And(value, ones(h.spans[i].width))
		in.Metadata = append(in.Metadata, &p4v1.PacketMetadata{MetadataId: field.ID, Value: numberBytes(value)})
	}
	return in, nil
}
