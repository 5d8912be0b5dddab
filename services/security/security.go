// Package security issues tenants' certificates and keeps the audit log.
package security

import (
	"context"
	"net"
	"path/filepath"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/sublet-p4/sublet/internal/bus"
	"github.com/sublet-p4/sublet/internal/pki"
	"github.com/sublet-p4/sublet/internal/platform"
	"github.com/sublet-p4/sublet/internal/rpc"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// keptEvents is how many events the audit log keeps of each tenant.
const keptEvents = 1000

// Run serves on listener until ctx ends. It keeps nothing of its own, so any number may run.
func Run(ctx context.Context, p *platform.Platform, listener net.Listener) error {
	authority, err := pki.LoadAuthority(filepath.Join(p.Credentials, pki.SignerFile))
	if err != nil {
		return err
	}
	stop, err := bus.Denials().Subscribe(p.Bus, func(_ string, event *subletv1.AuditEvent) {
		if err := p.Store.Audit(ctx, event, keptEvents); err != nil && ctx.Err() == nil {
			p.Log.Warn("a denial is missing from the audit log", "actor", event.GetActor(), "error", err)
		}
	})
	if err != nil {
		return err
	}
	defer stop()
	server := p.Access(map[string]pki.Role{subletv1.SecurityService_ServiceDesc.ServiceName: pki.Operator}).NewServer(p.Tracing)
	subletv1.RegisterSecurityServiceServer(server, &security{Platform: p, authority: authority})
	return rpc.Serve(ctx, server, listener)
}

type security struct {
	subletv1.UnimplementedSecurityServiceServer
	*platform.Platform
	authority *pki.Authority
}

func (s *security) IssueCertificate(ctx context.Context, request *subletv1.IssueCertificateRequest) (*subletv1.IssueCertificateResponse, error) {
	fleet, err := s.Fleet.Current(ctx)
	if err != nil {
		return nil, rpc.StoreError(err)
	}
	holder := pki.Identity{Role: pki.Controller, Tenant: request.GetTenant()}
	if fleet.Tenants[holder.Tenant] == nil {
		return nil, status.Errorf(codes.NotFound, "there is no tenant %q", holder.Tenant)
	}
	certificate, err := s.authority.SignRequest(holder, request.GetSigningRequest())
	if err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	// No certificate leaves without its line in the log.
	err = s.Store.Audit(ctx, &subletv1.AuditEvent{
		Time: timestamppb.Now(), Tenant: holder.Tenant, Actor: rpc.Caller(ctx).String(), Action: "IssueCertificate", Detail: "for " + holder.String(),
	}, keptEvents)
	if err != nil {
		return nil, rpc.StoreError(err)
	}
	return &subletv1.IssueCertificateResponse{Certificate: certificate, Authority: s.Certificate.Files[pki.AuthorityFile]}, nil
}

func (s *security) ListAuditEvents(ctx context.Context, request *subletv1.ListAuditEventsRequest) (*subletv1.ListAuditEventsResponse, error) {
	events, err := s.Store.AuditEvents(ctx, request.GetTenant())
	if err != nil {
		return nil, rpc.StoreError(err)
	}
	return &subletv1.ListAuditEventsResponse{Events: events}, nil
}
