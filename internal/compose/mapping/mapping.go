// Package mapping describes how each switch's ports, objects and IDs lie in a
// composed program. It is plain data, which is stored as JSON.
package mapping

import (
	"encoding/json"
	"fmt"
)

// Version is the version of the format that this package reads and writes.
const Version = 1

// EnvelopeBytes is the length of the header that a packet has on the device's
// CPU port, in front of all that its switch sees.
const EnvelopeBytes = 2

// MaxBreadth bounds the copies of one packet that make further passes. A group or
// session has as many ways as replicas that can make one, and a copy makes none
// once the ways that led to it multiply to more than this.
const MaxBreadth = 4096

// Mapping is the layout of one generation.
type Mapping struct {
	Version int `json:"version"`
	// CPUPort is the device's port to its controller.
	CPUPort uint32 `json:"cpu_port"`
	// InternalPort is a port number that no switch has and no packet leaves by. A
	// packet for a link, or for a port that its switch lacks, is queued there.
	InternalPort uint32   `json:"internal_port"`
	Envelope     Envelope `json:"envelope"`
	// Groups turns a switch's multicast group into the device's. Its parameters are
	// the device's group and its ways. It is nil if no switch multicasts.
	Groups *Lookup `json:"groups,omitempty"`
	// IngressSessions and EgressSessions turn a switch's clone session into the
	// device's. Their parameters are the device's session, the length to cut
	// clones to or 0, and its ways. Each is nil if no switch clones in that stage.
	IngressSessions *Lookup `json:"ingress_sessions,omitempty"`
	EgressSessions  *Lookup `json:"egress_sessions,omitempty"`
	// Replicas turns the instance of a replica on InternalPort into what the switch
	// asked for. Its parameters are the virtual port and the instance. It is nil if
	// the three above are.
	Replicas *Lookup `json:"replicas,omitempty"`
	// Crossings is the ID of the counter of packets that were sent to a port that
	// their switch lacks. The index is the switch's number, and index 0 counts
	// packets that arrived for no switch.
	Crossings uint32 `json:"crossings"`
	// Faults is the ID of the counter, by switch number, of packets that failed an
	// assertion, or went beyond the bounds on passes, breadth or growth.
	Faults uint32 `json:"faults"`
	// Rates is the ID of the meter that holds each switch to its PacketRate, and
	// OverRate that of the counter of the packets that it drops. Both go by switch
	// number, and are 0 if no switch has a rate.
	Rates    uint32 `json:"rates,omitempty"`
	OverRate uint32 `json:"over_rate,omitempty"`
	// Switches are in the order of their numbers.
	Switches []Switch `json:"switches"`
}

// Envelope holds the IDs of the switch's number among the metadata of the
// device's packet-out and packet-in.
type Envelope struct {
	PacketOut uint32 `json:"packet_out"`
	PacketIn  uint32 `json:"packet_in"`
}

// Lookup is a table of the composer's own that is filled at run time. It has two
// exact keys, a switch's number and a value, and one action for its entries.
type Lookup struct {
	Table       uint32   `json:"table"`
	SwitchField uint32   `json:"switch_field"`
	ValueField  uint32   `json:"value_field"`
	Action      uint32   `json:"action"`
	Params      []uint32 `json:"params"`
}

// Switch is one switch's part of a generation.
type Switch struct {
	Name   string `json:"name"`
	Number uint32 `json:"number"`
	// Ports maps virtual ports to physical ones.
	Ports map[uint32]uint32 `json:"ports"`
	// CPUPort is the number that the program uses for its controller, if it has one.
	CPUPort *uint32 `json:"cpu_port,omitempty"`
	// Links are the virtual ports that are ends of links, in rising order.
	Links  []uint32 `json:"links,omitempty"`
	Uses   Uses     `json:"uses"`
	Limits Limits   `json:"limits"`
	// PacketRate is the most passes that the switch gets in a second, or 0 for no limit.
	PacketRate uint32 `json:"packet_rate,omitempty"`

	Tables         []Table    `json:"tables,omitempty"`
	Profiles       []Profile  `json:"profiles,omitempty"`
	Counters       []Object   `json:"counters,omitempty"`
	DirectCounters []Direct   `json:"direct_counters,omitempty"`
	Meters         []Object   `json:"meters,omitempty"`
	DirectMeters   []Direct   `json:"direct_meters,omitempty"`
	Registers      []Object   `json:"registers,omitempty"`
	Digests        []Digest   `json:"digests,omitempty"`
	ValueSets      []ValueSet `json:"value_sets,omitempty"`
	// Shares says which of the tables and registers are shared by annotation.
	Shares []Share `json:"shares,omitempty"`
	// Errors maps the names of the program's own members of error to the device's.
	// Their numbers are the same in both, so keys and parameters need no change.
	Errors map[string]string `json:"errors,omitempty"`
}

