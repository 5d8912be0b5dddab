package demo

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/sublet-p4/sublet/internal/pki"
	"github.com/sublet-p4/sublet/internal/softswitch/port"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// tenant is what one tenant holds: a certificate and the cables of its switch.
type tenant struct {
	spec *subletv1.Switch
	conn *grpc.ClientConn
	// cables has the far end of each virtual port.
	cables map[uint32]*port.Memory
}

func (f Fleet) join(ctx context.Context, spec *subletv1.Switch) (*tenant, error) {
	t := &tenant{spec: spec, cables: map[uint32]*port.Memory{}}
	for virtual, physical := range spec.GetPorts() {
		cable, err := f.Port(physical)
		if err != nil {
			return nil, fmt.Errorf("physical port %d: %w", physical, err)
		}
		t.cables[virtual] = cable
	}
	certificate, err := pki.Request(ctx, f.Security, t.name())
	if err != nil {
		return nil, fmt.Errorf("get a certificate for %s: %w", t.name(), err)
	}
	t.conn, err = grpc.NewClient(f.Endpoint, grpc.WithTransportCredentials(credentials.NewTLS(certificate.ClientTLS())))
	if err != nil {
		return nil, err
	}
	return t, nil
}

func (t *tenant) name() string { return t.spec.GetTenant() }

// close accepts a tenant that never joined.
func (t *tenant) close() error {
	if t == nil {
		return nil
	}
	return t.conn.Close()
}

// deliver sends a packet from its source, and checks that the next frame to reach
// its destination is want.
func (t *tenant) deliver(ctx context.Context, sent, want packet) error {
	if err := t.send(ctx, sent); err != nil {
		return err
	}
	frame, err := want.frame()
	if err != nil {
		return err
	}
	out := want.to.port()
	got, err := await(ctx, t.cables[out].Output(), fmt.Sprintf("%v on %s's port %d", want, t.name(), out))
	if err != nil {
		return err
	}
	if !bytes.Equal(got, frame) {
		return fmt.Errorf("%s's port %d sent %x, want %x", t.name(), out, got, frame)
	}
	return nil
}

func (t *tenant) send(ctx context.Context, p packet) error {
	frame, err := p.frame()
	if err != nil {
		return err
	}
	return t.cables[p.from.port()].Inject(ctx, frame)
}

// silent checks that no port has sent a frame that no step asked for.
func (t *tenant) silent() error {
	for virtual, cable := range t.cables {
		if frames := cable.Drain(); len(frames) > 0 {
			return fmt.Errorf("%s's port %d sent a frame that it should not have: %x", t.name(), virtual, frames[0])
		}
	}
	return nil
}

// entries reads all of the tenant's tables.
func (t *tenant) entries(ctx context.Context) ([]*p4v1.Entity, error) {
	stream, err := p4v1.NewP4RuntimeClient(t.conn).Read(ctx, &p4v1.ReadRequest{
		DeviceId: t.spec.GetDeviceId(),
		Entities: []*p4v1.Entity{{Entity: &p4v1.Entity_TableEntry{TableEntry: &p4v1.TableEntry{}}}},
	})
	var entries []*p4v1.Entity
	for err == nil {
		var response *p4v1.ReadResponse
		response, err = stream.Recv()
		entries = append(entries, response.GetEntities()...)
	}
	if !errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("read %s's entries: %w", t.name(), err)
	}
	return entries, nil
}

// host n is 10.0.0.n, on port n. Each tenant has its own hosts 1 and 2.
type host byte

const (
	host1 host = 1
	host2 host = 2
	// gateway lends its MAC address to red's router.
	gateway host = 254
)

func (h host) port() uint32          { return uint32(h) }
func (h host) address() netip.Addr   { return netip.AddrFrom4([4]byte{10, 0, 0, byte(h)}) }
func (h host) mac() net.HardwareAddr { return net.HardwareAddr{2, 0, 0, 0, 0, byte(h)} }
func (h host) String() string        { return h.address().String() }

// packet is an ICMP echo request.
type packet struct {
	from, to host
	// sender and receiver own the frame's MAC addresses.
	sender, receiver host
	ttl              uint8
	sequence         int
}

// bridged returns a new packet, which a bridge passes on as it is.
func (s *story) bridged(from, to host) packet {
	s.frames++
	return packet{from: from, to: to, sender: from, receiver: to, ttl: 64, sequence: s.frames}
}

// routed returns a new packet, and what a router makes of it.
func (s *story) routed(from, to host) (sent, want packet) {
	sent = s.bridged(from, to)
	want = sent
	sent.receiver, want.sender, want.ttl = gateway, gateway, sent.ttl-1
	return sent, want
}

func (p packet) String() string { return fmt.Sprintf("%v > %v", p.from, p.to) }

func (p packet) frame() ([]byte, error) {
	buffer := gopacket.NewSerializeBuffer()
	err := gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true},
		&layers.Ethernet{SrcMAC: p.sender.mac(), DstMAC: p.receiver.mac(), EthernetType: layers.EthernetTypeIPv4},
		&layers.IPv4{
			Version: 4, TTL: p.ttl, Protocol: layers.IPProtocolICMPv4,
			SrcIP: p.from.address().AsSlice(), DstIP: p.to.address().AsSlice(),
		},
		&layers.ICMPv4{TypeCode: layers.CreateICMPv4TypeCode(layers.ICMPv4TypeEchoRequest, 0), Seq: uint16(p.sequence)},
	)
	return buffer.Bytes(), err
}
