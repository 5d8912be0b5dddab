// Command reactive controls a switch that runs bridge.p4, and prints what it does.
package main

import (
	"context"
	"flag"
	"fmt"
	"net/netip"
	"time"

	"google.golang.org/grpc"

	"github.com/sublet-p4/sublet/examples/two-tenants/reactive"
	"github.com/sublet-p4/sublet/examples/two-tenants/session"
)

func main() {
	timeout := flag.Duration("idle-timeout", 5*time.Second, "how long an unused entry stays")
	options := session.Options{Address: "127.0.0.1:50052", DeviceID: 2, Ports: []uint32{1, 2}}
	options.Main(func(ctx context.Context, conn grpc.ClientConnInterface) error {
		return reactive.Run(ctx, conn, reactive.Config{
			DeviceID:    options.DeviceID,
			Ports:       options.Ports,
			IdleTimeout: *timeout,
			OnReady:     func() { fmt.Println("waiting for packets") },
			OnPacket: func(p reactive.Packet) {
				fmt.Printf("%v > %v came from port %d, goes to %v\n", p.Source, p.Destination, p.Port, p.Outputs)
				if p.Added {
					fmt.Printf("added an entry for %v\n", p.Destination)
				}
			},
			OnExpire: func(host netip.Addr) { fmt.Printf("deleted the idle entry for %v\n", host) },
		})
	})
}
