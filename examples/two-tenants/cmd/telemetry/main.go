// Command telemetry prints the queue figures of a switch that runs router.p4.
package main

import (
	"context"
	"flag"
	"fmt"
	"time"

	"google.golang.org/grpc"

	"github.com/sublet-p4/sublet/examples/two-tenants/session"
	"github.com/sublet-p4/sublet/examples/two-tenants/telemetry"
)

func main() {
	interval := flag.Duration("interval", 3*time.Second, "the time between polls")
	options := session.Options{Address: "127.0.0.1:50051", DeviceID: 1, Ports: []uint32{1, 2}}
	options.Main(func(ctx context.Context, conn grpc.ClientConnInterface) error {
		return telemetry.Run(ctx, conn, telemetry.Config{
			DeviceID: options.DeviceID,
			Ports:    options.Ports,
			Interval: *interval,
			OnReport: func(r telemetry.Report) {
				fmt.Printf("port %d: %d packets, queue depth %d, queue delay %v, round trip %v\n",
					r.Port, r.Packets, r.QueueDepth, r.QueueDelay, r.RoundTrip.Round(time.Microsecond))
			},
		})
	})
}
