package offline_test

import (
	"errors"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/offline"
	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/softswitch"
)

// relay takes a packet's first byte off, and sends the rest to that port.
const relay = `#include <v1model.p4>
header hop_t { bit<8> port; }
struct headers_t { hop_t hop; }
struct meta_t {}
parser P(packet_in p, out headers_t h, inout meta_t m, inout standard_metadata_t s) { state start { p.extract(h.hop); transition accept; } }
control I(inout headers_t h, inout meta_t m, inout standard_metadata_t s) { apply { s.egress_spec = (bit<9>) h.hop.port; } }
control E(inout headers_t h, inout meta_t m, inout standard_metadata_t s) { apply {} }
control C(inout headers_t h, inout meta_t m) { apply {} }
control D(packet_out p, in headers_t h) { apply {} }
V1Switch(P(), C(), I(), E(), C(), D()) main;`

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestPacketsComeAndGoInTheirSwitchsPorts(t *testing.T) {
	program, err := p4.Compile(source.Single("relay.p4", []byte(relay)))
	must(t, err)
	device, err := offline.New(compose.Device{
		CPUPort: 255, Links: []compose.Link{{{Switch: "red", Port: 5}, {Switch: "blue", Port: 5}}},
		Switches: []compose.Switch{
			{Name: "red", Number: 1, Program: program, Ports: map[uint32]uint32{1: 10}, CPUPort: new(uint32(9))},
			{Name: "blue", Number: 2, Program: program, Ports: map[uint32]uint32{1: 20}, CPUPort: new(uint32(8))},
		},
	})
	must(t, err)
	red := device.Switch("red")
	left, err := red.Trace(softswitch.Packet{Port: 9, Data: []byte{5, 8, 77}})
	must(t, err)
	if diff := cmp.Diff([]offline.Departure{{Switch: "blue", Packet: softswitch.Packet{Port: 8, Data: []byte{77}}}}, left); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
	if _, err := red.Send(softswitch.Packet{Port: 1, Data: []byte{5, 1, 77}}); !errors.Is(err, offline.ErrCrossed) {
		t.Errorf("a packet on blue's port gave %v", err)
	}
	if _, err := red.Send(softswitch.Packet{Port: 10, Data: []byte{1}}); err == nil {
		t.Error("a physical port's number was taken for a virtual one")
	}
	_, err = red.Send(softswitch.Packet{Port: 1, Data: []byte{20, 77}})
	must(t, err)
	if drops, err := red.Drops(); err != nil || drops != (offline.Drops{Crossings: 1}) {
		t.Errorf("the drops are %+v, %v; want one crossing", drops, err)
	}
}
