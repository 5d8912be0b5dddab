// Package softswitch is a P4 switch in software: it runs a v1model program on
// the packets of its ports, and serves P4Runtime. It knows nothing of tenants.
//
// A packet runs to its end on the goroutine of the port or stream that it came
// from, so the packets of one port keep their order.
package softswitch

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/softswitch/engine"
)

// tick is how often idle timeouts and watched ports are looked at.
const tick = 20 * time.Millisecond

var errStopped = status.Error(codes.Unavailable, "the switch has stopped")

// Config describes a switch.
type Config struct {
	DeviceID uint64
	// CPUPort is the port that leads to the controller. With nil there is none.
	CPUPort *uint32
	// PriorityQueues is the number of queues at each port, by default 1.
	PriorityQueues int
	// Logger may be nil.
	Logger hclog.Logger
}

// Switch is a software switch. It starts with no program and no ports.
type Switch struct {
	p4v1.UnimplementedP4RuntimeServer
	config Config
	log    hclog.Logger
	// life ends when Run does, and with it every port's and stream's goroutine.
	life context.Context
	stop context.CancelFunc

	// control covers saved, roles, streams, and each pipeline's state, timeouts
	// and watchers. No packet waits for it, and nothing blocks while it is held.
	control sync.RWMutex
	// saved is the pipeline that waits for a COMMIT, or nil.
	saved *pipeline
	roles map[string]*role
	// streams counts the streams ever opened, to name them.
	streams uint64
	// primaries holds the primary of each role. It is replaced under control.
	primaries atomic.Pointer[[]*controller]

	// forwarding is read-held for each packet, so that a swap falls between packets.
	forwarding sync.RWMutex
	// running is replaced under both control and forwarding; either covers a read.
	running *pipeline
	// pastDrops holds the drops of earlier pipelines, and is covered like running.
	pastDrops map[engine.DropReason]uint64

	// wiring covers changes to ports.
	wiring sync.Mutex
	ports  [p4rt.MaxPort + 1]atomic.Pointer[attachment]

	counts counts
}

// New returns a switch. Run must be called on it.
func New(config Config) *Switch {
	s := &Switch{config: config, log: config.Logger, roles: map[string]*role{}}
	if s.log == nil {
		s.log = hclog.NewNullLogger()
	}
	s.life, s.stop = context.WithCancel(context.Background())
	s.primaries.Store(new([]*controller))
	return s
}

// ServerOptions returns what a gRPC server needs to take large programs.
func ServerOptions() []grpc.ServerOption {
	return []grpc.ServerOption{grpc.MaxRecvMsgSize(p4rt.MaxMessageSize)}
}

// Register makes a gRPC server serve the switch's P4Runtime.
func (s *Switch) Register(server grpc.ServiceRegistrar) {
	p4v1.RegisterP4RuntimeServer(server, s)
}

// Run keeps the switch's time until ctx ends. It then ends all streams, detaches
// all ports and returns nil. A switch runs once.
func (s *Switch) Run(ctx context.Context) error {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			s.expire()
			s.followLinks()
		case <-ctx.Done():
			s.stop()
			s.detachAll()
			s.control.Lock()
			defer s.control.Unlock()
			s.running.retire()
			return nil
		}
	}
}

// target returns the pipeline that reads and writes refer to, or nil. The caller
// holds control.
func (s *Switch) target() *pipeline {
	if s.saved != nil {
		return s.saved
	}
	return s.running
}

func (s *Switch) isCPU(port uint32) bool { return s.config.CPUPort != nil && *s.config.CPUPort == port }
