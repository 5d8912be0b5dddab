package demo

import (
	"context"
	"fmt"
	"net/netip"
	"time"

	"github.com/sublet-p4/sublet/examples/two-tenants/reactive"
)

const idleTimeout = 500 * time.Millisecond

// bridge is blue's part of the story.
type bridge struct {
	*story
	stop    func()
	ready   chan struct{}
	packets chan reactive.Packet
	expired chan netip.Addr
	// lastUse is no later than the last hit of the entry for host 1.
	lastUse time.Time
}

func (s *story) startBridge(ctx context.Context) *bridge {
	b := &bridge{
		story:   s,
		ready:   make(chan struct{}),
		packets: make(chan reactive.Packet, 16),
		expired: make(chan netip.Addr, 16),
	}
	b.stop = s.control(ctx, s.blue, func(ctx context.Context) error {
		return reactive.Run(ctx, s.blue.conn, reactive.Config{
			DeviceID:    s.blue.spec.GetDeviceId(),
			Ports:       []uint32{host1.port(), host2.port()},
			IdleTimeout: idleTimeout,
			OnReady:     func() { close(b.ready) },
			OnPacket:    offer(b.packets),
			OnExpire:    offer(b.expired),
		})
	})
	return b
}

func (b *bridge) packetIn(ctx context.Context) (string, error) {
	if _, err := await(ctx, b.ready, "the controller to connect"); err != nil {
		return "", err
	}
	first := b.bridged(host1, host2)
	if err := b.blue.deliver(ctx, first, first); err != nil {
		return "", err
	}
	seen, err := await(ctx, b.packets, "a packet-in")
	if err != nil {
		return "", err
	}
	if seen.Port != host1.port() || seen.Source != host1.address() || seen.Destination != host2.address() {
		return "", fmt.Errorf("the controller saw %+v, want %v from port %d", seen, first, host1.port())
	}
	return fmt.Sprintf("%v reached the controller from port %d", first, seen.Port), nil
}

// forwarding answers host 1 until a packet gets there without the controller.
// That is the second one, unless the machine stalls for a whole idle timeout.
func (b *bridge) forwarding(ctx context.Context) (string, error) {
	for sent := 0; ; sent++ {
		discard(b.expired)
		reply := b.bridged(host2, host1)
		b.lastUse = time.Now()
		if err := b.blue.deliver(ctx, reply, reply); err != nil {
			return "", err
		}
		// The controller reports a packet before it sends it on.
		if discard(b.packets) > 0 {
			continue
		}
		if sent == 0 {
			return "", fmt.Errorf("%v was forwarded before it had an entry", reply)
		}
		return fmt.Sprintf("%v got an entry, then needed no controller", reply), nil
	}
}

func (b *bridge) idleTimeout(ctx context.Context) (string, error) {
	address, err := await(ctx, b.expired, "an idle timeout")
	if err != nil {
		return "", err
	}
	idle := time.Since(b.lastUse)
	if address != host1.address() {
		return "", fmt.Errorf("the entry for %v timed out, want that for %v", address, host1)
	}
	left, err := b.blue.entries(ctx)
	if err != nil {
		return "", err
	}
	if len(left) > 0 {
		return "", fmt.Errorf("an entry is left: %v", left[0])
	}
	return fmt.Sprintf("the entry was reported and deleted after %.1f s unused", idle.Seconds()), nil
}
