// Package manager serves the operator's API: it admits changes, writes the
// desired state, and reports how far the other services have come with it.
package manager

import (
	"context"
	"errors"
	"net"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/pki"
	"github.com/sublet-p4/sublet/internal/platform"
	"github.com/sublet-p4/sublet/internal/rpc"
	"github.com/sublet-p4/sublet/internal/store"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// Run serves on listener until ctx ends. It keeps nothing of its own, so any number may run.
func Run(ctx context.Context, p *platform.Platform, listener net.Listener) error {
	server := p.Access(map[string]pki.Role{subletv1.ManagerService_ServiceDesc.ServiceName: pki.Operator}).NewServer(p.Tracing)
	subletv1.RegisterManagerServiceServer(server, &manager{Platform: p})
	return rpc.Serve(ctx, server, listener)
}

type manager struct {
	subletv1.UnimplementedManagerServiceServer
	*platform.Platform
}

// current returns the fleet with every change that was admitted before the call.
func (m *manager) current(ctx context.Context) (*store.Fleet, error) {
	fleet, err := m.Fleet.Current(ctx)
	return fleet, rpc.StoreError(err)
}

// admit commits the change that plan makes of the current fleet. If another
// change comes between, it plans again.
func (m *manager) admit(ctx context.Context, plan func(*change) error) ([]*subletv1.Change, error) {
	for {
		fleet, err := m.current(ctx)
		if err != nil {
			return nil, err
		}
		c := newChange(fleet)
		if err := plan(c); err != nil {
			return nil, err
		}
		if len(c.ops) == 0 {
			return c.summary, nil
		}
		switch err := m.Store.Admit(ctx, fleet, c.admission, c.ops, c.guards...); {
		case errors.Is(err, store.ErrConflict):
		case errors.Is(err, store.ErrTooLarge):
			return nil, status.Errorf(codes.InvalidArgument, "%d resources are %v; change them in parts", len(c.summary), err)
		case err != nil:
			return nil, rpc.StoreError(err)
		default:
			m.Log.Info("admitted a change", "resources", len(c.summary))
			return c.summary, nil
		}
	}
}
