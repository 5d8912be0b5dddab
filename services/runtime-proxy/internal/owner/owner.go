// Package owner holds a device's P4Runtime connection for all its switches.
//
// It keeps each switch's entries in the tenant's own terms, in memory and in the
// store's journal. A new generation, a rebooted device and a new owner are then one
// job: push the pipeline, translate, and replay.
package owner

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/platform"
	"github.com/sublet-p4/sublet/internal/reconcile"
	"github.com/sublet-p4/sublet/internal/store"
	"github.com/sublet-p4/sublet/internal/store/record"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// leaveTime bounds the journaling that is left when an owner stops.
const leaveTime = 10 * time.Second

// Controllers is the way back to the tenants' streams. Its methods never wait.
type Controllers interface {
	// ToPrimaries sends a message to the primary of each role of a switch.
	ToPrimaries(uid string, message *p4v1.StreamMessageResponse)
	ToController(controller string, message *p4v1.StreamMessageResponse)
}

// Config says whom an Owner works for.
type Config struct {
	Platform *platform.Platform
	Session  *store.Session
	// Address is where this replica serves the other services.
	Address     string
	Device      string
	Controllers Controllers
}

// Owner stands for election as the owner of one device, and serves it once elected.
type Owner struct {
	Config
	log      hclog.Logger
	installs chan installation

	// gate covers running. Requests hold it for reading until the device has
	// answered, so an installation finds the device and the switches' states alike.
	gate sync.RWMutex
	// running is nil while the device serves no generation.
	running *generation

	// The rest belongs to the goroutine of Run.
	claim    store.Claim
	reported *record.Owner
	// installed is the last generation that the device took. It keeps the
	// switches' states while the device is away.
	installed *generation
}

// New returns an owner that is not elected yet.
func New(config Config) *Owner {
	return &Owner{Config: config, log: config.Platform.Log.With("device", config.Device), installs: make(chan installation)}
}

// Run returns when ctx ends, once every acknowledged write is in the journal.
func (o *Owner) Run(ctx context.Context) {
	if !o.campaign(ctx) {
		return
	}
	o.log.Info("owning the device", "election_id", o.claim.Revision)
	defer o.leave(ctx)
	reconcile.Retry(ctx, o.log, func() error {
		err := o.serve(ctx)
		if ctx.Err() == nil {
			// The next try reports again, so a failure to report needs no care.
			_ = o.report(ctx, &record.Owner{Message: err.Error()})
		}
		return err
	})
}

// campaign reports whether this replica was elected before ctx ended.
func (o *Owner) campaign(ctx context.Context) (elected bool) {
	ctx, done := context.WithCancel(ctx)
	defer done()
	o.reported = &record.Owner{Replica: o.Session.Replica, Address: o.Address}
	reconcile.Loop(ctx, o.Platform.Fleet, o.log, func(fleet *store.Fleet) (err error) {
		if other := fleet.Owners[o.Device]; other != nil && other.GetReplica() != o.Session.Replica {
			return nil
		}
		if o.claim, err = o.Session.Own(ctx, o.Device, o.reported); err == nil {
			elected = true
			done()
		} else if errors.Is(err, store.ErrConflict) {
			return nil
		}
		return err
	})
	return elected
}

func (o *Owner) leave(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), leaveTime)
	defer cancel()
	o.adopt(ctx, nil)
	// If the store cannot be told, the record goes with the session.
	_, _ = o.Platform.Store.Commit(ctx, []store.Guard{o.claim.Guard()}, store.Owners.Delete(o.Device))
}

// report tells the other services how the device stands.
func (o *Owner) report(ctx context.Context, next *record.Owner) error {
	next.Replica, next.Address = o.Session.Replica, o.Address
	if proto.Equal(next, o.reported) {
		return nil
	}
	_, err := o.Platform.Store.Commit(ctx, []store.Guard{o.claim.Guard()}, store.Owners.PutLeased(o.Session, o.Device, next))
	if err == nil {
		o.reported = next
	}
	return err
}

type installation struct {
	build   *subletv1.Build
	outcome chan<- error
}

// Install makes the device run a build. It waits until this replica is connected
// to the device as its owner. Its errors are those of OwnerService.Install.
func (o *Owner) Install(ctx context.Context, build *subletv1.Build) error {
	outcome := make(chan error, 1)
	select {
	case o.installs <- installation{build, outcome}:
	case <-time.After(connectTime):
		return ErrAway
	case <-ctx.Done():
		return ErrAway
	}
	select {
	case err := <-outcome:
		return err
	case <-ctx.Done():
		return ErrAway
	}
}
