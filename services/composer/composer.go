// Package composer watches the desired state and writes a generation for each
// device whenever that device's switches change.
package composer

import (
	"context"
	"sync"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/platform"
	"github.com/sublet-p4/sublet/internal/reconcile"
	"github.com/sublet-p4/sublet/internal/store"
)

// sweepInterval is far longer than any change takes, as store.Sweeper needs.
const sweepInterval = 10 * time.Minute

// Run composes whenever this replica leads, until ctx ends.
func Run(ctx context.Context, p *platform.Platform) {
	p.Lead(ctx, func(ctx context.Context, claim store.Claim) {
		var sweeping sync.WaitGroup
		defer sweeping.Wait()
		sweeping.Go(func() { sweep(ctx, p, claim) })
		reconcile.Each(ctx, p.Fleet, (*store.Fleet).DeviceNames, func(ctx context.Context, device string) {
			c := &composer{Platform: p, claim: claim, device: device}
			reconcile.Loop(ctx, p.Fleet, p.Log.With("device", device), func(fleet *store.Fleet) error { return c.step(ctx, fleet) })
		})
	})
}

// composer composes for one device.
type composer struct {
	*platform.Platform
	claim  store.Claim
	device string
	// programs holds those of the last generation, by their blob's digest.
	programs map[string]*p4.Program
}

func (c *composer) step(ctx context.Context, fleet *store.Fleet) error {
	placement, previous := fleet.Placement(c.device), fleet.Compositions[c.device]
	if placement == nil || placement.Input == previous.GetInput() {
		return nil
	}
	ctx, span := c.Tracer().Start(ctx, "compose", trace.WithAttributes(attribute.String("sublet.device", c.device)))
	defer span.End()
	composition, err := c.compose(ctx, fleet.Devices[c.device], placement)
	if err != nil {
		return err
	}
	composition.Generation = previous.GetGeneration() + 1
	// The mirror of a new leader may lag behind its predecessor's last write.
	guards := []store.Guard{c.claim.Guard(), store.Devices.Exists(c.device), store.Compositions.NotWrittenSince(fleet, c.device)}
	revision, err := c.Store.Commit(ctx, guards, store.Compositions.Put(c.device, composition))
	if err != nil {
		return err
	}
	c.Log.Info("composed", "device", c.device, "generation", composition.GetGeneration(),
		"switches", len(placement.Switches), "refused", len(composition.GetRefusals()))
	_, err = c.Fleet.Await(ctx, revision)
	return err
}

// sweep collects old generations, and the programs and entries of switches that are gone.
func sweep(ctx context.Context, p *platform.Platform, claim store.Claim) {
	sweeper, ticker := p.Store.NewSweeper(), time.NewTicker(sweepInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
		fleet, err := p.Fleet.Current(ctx)
		if err == nil {
			err = sweeper.Sweep(ctx, fleet, claim)
		}
		if err != nil && ctx.Err() == nil {
			p.Log.Warn("old generations stay for now", "error", err)
		}
	}
}
