// Package softhost runs a software switch for each soft device that has no
// address, and tells the fleet where it serves.
package softhost

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"golang.org/x/sync/errgroup"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/pki"
	"github.com/sublet-p4/sublet/internal/platform"
	"github.com/sublet-p4/sublet/internal/reconcile"
	"github.com/sublet-p4/sublet/internal/resource"
	"github.com/sublet-p4/sublet/internal/rpc"
	"github.com/sublet-p4/sublet/internal/softswitch"
	"github.com/sublet-p4/sublet/internal/softswitch/port"
	"github.com/sublet-p4/sublet/internal/store"
	"github.com/sublet-p4/sublet/internal/store/record"
)

// Host runs the devices. A fleet has at most one.
type Host struct {
	platform *platform.Platform
	// certificate is the one that the devices show. They let in only the runtime proxy.
	certificate *pki.Credentials

	// mu covers devices.
	mu      sync.Mutex
	devices map[string]*wiring
}

// New returns a host that watches the fleet through p.
func New(p *platform.Platform, certificate *pki.Credentials) *Host {
	return &Host{platform: p, certificate: certificate, devices: map[string]*wiring{}}
}

// Port returns the far end of a device's port that has no interface.
func (h *Host) Port(device string, number uint32) (*port.Memory, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.devices[device] == nil {
		return nil, fmt.Errorf("device %s does not run here", device)
	}
	return h.devices[device].memoryPort(number)
}

// key is what a software switch cannot change while it runs.
type key struct {
	name     string
	deviceID uint64
	cpuPort  uint32
}

func keys(fleet *store.Fleet) []key {
	var hosted []key
	for name, d := range fleet.Devices {
		if d.GetTarget() == resource.Soft && d.GetAddress() == "" {
			hosted = append(hosted, key{name, d.GetDeviceId(), resource.CPUPort(d)})
		}
	}
	return hosted
}

// Run returns when ctx has ended and the devices have stopped.
func (h *Host) Run(ctx context.Context) {
	reconcile.Each(ctx, h.platform.Fleet, keys, func(ctx context.Context, k key) {
		reconcile.Retry(ctx, h.platform.Log, func() error { return h.runDevice(ctx, k) })
	})
}

func (h *Host) runDevice(ctx context.Context, k key) error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	log := h.platform.Log.ResetNamed("device").With("device", k.name)
	device := softswitch.New(softswitch.Config{DeviceID: k.deviceID, CPUPort: &k.cpuPort, Logger: log})
	access := rpc.Access{Credentials: h.certificate, Roles: map[string]pki.Role{p4v1.P4Runtime_ServiceDesc.ServiceName: pki.RuntimeProxy}}
	server := access.NewServer(h.platform.Tracing)
	device.Register(server)
	w := newWiring(device)
	h.set(k.name, w)
	defer h.set(k.name, nil)

	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return device.Run(ctx) })
	group.Go(func() error { return rpc.Serve(ctx, server, listener) })
	group.Go(func() error {
		h.platform.Sessions(ctx, func(ctx context.Context, session *store.Session) error {
			reconcile.Loop(ctx, h.platform.Fleet, log, func(fleet *store.Fleet) error {
				return h.step(ctx, session, fleet, k, w, listener.Addr().String())
			})
			return nil
		})
		return nil
	})
	return errors.Join(group.Wait(), w.close())
}

// step wires the device's interfaces and reports the outcome.
func (h *Host) step(ctx context.Context, session *store.Session, fleet *store.Fleet, k key, w *wiring, address string) error {
	d := fleet.Devices[k.name]
	if d == nil || k != (key{k.name, d.GetDeviceId(), resource.CPUPort(d)}) {
		return nil
	}
	endpoint := &record.Endpoint{Settings: store.HostedSettings(d), Address: address}
	wiringErr := w.wire(d.GetInterfaces())
	if wiringErr != nil {
		endpoint.Error = wiringErr.Error()
	}
	if proto.Equal(endpoint, fleet.Hosted[k.name]) {
		return wiringErr
	}
	_, err := h.platform.Store.Commit(ctx, nil, store.Hosted.PutLeased(session, k.name, endpoint))
	return errors.Join(wiringErr, err)
}

func (h *Host) set(name string, w *wiring) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if w == nil {
		delete(h.devices, name)
	} else {
		h.devices[name] = w
	}
}
