// Package demo runs the two-tenants example on a fleet, checks each outcome, and
// tells what the tenants saw.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	twotenants "github.com/sublet-p4/sublet/examples/two-tenants"
	"github.com/sublet-p4/sublet/internal/manifest"
	"github.com/sublet-p4/sublet/internal/softswitch/port"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// Device is the name of the example's one soft device.
const Device = "lab"

// Fleet is a running Sublet that does not have the example's tenants yet.
type Fleet struct {
	// Apply applies a manifest and returns once each of its switches is ready. The
	// manifest's one device has no address.
	Apply func(context.Context, *manifest.Manifest) error
	// Security is a client with the operator's certificate.
	Security subletv1.SecurityServiceClient
	// Endpoint is the address of the proxy's shared P4Runtime endpoint.
	Endpoint string
	// Port returns the far end of one of the device's ports. It is called once for
	// each, after Apply.
	Port func(physical uint32) (*port.Memory, error)
}

// patience is how long an outcome may fail to come. A right one takes no part of it.
const patience = 30 * time.Second

// story is one run of the demo.
type story struct {
	fleet     Fleet
	out       io.Writer
	red, blue *tenant
	// frames counts the frames made so far, so that no two are alike.
	frames int
	// fail ends the run from a controller's goroutine.
	fail        context.CancelCauseFunc
	controllers sync.WaitGroup
}

// step does one thing as a tenant, and says what came of it.
type step struct {
	tenant *tenant
	name   string
	run    func(context.Context) (string, error)
}

// Run tells the story on out. It returns an error at the first wrong outcome.
func Run(ctx context.Context, out io.Writer, fleet Fleet) (err error) {
	ctx, fail := context.WithCancelCause(ctx)
	s := &story{fleet: fleet, out: out, fail: fail}
	defer func() {
		fail(nil)
		s.controllers.Wait()
		err = errors.Join(err, s.red.close(), s.blue.close())
	}()

	if err := s.setUp(ctx); err != nil {
		return err
	}
	bridge, router := s.startBridge(ctx), s.startRouter(ctx)
	if err := s.tell(ctx, "Each tenant has a switch of its own",
		step{s.blue, "packet-in", bridge.packetIn},
		step{s.blue, "forwarding", bridge.forwarding},
		step{s.blue, "idle timeout", bridge.idleTimeout},
		step{s.red, "forwarding", router.forwarding},
		step{s.red, "telemetry", router.telemetry},
	); err != nil {
		return err
	}
	bridge.stop()
	router.stop()

	trespass, err := s.startTrespass(ctx)
	if err != nil {
		return err
	}
	defer trespass.close()
	if err := s.tell(ctx, "Red cannot touch its neighbour",
		step{s.red, "blue's port", trespass.neighboursPort},
		step{s.red, "blue's switch", trespass.neighboursSwitch},
		step{s.red, "audit log", trespass.auditLog},
	); err != nil {
		return err
	}
	fmt.Fprintln(out, "\nEvery outcome is right. The programs and controllers are in examples/two-tenants.")
	return nil
}

func (s *story) setUp(ctx context.Context) error {
	example, err := loadExample()
	if err != nil {
		return fmt.Errorf("load the example: %w", err)
	}
	switches := example.Resources.GetSwitches()
	const row = "  %-6s  %-6s  %-9s  %-9v  %s\n"
	fmt.Fprint(s.out, "Two tenants share one device. Both use ports 1 and 2, and the same addresses.\n\n")
	fmt.Fprintf(s.out, row, "TENANT", "SWITCH", "PROGRAM", "DEVICE ID", "PORTS (VIRTUAL:PHYSICAL)")
	for _, spec := range switches {
		// The controllers use the shared endpoint, so no fixed TCP port need be free.
		spec.Listen = ""
		var ports []string
		for _, virtual := range slices.Sorted(maps.Keys(spec.GetPorts())) {
			ports = append(ports, fmt.Sprintf("%d:%d", virtual, spec.GetPorts()[virtual]))
		}
		fmt.Fprintf(s.out, row, spec.GetTenant(), spec.GetName(), spec.GetProgram().GetMain(),
			spec.GetDeviceId(), strings.Join(ports, " "))
	}

	ctx, cancel := context.WithTimeout(ctx, 2*patience)
	defer cancel()
	if err := s.fleet.Apply(ctx, example); err != nil {
		return fmt.Errorf("apply the example: %w", err)
	}
	if s.red, err = s.fleet.join(ctx, switches[0]); err != nil {
		return err
	}
	s.blue, err = s.fleet.join(ctx, switches[1])
	return err
}

// loadExample goes through files, as a user's manifest does.
func loadExample() (_ *manifest.Manifest, err error) {
	dir, err := os.MkdirTemp("", "sublet-example-")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	if err := os.CopyFS(dir, twotenants.Files); err != nil {
		return nil, err
	}
	return manifest.Load(filepath.Join(dir, twotenants.Manifest))
}

func (s *story) tell(ctx context.Context, heading string, steps ...step) error {
	fmt.Fprintf(s.out, "\n%s\n", heading)
	for _, step := range steps {
		ctx, cancel := context.WithTimeoutCause(ctx, patience, fmt.Errorf("nothing came in %v", patience))
		outcome, err := step.run(ctx)
		cancel()
		if err == nil {
			err = errors.Join(s.red.silent(), s.blue.silent())
		}
		if err != nil {
			fmt.Fprintf(s.out, "  FAIL  %-4s  %s\n", step.tenant.name(), step.name)
			return fmt.Errorf("%s, %s: %w", step.tenant.name(), step.name, err)
		}
		fmt.Fprintf(s.out, "  ok  %-4s  %-13s  %s\n", step.tenant.name(), step.name, outcome)
	}
	return nil
}

// control runs a tenant's controller until stop is called. If it ends sooner, so
// does the story.
func (s *story) control(ctx context.Context, t *tenant, run func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	s.controllers.Go(func() {
		defer close(done)
		if err := run(ctx); ctx.Err() == nil {
			s.fail(fmt.Errorf("%s's controller ended: %w", t.name(), err))
		}
	})
	return func() {
		cancel()
		<-done
	}
}

// await returns the next value, or an error that says what did not come.
func await[T any](ctx context.Context, values <-chan T, what string) (value T, err error) {
	select {
	case value = <-values:
	case <-ctx.Done():
		err = fmt.Errorf("wait for %s: %w", what, context.Cause(ctx))
	}
	return value, err
}

// offer passes a value on if there is room, so that a controller never waits for
// the story.
func offer[T any](values chan<- T) func(T) {
	return func(value T) {
		select {
		case values <- value:
		default:
		}
	}
}

// discard empties a channel that only the caller reads, and counts what it held.
func discard[T any](values <-chan T) int {
	count := len(values)
	for range count {
		<-values
	}
	return count
}
