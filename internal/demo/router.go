package demo

import (
	"context"
	"fmt"
	"time"

	"github.com/sublet-p4/sublet/examples/two-tenants/telemetry"
)

const (
	pollInterval = 50 * time.Millisecond
	// routedPackets is how many packets red sends before it looks at the figures.
	routedPackets = 3
)

// router is red's part of the story.
type router struct {
	*story
	stop    func()
	reports chan telemetry.Report
}

func (s *story) startRouter(ctx context.Context) *router {
	r := &router{story: s, reports: make(chan telemetry.Report, 1)}
	r.stop = s.control(ctx, s.red, func(ctx context.Context) error {
		return telemetry.Run(ctx, s.red.conn, telemetry.Config{
			DeviceID: s.red.spec.GetDeviceId(),
			Ports:    []uint32{host2.port()},
			Interval: pollInterval,
			OnReport: offer(r.reports),
		})
	})
	return r
}

func (r *router) forwarding(ctx context.Context) (string, error) {
	var sent, want packet
	for range routedPackets {
		sent, want = r.routed(host1, host2)
		if err := r.red.deliver(ctx, sent, want); err != nil {
			return "", err
		}
	}
	return fmt.Sprintf("%v left by port %d, %d times, with TTL %d", sent, host2.port(), routedPackets, want.ttl), nil
}

// telemetry wants red's packets counted, and not those of blue's port 2.
func (r *router) telemetry(ctx context.Context) (string, error) {
	for {
		report, err := await(ctx, r.reports, fmt.Sprintf("a report of %d packets", routedPackets))
		switch {
		case err != nil:
			return "", err
		case report.Port != host2.port() || report.Packets > routedPackets:
			return "", fmt.Errorf("the report is %+v, want %d packets on port %d", report, routedPackets, host2.port())
		case report.Packets == routedPackets:
			return fmt.Sprintf("port %d: %d packets, queue depth %d; polled in %.1f ms",
				report.Port, report.Packets, report.QueueDepth, report.RoundTrip.Seconds()*1000), nil
		}
	}
}
