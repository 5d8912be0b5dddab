package twotenants_test

import (
	"context"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	twotenants "github.com/sublet-p4/sublet/examples/two-tenants"
	"github.com/sublet-p4/sublet/examples/two-tenants/reactive"
	"github.com/sublet-p4/sublet/examples/two-tenants/telemetry"
	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/softswitch/switchtest"
)

const deviceID = 7

func read(t *testing.T, name string) []byte {
	t.Helper()
	content, err := twotenants.Files.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return content
}

// dedicated starts a switch that runs one of the programs and nothing else.
func dedicated(t *testing.T, program string, cpuPort uint32) *switchtest.Switch {
	t.Helper()
	s := switchtest.Start(t, softswitch.Config{DeviceID: deviceID, CPUPort: &cpuPort}, 4)
	s.Load(t, read(t, program))
	return s
}

// control runs a controller until the test ends. It starts as a backup, and takes
// over when the test's own client leaves.
func control(t *testing.T, s *switchtest.Switch, run func(context.Context) error) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := run(t.Context()); t.Context().Err() == nil {
			t.Errorf("the controller ended: %v", err)
		}
	}()
	t.Cleanup(func() { <-done })
	s.Client.Close()
}

// events returns a callback, and a function that waits for its next argument.
func events[T any](t *testing.T) (report func(T), next func() T) {
	values := make(chan T, 16)
	report = func(value T) {
		select {
		case values <- value:
		case <-t.Context().Done():
		}
	}
	return report, func() T { return await(t, values) }
}

func await[T any](t *testing.T, values <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-values:
	case <-switchtest.Context(t).Done():
		t.Fatalf("no %T came", value)
	}
	return value
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty(), cmpopts.EquateComparable(netip.Addr{})); diff != "" {
		t.Fatalf("(-want +got):\n%s", diff)
	}
}

func address(host byte) netip.Addr   { return netip.AddrFrom4([4]byte{10, 0, 0, host}) }
func mac(host byte) net.HardwareAddr { return net.HardwareAddr{2, 0, 0, 0, 0, host} }

func ethernet(from, to byte, kind layers.EthernetType) *layers.Ethernet {
	return &layers.Ethernet{SrcMAC: mac(from), DstMAC: mac(to), EthernetType: kind}
}

func ipv4(from, to byte, ttl uint8) *layers.IPv4 {
	return &layers.IPv4{Version: 4, TTL: ttl, Protocol: layers.IPProtocolNoNextHeader, SrcIP: address(from).AsSlice(), DstIP: address(to).AsSlice()}
}

func frame(t *testing.T, headers ...gopacket.SerializableLayer) []byte {
	t.Helper()
	buffer := gopacket.NewSerializeBuffer()
	if err := gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}, headers...); err != nil {
		t.Fatal(err)
	}
	return buffer.Bytes()
}

func TestTelemetryReportsWhatTheRouterForwarded(t *testing.T) {
	s := dedicated(t, "router.p4", 255)
	s.Configure(t, string(read(t, "router-entries.json")))
	toGateway := ethernet(1, 254, layers.EthernetTypeIPv4)
	for range 2 {
		equal(t, s.Send(t, 1, frame(t, toGateway, ipv4(1, 2, 64))),
			[]switchtest.Packet{{Port: 2, Data: frame(t, ethernet(254, 2, layers.EthernetTypeIPv4), ipv4(1, 2, 63))}})
	}
	equal(t, s.Send(t, 1, frame(t, toGateway, ipv4(1, 2, 1))), nil)
	equal(t, s.Send(t, 1, frame(t, toGateway, ipv4(1, 9, 64))), nil)

	onReport, next := events[telemetry.Report](t)
	control(t, s, func(ctx context.Context) error {
		return telemetry.Run(ctx, s.Conn, telemetry.Config{DeviceID: deviceID, Ports: []uint32{1, 2}, Interval: 10 * time.Millisecond, OnReport: onReport})
	})
	for _, want := range [][2]uint64{{1, 0}, {2, 2}, {1, 0}, {2, 2}} {
		report := next()
		equal(t, [2]uint64{uint64(report.Port), report.Packets}, want)
		equal(t, report.RoundTrip > 0, true)
	}
}

