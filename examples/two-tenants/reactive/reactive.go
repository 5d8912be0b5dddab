// Package reactive is the controller of bridge.p4. It learns where hosts are from
// packet-ins, adds entries for the destinations in use, and deletes idle ones.
package reactive

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/examples/two-tenants/session"
)

const (
	hostsTable    = "BridgeIngress.hosts"
	forwardAction = "BridgeIngress.forward"
)

// Config says which switch to control. Run calls the functions from its own
// goroutine, and none may be nil.
type Config struct {
	DeviceID uint64
	// Ports are where a packet for an unknown host is flooded.
	Ports       []uint32
	IdleTimeout time.Duration

	// OnReady is called once the controller is the primary.
	OnReady func()
	// OnPacket is called with each packet-in, before the packet is sent on.
	OnPacket func(Packet)
	// OnExpire is called after a host's idle entry is deleted.
	OnExpire func(host netip.Addr)
}

// Packet is a packet-in, and what the controller made of it.
type Packet struct {
	Port uint32
	// Source and Destination are those of IPv4 or ARP.
	Source, Destination netip.Addr
	// Outputs are the ports that the packet is sent to.
	Outputs []uint32
	// Added says that the destination got an entry.
	Added bool
}

// Run controls the switch until the context ends or the session fails. It always
// returns an error.
func Run(ctx context.Context, conn grpc.ClientConnInterface, config Config) error {
	if config.IdleTimeout <= 0 {
		return fmt.Errorf("the idle timeout must be positive, but is %v", config.IdleTimeout)
	}
	s, err := session.Open(ctx, conn, config.DeviceID, session.LowestBid)
	if err != nil {
		return err
	}
	defer s.Close()
	config.OnReady()

	c := controller{Config: config, session: s, hosts: map[netip.Addr]uint32{}}
	for message := range s.Messages() {
		if packet := message.GetPacket(); packet != nil {
			if err := c.handle(ctx, packet); err != nil {
				return err
			}
		}
		for _, entry := range message.GetIdleTimeoutNotification().GetTableEntry() {
			host := session.Host(entry)
			deleted, err := c.delete(ctx, host)
			if err != nil {
				return err
			}
			if deleted {
				c.OnExpire(host)
			}
		}
	}
	return s.Err()
}

type controller struct {
	Config
	session *session.Session
	// hosts has the port where each address was last seen as a source.
	hosts map[netip.Addr]uint32
}

func (c controller) handle(ctx context.Context, in *p4v1.PacketIn) error {
	fields, err := c.session.PacketFields(in)
	if err != nil {
		return err
	}
	packet := Packet{Port: uint32(fields["ingress_port"])}
	packet.Source, packet.Destination = addresses(in.GetPayload())
	if !packet.Source.Is4() || !packet.Destination.Is4() {
		return nil
	}
	if err := c.learn(ctx, packet.Source, packet.Port); err != nil {
		return err
	}

	outputs := slices.Clone(c.Ports)
	if port, known := c.hosts[packet.Destination]; known && packet.Source != packet.Destination {
		outputs = []uint32{port}
		if packet.Added, err = c.add(ctx, packet.Destination, port); err != nil {
			return err
		}
	}
	packet.Outputs = slices.DeleteFunc(outputs, func(port uint32) bool { return port == packet.Port })
	c.OnPacket(packet)
	for _, port := range packet.Outputs {
		if err := c.session.SendPacket(session.Fields{"egress_port": uint64(port)}, in.GetPayload()); err != nil {
			return err
		}
	}
	return nil
}

// learn notes a host's port. If the host has moved, its entry must go: traffic
// to the old port would keep it from ever being idle.
func (c controller) learn(ctx context.Context, host netip.Addr, port uint32) (err error) {
	if old, known := c.hosts[host]; known && old != port {
		_, err = c.delete(ctx, host)
	}
	c.hosts[host] = port
	return err
}

func (c controller) add(ctx context.Context, host netip.Addr, port uint32) (bool, error) {
	entry, err := c.session.HostEntry(hostsTable, host)
	if err != nil {
		return false, err
	}
	if entry.Action, err = c.session.Action(forwardAction, session.Fields{"port": uint64(port)}); err != nil {
		return false, err
	}
	entry.IdleTimeoutNs = c.IdleTimeout.Nanoseconds()
	// Several packets may miss before the first one's entry is in. While the
	// table is full, packets go on through the controller.
	return c.write(ctx, p4v1.Update_INSERT, entry, codes.AlreadyExists, codes.ResourceExhausted)
}

func (c controller) delete(ctx context.Context, host netip.Addr) (bool, error) {
	entry, err := c.session.HostEntry(hostsTable, host)
	if err != nil {
		return false, err
	}
	// A switch may report an idle entry more than once.
	return c.write(ctx, p4v1.Update_DELETE, entry, codes.NotFound)
}

// write reports whether the update took effect.
func (c controller) write(ctx context.Context, kind p4v1.Update_Type, entry *p4v1.TableEntry, harmless ...codes.Code) (bool, error) {
	err := c.session.Write(ctx, kind, entry)
	if err != nil && !slices.Contains(harmless, status.Code(err)) {
		return false, fmt.Errorf("%v of the entry for %v: %w", kind, session.Host(entry), err)
	}
	return err == nil, nil
}

// addresses returns zero addresses for a frame that is neither IPv4 nor ARP.
func addresses(frame []byte) (source, destination netip.Addr) {
	var from, to []byte
	packet := gopacket.NewPacket(frame, layers.LayerTypeEthernet, gopacket.Lazy)
	if ip, ok := packet.Layer(layers.LayerTypeIPv4).(*layers.IPv4); ok {
		from, to = ip.SrcIP, ip.DstIP
	} else if arp, ok := packet.Layer(layers.LayerTypeARP).(*layers.ARP); ok {
		from, to = arp.SourceProtAddress, arp.DstProtAddress
	}
	source, _ = netip.AddrFromSlice(from)
	destination, _ = netip.AddrFromSlice(to)
	return source, destination
}