// Uses says what a program needs of the frame. Its groups and sessions have rows
// only in the Lookup tables that it uses.
type Uses struct {
	Multicast     bool `json:"multicast,omitempty"`
	IngressClones bool `json:"ingress_clones,omitempty"`
	EgressClones  bool `json:"egress_clones,omitempty"`
	Recirculates  bool `json:"recirculates,omitempty"`
	// Grows says that the length of its packets needs a guard, and EgressMeters that its meters do.
	Grows        bool `json:"grows,omitempty"`
	EgressMeters bool `json:"egress_meters,omitempty"`
}

// Limits is a switch's share of the rows of the Lookup tables.
type Limits struct {
	Groups   int `json:"groups"`
	Sessions int `json:"sessions"`
	Replicas int `json:"replicas"`
}

// Object is something with an ID in the switch's P4Info and another in the device's.
type Object struct {
	// Name is the name in the switch's P4Info.
	Name     string `json:"name"`
	ID       uint32 `json:"id"`
	DeviceID uint32 `json:"device_id"`
}

// Table is a table, with the match fields and actions as its entries name them.
type Table struct {
	Object
	Fields  []Object `json:"fields,omitempty"`
	Actions []Action `json:"actions"`
	// Rows is set if the device's table is not the switch's alone. Actions then has
	// only those that the entries may have.
	Rows *Rows `json:"rows,omitempty"`
}

// Profile is an action profile or selector, with the actions of its members.
type Profile struct {
	Object
	Actions []Action `json:"actions,omitempty"`
}

// Action is an action and its parameters.
type Action struct {
	Object
	Params []Object `json:"params,omitempty"`
}

// Direct is a direct counter or meter.
type Direct struct {
	Object
	// Table is the ID of its table in the switch's P4Info.
	Table uint32 `json:"table"`
}

// Digest is a digest. On the device, its data is always a struct.
type Digest struct {
	Object
	Form Form `json:"form"`
}

// Form is the shape of a digest's data in the switch's P4Info.
type Form string

// The forms. The device's struct has a Tuple's elements, or a Value as its one member.
const (
	Struct Form = "struct"
	Tuple  Form = "tuple"
	Value  Form = "value"
)

// ValueSet is a parser's value set and its match fields.
type ValueSet struct {
	Object
	Fields []Object `json:"fields"`
}

// Switch returns the switch with that name, or nil.
func (m *Mapping) Switch(name string) *Switch {
	for i := range m.Switches {
		if m.Switches[i].Name == name {
			return &m.Switches[i]
		}
	}
	return nil
}

// Encode returns the mapping as indented JSON. Equal mappings give equal bytes.
func (m *Mapping) Encode() ([]byte, error) {
	text, err := json.MarshalIndent(m, "", "  ")
	if err != nil {
		return nil, fmt.Errorf("encode mapping: %w", err)
	}
	return append(text, '\n'), nil
}

// Decode reads what Encode wrote. It refuses other versions of the format.
func Decode(text []byte) (*Mapping, error) {
	var m Mapping
	if err := json.Unmarshal(text, &m); err != nil {
		return nil, fmt.Errorf("decode mapping: %w", err)
	}
	if err := m.CheckVersion(); err != nil {
		return nil, err
	}
	return &m, nil
}

// CheckVersion returns an error unless m has the version that this package knows.
func (m *Mapping) CheckVersion() error {
	if m.Version != Version {
		return fmt.Errorf("the mapping has format version %d, and this build reads version %d", m.Version, Version)
	}
	return nil
}
