// Package platform gives a service what every service stands on: its
// credentials, the store with a mirror of the fleet, the bus, logs and traces.
package platform

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
	"go.opentelemetry.io/otel/trace"

	"github.com/sublet-p4/sublet/internal/bus"
	"github.com/sublet-p4/sublet/internal/pki"
	"github.com/sublet-p4/sublet/internal/reconcile"
	"github.com/sublet-p4/sublet/internal/rpc"
	"github.com/sublet-p4/sublet/internal/store"
	"github.com/sublet-p4/sublet/internal/telemetry"
)

const (
	// DefaultLease is how long a dead replica keeps what it led or owned.
	DefaultLease = 5 * time.Second
	// MinLease is etcd's shortest lease.
	MinLease = 2 * time.Second
	// connectTime is how long a service that starts waits for etcd.
	connectTime = time.Minute
)

// Config says what a service connects to.
type Config struct {
	Role pki.Role
	// Credentials is the role's credentials folder.
	Credentials string
	Etcd, NATS  []string
	Lease       time.Duration
	Log         hclog.Logger
}

// Platform is a service's connections.
type Platform struct {
	Config
	Certificate *pki.Credentials
	Tracing     *telemetry.Tracing
	Store       *store.Store
	Fleet       store.FleetMirror
	Bus         *bus.Bus

	denials *denials
	// closers undo what Connect did, last first.
	closers []func() error
}

// Connect returns once the fleet is mirrored.
func Connect(ctx context.Context, config Config) (*Platform, error) {
	p := &Platform{Config: config, denials: newDenials()}
	p.Log = config.Log.Named(string(config.Role))
	if err := p.connect(ctx); err != nil {
		return nil, errors.Join(err, p.Close())
	}
	return p, nil
}

func (p *Platform) connect(ctx context.Context) (err error) {
	if p.Certificate, err = pki.Load(p.Credentials); err != nil {
		return err
	}
	if role := p.Certificate.Identity.Role; role != p.Role {
		return fmt.Errorf("the credentials in %s are those of %s, not of %s", p.Credentials, role, p.Role)
	}
	if p.Tracing, err = telemetry.NewTracing(ctx, string(p.Role)); err != nil {
		return err
	}
	p.closers = append(p.closers, p.Tracing.Close)

	connecting, cancel := context.WithTimeout(ctx, connectTime)
	defer cancel()
	if p.Store, err = store.Open(connecting, p.Etcd, p.Certificate.ClientTLS(), rpc.DialOptions(p.Tracing)...); err != nil {
		return err
	}
	p.closers = append(p.closers, p.Store.Close)
	if p.Fleet, err = p.Store.MirrorFleet(connecting); err != nil {
		return err
	}
	if p.Bus, err = bus.Connect(p.NATS, p.Certificate.ClientTLS(), "sublet-"+string(p.Role), p.Log); err != nil {
		return err
	}

	var mirroring sync.WaitGroup
	background, stop := context.WithCancel(context.WithoutCancel(ctx))
	mirroring.Go(func() { p.Fleet.Run(background, p.Log) })
	p.closers = append(p.closers, func() error {
		stop()
		mirroring.Wait()
		p.Bus.Close()
		return nil
	})
	return nil
}

// Close ends the connections.
func (p *Platform) Close() error {
	var errs []error
	for i := len(p.closers) - 1; i >= 0; i-- {
		errs = append(errs, p.closers[i]())
	}
	return errors.Join(errs...)
}

// Tracer makes spans for work that is no RPC.
func (p *Platform) Tracer() trace.Tracer { return p.Tracing.Tracer("github.com/sublet-p4/sublet") }

// Sessions runs work under one session after another, until ctx ends.
func (p *Platform) Sessions(ctx context.Context, work func(context.Context, *store.Session) error) {
	reconcile.Retry(ctx, p.Log, func() error { return p.Store.WithSession(ctx, p.Lease, work) })
}

// Lead runs work whenever this replica leads its service, until ctx ends. The work
// returns when its context ends.
func (p *Platform) Lead(ctx context.Context, work func(context.Context, store.Claim)) {
	p.Sessions(ctx, func(ctx context.Context, session *store.Session) error {
		claim, err := session.Lead(ctx, string(p.Role))
		if err != nil {
			return err
		}
		p.Log.Info("leading", "replica", session.Replica)
		work(ctx, claim)
		return nil
	})
}

// Access returns the check of a server that gives each gRPC service to one role.
func (p *Platform) Access(roles map[string]pki.Role) rpc.Access {
	return rpc.Access{Credentials: p.Certificate, Roles: roles, Denied: func(caller pki.Identity, method string) {
		p.Deny(caller, method, "the role may not call it")
	}}
}