// bridge is a switch under the reactive controller, with hosts on the ports 1 to 3.
type bridge struct {
	*switchtest.Switch
	nextPacket func() reactive.Packet
	nextExpiry func() netip.Addr
}

func startBridge(t *testing.T, idleTimeout time.Duration) bridge {
	b := bridge{Switch: dedicated(t, "bridge.p4", 64)}
	ready := make(chan struct{})
	config := reactive.Config{DeviceID: deviceID, Ports: []uint32{1, 2, 3}, IdleTimeout: idleTimeout, OnReady: func() { close(ready) }}
	config.OnPacket, b.nextPacket = events[reactive.Packet](t)
	config.OnExpire, b.nextExpiry = events[netip.Addr](t)
	control(t, b.Switch, func(ctx context.Context) error { return reactive.Run(ctx, b.Conn, config) })
	await(t, ready)
	return b
}

// throughController sends a frame that must reach the controller as want.
func (b bridge) throughController(t *testing.T, frame []byte, want reactive.Packet) {
	t.Helper()
	if err := b.Ports[want.Port].Inject(t.Context(), frame); err != nil {
		t.Fatal(err)
	}
	equal(t, b.nextPacket(), want)
	for _, port := range want.Outputs {
		equal(t, await(t, b.Ports[port].Output()), frame)
	}
}

// packetIn sends an IPv4 packet that must reach the controller.
func (b bridge) packetIn(t *testing.T, port uint32, from, to byte, added bool, outputs ...uint32) {
	t.Helper()
	b.throughController(t, frame(t, ethernet(from, to, layers.EthernetTypeIPv4), ipv4(from, to, 64)),
		reactive.Packet{Port: port, Source: address(from), Destination: address(to), Outputs: outputs, Added: added})
}

func TestTheBridgeForwardsAloneOnceAHostIsKnown(t *testing.T) {
	b := startBridge(t, time.Hour)
	request := frame(t, ethernet(1, 255, layers.EthernetTypeARP), &layers.ARP{
		AddrType: layers.LinkTypeEthernet, Protocol: layers.EthernetTypeIPv4, Operation: layers.ARPRequest,
		SourceHwAddress: mac(1), SourceProtAddress: address(1).AsSlice(), DstHwAddress: mac(0), DstProtAddress: address(2).AsSlice(),
	})
	b.throughController(t, request, reactive.Packet{Port: 1, Source: address(1), Destination: address(2), Outputs: []uint32{2, 3}})
	b.packetIn(t, 2, 2, 1, true, 1)

	tagged := frame(t, ethernet(2, 1, layers.EthernetTypeDot1Q), &layers.Dot1Q{VLANIdentifier: 5, Type: layers.EthernetTypeIPv4}, ipv4(2, 1, 64))
	equal(t, b.Send(t, 2, tagged), []switchtest.Packet{{Port: 1, Data: tagged}})
}

func TestAnIdleEntryIsDeletedAndCanComeBack(t *testing.T) {
	b := startBridge(t, 20*time.Millisecond)
	b.packetIn(t, 1, 1, 2, false, 2, 3)
	for range 2 {
		b.packetIn(t, 2, 2, 1, true, 1)
		equal(t, b.nextExpiry(), address(1))
	}
}

func TestAHostThatMovesGetsANewEntry(t *testing.T) {
	b := startBridge(t, time.Hour)
	b.packetIn(t, 1, 1, 2, false, 2, 3)
	b.packetIn(t, 2, 2, 1, true, 1)
	b.packetIn(t, 3, 1, 2, true, 2)
	b.packetIn(t, 2, 2, 1, true, 3)
}

func TestAControllerSaysWhatTheProgramLacks(t *testing.T) {
	s := switchtest.Start(t, softswitch.Config{DeviceID: deviceID}, 0)
	s.Load(t, []byte(strings.ReplaceAll(string(read(t, "router.p4")), `@controller_header("packet_out")`, "")))
	s.Client.Close()
	err := telemetry.Run(switchtest.Context(t), s.Conn, telemetry.Config{DeviceID: deviceID, Ports: []uint32{1}, Interval: time.Second})
	equal(t, err.Error(), `the switch's program has no controller header "packet_out"`)
}
