// Package dpupdate compiles each generation for its device's target and has the
// device's owner install it. If that fails, the last good generation stays.
package dpupdate

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"sync"
	"time"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/platform"
	"github.com/sublet-p4/sublet/internal/reconcile"
	"github.com/sublet-p4/sublet/internal/rpc"
	"github.com/sublet-p4/sublet/internal/store"
	"github.com/sublet-p4/sublet/internal/store/record"
	"github.com/sublet-p4/sublet/internal/target"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// installTime bounds the wait for an owner that keeps its lease and gives no answer.
const installTime = 5 * time.Minute

// Run rolls generations out whenever this replica leads, until ctx ends.
func Run(ctx context.Context, p *platform.Platform) {
	p.Lead(ctx, func(ctx context.Context, claim store.Claim) {
		reconcile.Each(ctx, p.Fleet, (*store.Fleet).DeviceNames, func(ctx context.Context, device string) {
			u := &updater{Platform: p, claim: claim, device: device}
			reconcile.Loop(ctx, p.Fleet, p.Log.With("device", device), func(fleet *store.Fleet) error { return u.step(ctx, fleet) })
		})
	})
}

// updater rolls out to one device.
type updater struct {
	*platform.Platform
	claim  store.Claim
	device string
}

// rejection is a failure that is the generation's own, so that another try is of no use.
type rejection struct{ error }

func (u *updater) step(ctx context.Context, fleet *store.Fleet) error {
	composition, rollout := fleet.Compositions[u.device], fleet.Rollouts[u.device]
	generation := composition.GetGeneration()
	if composition.GetGenerationDigest() == "" || generation == rollout.GetActive().GetGeneration() || generation == rollout.GetFailedGeneration() {
		return nil
	}
	owner := fleet.Owners[u.device]
	if !owner.GetConnected() {
		return nil
	}
	ctx, span := u.Tracer().Start(ctx, "rollout", trace.WithAttributes(
		attribute.String("sublet.device", u.device), attribute.Int64("sublet.generation", int64(generation))))
	defer span.End()

	build, err := u.compile(ctx, fleet.Devices[u.device], composition)
	if err == nil {
		err = u.install(ctx, owner, build)
	}
	next := &record.Rollout{Active: build, SwitchInputs: maps.Clone(composition.GetSwitchInputs())}
	maps.DeleteFunc(next.SwitchInputs, func(uid, _ string) bool { return composition.GetRefusals()[uid] != "" })
	if _, ok := errors.AsType[rejection](err); ok {
		u.Log.Error("the last good generation stays", "device", u.device, "generation", generation, "error", err)
		next = &record.Rollout{
			Active: rollout.GetActive(), SwitchInputs: rollout.GetSwitchInputs(),
			FailedGeneration: generation, Failure: fmt.Sprintf("generation %d of device %s: %v", generation, u.device, err),
		}
	} else if err != nil {
		return err
	} else {
		u.Log.Info("rolled out", "device", u.device, "generation", generation)
	}
	guards := []store.Guard{u.claim.Guard(), store.Devices.Exists(u.device), store.Rollouts.NotWrittenSince(fleet, u.device)}
	revision, err := u.Store.Commit(ctx, guards, store.Rollouts.Put(u.device, next))
	if err == nil {
		_, err = u.Fleet.Await(ctx, revision)
	}
	return err
}

func (u *updater) compile(ctx context.Context, device *subletv1.Device, composition *record.Composition) (*subletv1.Build, error) {
	generation, err := store.Message[*record.Generation](ctx, u.Store, composition.GetGenerationDigest())
	if err != nil {
		return nil, err
	}
	source, err := u.Store.Blob(ctx, generation.GetSourceDigest())
	if err != nil {
		return nil, err
	}
	info, err := store.Message[*p4configv1.P4Info](ctx, u.Store, generation.GetP4InfoDigest())
	if err != nil {
		return nil, err
	}
	driver, err := target.For(device.GetTarget())
	if err != nil {
		return nil, rejection{err}
	}
	config, err := driver.Compile(ctx, source, info)
	if err != nil {
		return nil, rejection{err}
	}
	build := &subletv1.Build{Generation: composition.GetGeneration(), GenerationDigest: composition.GetGenerationDigest()}
	build.ConfigDigest, err = u.Store.PutBlob(ctx, config)
	return build, err
}

// install returns once the owner has verified the build on the device, or has gone
// back to the one before it.
func (u *updater) install(ctx context.Context, owner *record.Owner, build *subletv1.Build) error {
	connection, err := rpc.Dial(owner.GetAddress(), u.Certificate.ClientTLS(), u.Tracing)
	if err != nil {
		return err
	}
	defer func() { _ = connection.Close() }()
	ctx, cancel := context.WithTimeout(ctx, installTime)
	var watching sync.WaitGroup
	defer watching.Wait()
	defer cancel()
	// An owner that hangs loses the device with its lease, and the next one is not kept waiting.
	watching.Go(func() {
		reconcile.Loop(ctx, u.Fleet, u.Log, func(fleet *store.Fleet) error {
			if fleet.Owners[u.device].GetReplica() != owner.GetReplica() {
				cancel()
			}
			return nil
		})
	})
	_, err = subletv1.NewOwnerServiceClient(connection).Install(ctx, &subletv1.InstallRequest{Device: u.device, Build: build})
	if answer := status.Convert(err); answer.Code() == codes.Aborted {
		return rejection{errors.New(answer.Message())}
	}
	return err
}
