// Package telemetry is the controller of router.p4. It polls the figures of the
// switch's queues by packet-out and packet-in.
package telemetry

import (
	"context"
	"encoding/binary"
	"fmt"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc"

	"github.com/sublet-p4/sublet/examples/two-tenants/session"
)

// Config says what to poll.
type Config struct {
	DeviceID uint64
	Ports    []uint32
	Interval time.Duration
	// OnReport is called from Run's goroutine, with each answer.
	OnReport func(Report)
}

// Report is the switch's answer about one port.
type Report struct {
	Port uint32
	// Packets counts all that have left by the port.
	Packets uint64
	// QueueDepth and QueueDelay are what the last of them met.
	QueueDepth uint64
	QueueDelay time.Duration
	// RoundTrip is the time from the packet-out to the packet-in.
	RoundTrip time.Duration
}

// Run polls at once and then at each interval, until the context ends or the
// session fails. It always returns an error.
func Run(ctx context.Context, conn grpc.ClientConnInterface, config Config) error {
	if config.Interval <= 0 {
		return fmt.Errorf("the interval must be positive, but is %v", config.Interval)
	}
	s, err := session.Open(ctx, conn, config.DeviceID, session.LowestBid)
	if err != nil {
		return err
	}
	defer s.Close()

	p := poller{Config: config, session: s, start: time.Now()}
	ticker := time.NewTicker(config.Interval)
	defer ticker.Stop()
	for err = p.probe(); err == nil; {
		select {
		case <-ticker.C:
			err = p.probe()
		case message, open := <-s.Messages():
			if !open {
				return s.Err()
			}
			err = p.report(message.GetPacket())
		}
	}
	return err
}

type poller struct {
	Config
	session *session.Session
	start   time.Time
}

// A probe's payload is the time when it was sent. The switch gives it back, so
// a lost probe leaves no state behind.
const stampSize = 8

func (p poller) probe() error {
	for _, port := range p.Ports {
		stamp := binary.BigEndian.AppendUint64(nil, uint64(time.Since(p.start)))
		if err := p.session.SendPacket(session.Fields{"port": uint64(port)}, stamp); err != nil {
			return err
		}
	}
	return nil
}

func (p poller) report(packet *p4v1.PacketIn) error {
	if len(packet.GetPayload()) != stampSize {
		return nil
	}
	fields, err := p.session.PacketFields(packet)
	if err != nil {
		return err
	}
	p.OnReport(Report{
		Port:       uint32(fields["port"]),
		Packets:    fields["packets"],
		QueueDepth: fields["queue_depth"],
		QueueDelay: time.Duration(fields["queue_delay"]) * time.Microsecond,
		RoundTrip:  time.Since(p.start) - time.Duration(binary.BigEndian.Uint64(packet.GetPayload())),
	})
	return nil
}
