package owner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/p4rt/client"
	"github.com/sublet-p4/sublet/internal/rpc"
	"github.com/sublet-p4/sublet/internal/store"
	"github.com/sublet-p4/sublet/internal/store/record"
)

const (
	connectTime = 10 * time.Second
	// requestTime bounds the wait for a device's answer.
	requestTime = time.Minute
	// refusalPause is the time between tries of a last good build that the device refuses.
	refusalPause = 5 * time.Second
	// A request to a device stays below the 4 MB that gRPC servers take by default.
	batchBytes, batchUpdates = 2 << 20, 2000
)

// ErrAway is all that a tenant learns of trouble with the device.
var ErrAway = status.Error(codes.Unavailable, "the switch is not available now; try again")

// endpoint is where and how a device is reached.
type endpoint struct {
	address   string
	deviceID  uint64
	plaintext bool
}

func endpointOf(fleet *store.Fleet, name string) (endpoint, error) {
	address, err := fleet.DeviceAddress(name)
	return endpoint{address, fleet.Devices[name].GetDeviceId(), fleet.Devices[name].GetPlaintext()}, err
}

// connection is one spell as the device's primary controller.
type connection struct {
	*client.Client
	// ctx ends with the connection, and abort ends it. The next connection starts
	// with an installation, so abort is the answer to any doubt about the device's state.
	ctx   context.Context
	abort context.CancelCauseFunc
}

// serve connects to the device and serves it until that fails or ctx ends.
func (o *Owner) serve(ctx context.Context) error {
	at, err := o.awaitEndpoint(ctx)
	if err != nil {
		return err
	}
	security := o.Platform.Certificate.ClientTLS()
	if at.plaintext {
		security = nil
	}
	channel, err := rpc.Dial(at.address, security, o.Platform.Tracing)
	if err != nil {
		return err
	}
	defer func() { _ = channel.Close() }()

	// The election ID is the revision of the claim, so the device itself refuses a deposed owner.
	bid := p4rt.ElectionID{Low: uint64(o.claim.Revision)}
	connecting, cancel := context.WithTimeout(ctx, connectTime)
	defer cancel()
	device, err := client.Connect(connecting, channel, client.Config{DeviceID: at.deviceID, ElectionID: bid})
	if err != nil {
		return fmt.Errorf("connecting to %s: %s", at.address, status.Convert(err).Message())
	}
	var receiving sync.WaitGroup
	defer receiving.Wait()
	defer device.Close()
	if !device.Primary() {
		return fmt.Errorf("%s has seen an election ID above %s; stop its other controllers and restart it", at.address, &bid)
	}
	c := &connection{Client: device}
	c.ctx, c.abort = context.WithCancelCause(ctx)
	defer o.suspend()
	defer c.abort(nil)
	receiving.Go(func() {
		for message := range device.Messages() {
			o.fromDevice(message)
		}
	})
	return o.follow(c, at)
}

// awaitEndpoint waits until the device has an address, and reports why it waits.
func (o *Owner) awaitEndpoint(ctx context.Context) (endpoint, error) {
	for {
		fleet, outdated := o.Platform.Fleet.Next()
		at, err := endpointOf(fleet, o.Device)
		if err == nil {
			return at, nil
		}
		if err := o.report(ctx, &record.Owner{Message: err.Error()}); err != nil {
			return at, err
		}
		select {
		case <-outdated:
		case <-ctx.Done():
			return at, ctx.Err()
		}
	}
}

// follow keeps the device at its last good generation, or a later one that it was
// asked to install. It returns why the connection ended.
func (o *Owner) follow(c *connection, at endpoint) error {
	var refusal error
	var retry <-chan time.Time
	for {
		fleet, outdated := o.Platform.Fleet.Next()
		if now, _ := endpointOf(fleet, o.Device); now != at {
			return errors.New("the device's address changed")
		}
		wanted := fleet.Rollouts[o.Device].GetActive()
		if o.installed != nil && o.installed.build.GetGeneration() > wanted.GetGeneration() {
			wanted = o.installed.build
		}
		if wanted != nil && retry == nil {
			if refusal = o.install(c, wanted); refusal != nil {
				retry = time.After(refusalPause)
			}
		}
		if err := o.reportRunning(c, refusal); err != nil && retry == nil {
			retry = time.After(refusalPause)
		}
		select {
		case <-outdated:
		case <-retry:
			retry = nil
		case request := <-o.installs:
			if request.build.GetGeneration() < wanted.GetGeneration() {
				request.outcome <- status.Errorf(codes.FailedPrecondition, "generation %d is out of date", request.build.GetGeneration())
			} else {
				request.outcome <- o.install(c, request.build)
				retry = nil
			}
		case <-c.Lost():
			return fmt.Errorf("lost the device: %s", status.Convert(cmp.Or(c.Err(), p4rt.ErrNotPrimary)).Message())
		case <-c.ctx.Done():
			return context.Cause(c.ctx)
		}
	}
}

func (o *Owner) reportRunning(c *connection, refusal error) error {
	// Only this goroutine writes running, so it may read it without the gate.
	if o.running == nil {
		return o.report(c.ctx, &record.Owner{Connected: true, Message: status.Convert(refusal).Message()})
	}
	faults := map[string]string{}
	for t, fault := range o.running.faults {
		faults[t.epoch] = fmt.Sprintf("it runs with no entries: %.500s", status.Convert(fault).Message())
	}
	return o.report(c.ctx, &record.Owner{Connected: true, Generation: o.running.build.GetGeneration(), Faults: faults})
}

// suspend waits for the requests that are under way, and refuses later ones.
func (o *Owner) suspend() {
	o.gate.Lock()
	defer o.gate.Unlock()
	o.running = nil
}

// detach returns a context for a write to the device. It keeps the caller's trace
// but not its cancellation: a tenant that hangs up must not leave the outcome open.
func (c *connection) detach(caller context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(trace.ContextWithSpan(c.ctx, trace.SpanFromContext(caller)), requestTime)
}

// write sends updates in order and returns the outcome of each. If a request fails
// as a whole, it ends the connection and returns ErrAway.
func (c *connection) write(caller context.Context, updates []*p4v1.Update) ([]error, error) {
	outcomes := make([]error, 0, len(updates))
	for len(updates) > 0 {
		count, size := 1, proto.Size(updates[0])
		for ; count < min(len(updates), batchUpdates); count++ {
			if size += proto.Size(updates[count]); size > batchBytes {
				break
			}
		}
		ctx, cancel := c.detach(caller)
		batch, err := c.WriteBatch(ctx, updates[:count])
		cancel()
		if err != nil {
			c.abort(fmt.Errorf("a write failed as a whole: %w", err))
			return nil, ErrAway
		}
		outcomes, updates = append(outcomes, batch...), updates[count:]
	}
	return outcomes, nil
}
