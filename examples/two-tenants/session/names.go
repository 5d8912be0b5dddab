package session

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"net/netip"
	"slices"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
)

// Fields are the values of a controller header or an action's parameters, by name.
type Fields map[string]uint64

// SendPacket sends a packet-out. Fields that are not given are zero.
func (s *Session) SendPacket(fields Fields, payload []byte) error {
	header, err := find(s.info.GetControllerPacketMetadata(), "controller header", "packet_out")
	if err != nil {
		return err
	}
	packet := &p4v1.PacketOut{Payload: payload}
	for _, field := range header.GetMetadata() {
		packet.Metadata = append(packet.Metadata,
			&p4v1.PacketMetadata{MetadataId: field.GetId(), Value: encode(fields[field.GetName()])})
	}
	return s.send(&p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_Packet{Packet: packet}})
}

// PacketFields returns the controller header of a packet-in.
func (s *Session) PacketFields(packet *p4v1.PacketIn) (Fields, error) {
	header, err := find(s.info.GetControllerPacketMetadata(), "controller header", "packet_in")
	if err != nil {
		return nil, err
	}
	fields := Fields{}
	for _, field := range header.GetMetadata() {
		for _, value := range packet.GetMetadata() {
			if value.GetMetadataId() == field.GetId() {
				fields[field.GetName()] = decode(value.GetValue())
			}
		}
	}
	return fields, nil
}

// HostEntry returns the entry for one IPv4 address, still without an action, in
// a table whose one key is a prefix.
func (s *Session) HostEntry(table string, host netip.Addr) (*p4v1.TableEntry, error) {
	found, err := find(s.info.GetTables(), "table", table)
	if err != nil {
		return nil, err
	}
	keys := found.GetMatchFields()
	if len(keys) != 1 || keys[0].GetMatchType() != p4configv1.MatchField_LPM {
		return nil, fmt.Errorf("table %q must have one key, of the kind lpm", table)
	}
	prefix := &p4v1.FieldMatch_LPM{Value: encode(decode(host.AsSlice())), PrefixLen: int32(host.BitLen())}
	return &p4v1.TableEntry{
		TableId: found.GetPreamble().GetId(),
		Match:   []*p4v1.FieldMatch{{FieldId: keys[0].GetId(), FieldMatchType: &p4v1.FieldMatch_Lpm{Lpm: prefix}}},
	}, nil
}

// Host returns the address of an entry that HostEntry made.
func Host(entry *p4v1.TableEntry) netip.Addr {
	var address [4]byte
	for _, match := range entry.GetMatch() {
		binary.BigEndian.PutUint32(address[:], uint32(decode(match.GetLpm().GetValue())))
	}
	return netip.AddrFrom4(address)
}

// Action returns a call of the named action.
func (s *Session) Action(name string, arguments Fields) (*p4v1.TableAction, error) {
	found, err := find(s.info.GetActions(), "action", name)
	if err != nil {
		return nil, err
	}
	action := &p4v1.Action{ActionId: found.GetPreamble().GetId()}
	for _, parameter := range found.GetParams() {
		value, given := arguments[parameter.GetName()]
		if !given {
			return nil, fmt.Errorf("action %q needs the parameter %q", name, parameter.GetName())
		}
		action.Params = append(action.Params, &p4v1.Action_Param{ParamId: parameter.GetId(), Value: encode(value)})
	}
	return &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: action}}, nil
}

// find looks an object of the P4Info up by its name or alias.
func find[T interface{ GetPreamble() *p4configv1.Preamble }](objects []T, kind, name string) (T, error) {
	i := slices.IndexFunc(objects, func(object T) bool {
		return object.GetPreamble().GetName() == name || object.GetPreamble().GetAlias() == name
	})
	if i < 0 {
		var none T
		return none, fmt.Errorf("the switch's program has no %s %q", kind, name)
	}
	return objects[i], nil
}

// encode returns P4Runtime's canonical form: big-endian and as short as can be.
func encode(value uint64) []byte {
	return binary.BigEndian.AppendUint64(nil, value)[min(bits.LeadingZeros64(value)/8, 7):]
}

func decode(bytes []byte) (value uint64) {
	for _, b := range bytes {
		value = value<<8 | uint64(b)
	}
	return value
}
