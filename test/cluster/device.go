package cluster

import (
	"context"
	"net"
	"slices"
	"sync"
	"sync/atomic"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"go.opentelemetry.io/otel/trace/noop"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/pki"
	"github.com/sublet-p4/sublet/internal/rpc"
	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/softswitch/port"
)

// DevicePorts is how many ports, from 0, StartDevice gives a device.
const DevicePorts = 32

// Device is a software switch with in-memory ports, which the fleet reaches by its address.
type Device struct {
	Address string
	Ports   []*port.Memory
	// Refuse makes the device refuse as many of the next pipelines to commit.
	Refuse atomic.Int32
	// Veto, if set, makes the device refuse each update of a write that has one for which it holds.
	Veto atomic.Pointer[func(*p4v1.Update) bool]

	cluster *Cluster
	stop    func()
}

// StartDevice starts a device with device ID 0 and CPU port 510.
func (c *Cluster) StartDevice() *Device {
	c.t.Helper()
	return c.StartDeviceWithPorts(DevicePorts)
}

// StartDeviceWithPorts is StartDevice with another number of ports.
func (c *Cluster) StartDeviceWithPorts(count int) *Device {
	c.t.Helper()
	d := &Device{Address: "127.0.0.1:0", Ports: make([]*port.Memory, count), cluster: c}
	d.start()
	c.t.Cleanup(func() { d.stop() })
	return d
}

// Reboot loses all that the device holds, and gives it new ports.
func (d *Device) Reboot() {
	d.stop()
	d.start()
}

func (d *Device) start() {
	t := d.cluster.t
	listener, err := net.Listen("tcp", d.Address)
	Check(t, err)
	d.Address, d.Ports = listener.Addr().String(), make([]*port.Memory, len(d.Ports))
	device := softswitch.New(softswitch.Config{CPUPort: new(uint32(510))})
	for number := range d.Ports {
		d.Ports[number] = port.NewMemory()
		Check(t, device.Attach(uint32(number), d.Ports[number]))
	}
	server := rpc.NewServer(d.cluster.Credentials(pki.Device).InternalTLS(), noop.NewTracerProvider())
	p4v1.RegisterP4RuntimeServer(server, faulty{device, d})

	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	for _, run := range []func() error{func() error { return device.Run(ctx) }, func() error { return rpc.Serve(ctx, server, listener) }} {
		running.Go(func() {
			if err := run(); err != nil {
				t.Error(err)
			}
		})
	}
	d.stop = func() {
		cancel()
		running.Wait()
	}
}

// faulty is a switch that can be made to refuse a pipeline at the last step, or a write.
type faulty struct {
	*softswitch.Switch
	faults *Device
}

func (f faulty) SetForwardingPipelineConfig(ctx context.Context, request *p4v1.SetForwardingPipelineConfigRequest) (*p4v1.SetForwardingPipelineConfigResponse, error) {
	if request.GetAction() != p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_SAVE && f.faults.Refuse.Load() > 0 {
		f.faults.Refuse.Add(-1)
		return nil, status.Error(codes.ResourceExhausted, "out of stages")
	}
	return f.Switch.SetForwardingPipelineConfig(ctx, request)
}

func (f faulty) Write(ctx context.Context, request *p4v1.WriteRequest) (*p4v1.WriteResponse, error) {
	if veto := f.faults.Veto.Load(); veto != nil && slices.ContainsFunc(request.GetUpdates(), *veto) {
		return nil, p4rt.BatchError(slices.Repeat([]error{status.Error(codes.ResourceExhausted, "out of memory")}, len(request.GetUpdates())))
	}
	return f.Switch.Write(ctx, request)
}

// Send sends a frame into a port, and returns the frames that leave, by port.
func (d *Device) Send(number uint32, frame []byte) map[uint32][][]byte {
	t := d.cluster.t
	t.Helper()
	Check(t, d.Ports[number].Inject(Context(t), frame))
	left := map[uint32][][]byte{}
	for i, p := range d.Ports {
		if frames := p.Drain(); len(frames) > 0 {
			left[uint32(i)] = frames
		}
	}
	return left
}
