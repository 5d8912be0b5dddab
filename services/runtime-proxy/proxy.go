// Package runtimeproxy is the P4Runtime server that tenants' controllers talk to.
//
// Any replica takes any controller: it checks identity, policy and arbitration,
// from local copies of the store. It then hands the request to the owner of the
// switch's device, which is this replica or another.
package runtimeproxy

import (
	"context"
	"net"
	"sync"
	"sync/atomic"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"golang.org/x/sync/errgroup"

	"github.com/sublet-p4/sublet/internal/pki"
	"github.com/sublet-p4/sublet/internal/platform"
	"github.com/sublet-p4/sublet/internal/reconcile"
	"github.com/sublet-p4/sublet/internal/rpc"
	"github.com/sublet-p4/sublet/internal/store"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
	"github.com/sublet-p4/sublet/services/runtime-proxy/internal/owner"
)

// Config says where a proxy serves.
type Config struct {
	// Tenants takes the controllers that have a certificate.
	Tenants net.Listener
	// Peers takes dpupdate, the manager and the other replicas, which reach it at PeerAddress.
	Peers       net.Listener
	PeerAddress string
}

// Run serves until ctx ends.
func Run(ctx context.Context, p *platform.Platform, config Config) error {
	arbitration, err := p.Store.MirrorArbitration(ctx)
	if err != nil {
		return err
	}
	x := &proxy{Platform: p, peerAddress: config.PeerAddress, arbitration: arbitration}
	p4runtime := p4v1.P4Runtime_ServiceDesc.ServiceName

	tenants := p.Access(map[string]pki.Role{p4runtime: pki.Controller}).NewServer(p.Tracing)
	p4v1.RegisterP4RuntimeServer(tenants, &front{proxy: x})
	peers := p.Access(map[string]pki.Role{
		p4runtime: pki.RuntimeProxy,
		subletv1.OwnerService_ServiceDesc.ServiceName: pki.DPUpdate,
		subletv1.CountService_ServiceDesc.ServiceName: pki.Manager,
	}).NewServer(p.Tracing)
	p4v1.RegisterP4RuntimeServer(peers, &forwarded{proxy: x})
	subletv1.RegisterOwnerServiceServer(peers, &installer{proxy: x})
	subletv1.RegisterCountServiceServer(peers, &counter{proxy: x})

	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return rpc.Serve(ctx, tenants, config.Tenants) })
	group.Go(func() error { return rpc.Serve(ctx, peers, config.Peers) })
	group.Go(func() error { arbitration.Run(ctx, p.Log); return nil })
	group.Go(func() error { p.Sessions(ctx, x.runReplica); return nil })
	return group.Wait()
}

type proxy struct {
	*platform.Platform
	peerAddress string
	arbitration *store.Mirror[store.Arbitration]
	// current is nil between two sessions.
	current atomic.Pointer[replica]
}

func (x *proxy) replica() (*replica, error) {
	if r := x.current.Load(); r != nil {
		return r, nil
	}
	return nil, owner.ErrAway
}

// replica is the proxy during one session. Its devices, its controllers' bids and
// its endpoints all go with that session.
type replica struct {
	*proxy
	ctx     context.Context
	session *store.Session
	// streams numbers the controllers.
	streams atomic.Uint64

	// mu covers the maps.
	mu sync.RWMutex
	// owners holds a candidate for each device, elected or not.
	owners      map[string]*owner.Owner
	controllers map[string]*controller
	peers       map[string]*peer
}

func (x *proxy) runReplica(ctx context.Context, session *store.Session) error {
	r := &replica{
		proxy: x, ctx: ctx, session: session,
		owners: map[string]*owner.Owner{}, controllers: map[string]*controller{}, peers: map[string]*peer{},
	}
	x.current.Store(r)
	defer x.current.Store(nil)
	var running sync.WaitGroup
	running.Go(func() { reconcile.Each(ctx, x.Fleet, (*store.Fleet).DeviceNames, r.runOwner) })
	running.Go(func() { reconcile.Each(ctx, x.Fleet, r.peerAddresses, r.runPeer) })
	running.Go(func() { reconcile.Each(ctx, x.Fleet, listenerKeys, r.runListener) })
	running.Wait()
	return nil
}

func (r *replica) runOwner(ctx context.Context, device string) {
	o := owner.New(owner.Config{Platform: r.Platform, Session: r.session, Address: r.peerAddress, Device: device, Controllers: r})
	defer register(r, r.owners, device, o)()
	o.Run(ctx)
}

// register puts a value into one of the replica's maps until its result is called.
func register[V comparable](r *replica, values map[string]V, key string, value V) (remove func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	values[key] = value
	return func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(values, key)
	}
}

// registered returns a value of one of the replica's maps, or nil.
func registered[V comparable](r *replica, values map[string]V, key string) V {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return values[key]
}
