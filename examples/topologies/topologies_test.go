package topologies_test

import (
	"bytes"
	"net"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/sublet-p4/sublet/internal/admission"
	"github.com/sublet-p4/sublet/internal/compose"
	"github.com/sublet-p4/sublet/internal/manifest"
	"github.com/sublet-p4/sublet/internal/offline"
	"github.com/sublet-p4/sublet/internal/resource"
	"github.com/sublet-p4/sublet/internal/softswitch"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// start runs the manifest's switches with their first entries.
func start(t *testing.T) *offline.Device {
	t.Helper()
	m, err := manifest.Load("sublet.yaml")
	must(t, err)
	admitted, violations := admission.Check(nil, m.Resources)
	if len(violations) > 0 {
		t.Fatal(violations)
	}
	plan := compose.Device{CPUPort: resource.CPUPort(admitted.Change.GetDevices()[0]), Links: resource.ComposeLinks(admitted.Change.GetLinks())}
	for i, s := range admitted.Change.GetSwitches() {
		plan.Switches = append(plan.Switches, resource.ComposeSwitch(s, uint32(i+1), admitted.Programs[resource.SwitchName(s)].Program))
	}
	device, err := offline.New(plan)
	must(t, err)
	for name, compiled := range admitted.Programs {
		for _, update := range compiled.Entries {
			must(t, device.Switch(name).Write(update))
		}
	}
	return device
}

type endpoint struct {
	address string
	port    layers.TCPPort
}

// segment returns a frame whose checksums are right.
func segment(t *testing.T, from, to endpoint, ttl uint8) []byte {
	t.Helper()
	mac := net.HardwareAddr{2, 0, 0, 0, 0, 1}
	ip := &layers.IPv4{Version: 4, TTL: ttl, Protocol: layers.IPProtocolTCP, SrcIP: net.ParseIP(from.address), DstIP: net.ParseIP(to.address)}
	tcp := &layers.TCP{SrcPort: from.port, DstPort: to.port, ACK: true}
	must(t, tcp.SetNetworkLayerForChecksum(ip))
	frame := gopacket.NewSerializeBuffer()
	must(t, gopacket.SerializeLayers(frame, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true},
		&layers.Ethernet{SrcMAC: mac, DstMAC: mac, EthernetType: layers.EthernetTypeIPv4}, ip, tcp, gopacket.Payload("a few bytes")))
	return frame.Bytes()
}

func send(t *testing.T, device *offline.Device, name string, port uint32, frame []byte) []offline.Departure {
	t.Helper()
	left, err := device.Switch(name).Trace(softswitch.Packet{Port: port, Data: frame})
	must(t, err)
	return left
}

// expect compares all of a frame but its MAC addresses.
func expect(t *testing.T, left []offline.Departure, name string, port uint32, frame []byte) {
	t.Helper()
	if len(left) != 1 || left[0].Switch != name || left[0].Port != port || !bytes.Equal(left[0].Data[12:], frame[12:]) {
		t.Fatalf("got %v, want on %s:%d %v", left, name, port, frame)
	}
}

func TestTrafficCrossesEachTopologyBothWays(t *testing.T) {
	device, backends := start(t), map[uint32]string{2: "10.0.1.1", 3: "10.0.1.2"}
	for _, chain := range []struct{ first, last, service string }{
		{"red/router", "red/balancer", "203.0.113.10"},
		{"blue/firewall", "blue/balancer", "203.0.113.20"},
	} {
		service, used := endpoint{chain.service, 80}, map[uint32]bool{}
		for flow := range layers.TCPPort(16) {
			client := endpoint{"198.51.100.7", 40000 + flow}
			left := send(t, device, chain.first, 1, segment(t, client, service, 64))
			if len(left) != 1 || backends[left[0].Port] == "" {
				t.Fatalf("a request to %s gave %v, want a packet for a backend", chain.first, left)
			}
			port := left[0].Port
			backend := endpoint{backends[port], 80}
			expect(t, left, chain.last, port, segment(t, client, backend, 61))
			expect(t, send(t, device, chain.last, port, segment(t, backend, client, 64)), chain.first, 1, segment(t, service, client, 61))
			used[port] = true
		}
		if len(used) != len(backends) {
			t.Errorf("%s used only the ports %v", chain.last, used)
		}
	}
}

func TestOtherTrafficIsDropped(t *testing.T) {
	device, client := start(t), endpoint{"198.51.100.7", 40000}
	for first, to := range map[string]endpoint{"blue/firewall": {"203.0.113.20", 22}, "red/router": {"203.0.113.20", 80}} {
		if left := send(t, device, first, 1, segment(t, client, to, 64)); len(left) > 0 {
			t.Errorf("%s let a packet for %v through: %v", first, to, left)
		}
	}
}

func TestSharingSavesAQuarterOfTheBlocks(t *testing.T) {
	report := start(t).Result.Report
	before, after := report.Before.Blocks, report.After.Blocks
	t.Logf("%d blocks against %d", after, before)
	if 4*after > 3*before {
		t.Errorf("the composition takes %d blocks, and %d without sharing; want at least 25%% fewer", after, before)
	}
}
