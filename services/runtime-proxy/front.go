package runtimeproxy

import (
	"context"
	"fmt"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/pki"
	"github.com/sublet-p4/sublet/internal/resource"
	"github.com/sublet-p4/sublet/internal/rpc"
	"github.com/sublet-p4/sublet/internal/store"
	"github.com/sublet-p4/sublet/internal/store/record"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// front is P4Runtime as a tenant's controller sees it.
type front struct {
	p4v1.UnimplementedP4RuntimeServer
	*proxy
	// only is the switch whose own endpoint this is. It is nil on the shared
	// endpoint, where the certificate names the tenant.
	only *listenerKey
}

func (f *front) caller(ctx context.Context) pki.Identity {
	if f.only != nil {
		return pki.Identity{Role: pki.Controller, Tenant: f.only.tenant}
	}
	return rpc.Caller(ctx)
}

// resolve returns the caller's switch with that device ID. A neighbour's switch
// gets the answer of one that does not exist.
func (f *front) resolve(ctx context.Context, action string, deviceID uint64) (*record.Switch, error) {
	caller := f.caller(ctx)
	s := f.Fleet.Now().SwitchByDeviceID(caller.Tenant, deviceID)
	if s == nil || f.only != nil && f.only.uid != s.GetUid() {
		f.Deny(caller, action, fmt.Sprintf("it has no switch with device_id %d", deviceID))
		return nil, p4rt.UnknownDevice(deviceID)
	}
	trace.SpanFromContext(ctx).SetAttributes(attribute.String("sublet.switch", resource.SwitchName(s.GetSpec())))
	return s, nil
}

var errPolicy = status.Error(codes.PermissionDenied, "denied by the tenant's policy")

// permit returns errPolicy if the tenant's policy denies a verb on a switch.
func (f *front) permit(ctx context.Context, action string, verb subletv1.Verb, s *record.Switch) error {
	spec := s.GetSpec()
	for _, rule := range f.Fleet.Now().Tenants[spec.GetTenant()].GetPolicy().GetDeny() {
		if slices.Contains(rule.GetVerbs(), verb) && (len(rule.GetSwitches()) == 0 || slices.Contains(rule.GetSwitches(), spec.GetName())) {
			f.Deny(f.caller(ctx), action, "the policy denies it on switch "+spec.GetName())
			return errPolicy
		}
	}
	return nil
}

// forEach makes an error that of each element of a request: ONOS takes a denial
// of a whole RPC for lost mastership.
func forEach(count int, err error) error { return p4rt.BatchError(slices.Repeat([]error{err}, count)) }

func (f *front) authorize(s *record.Switch, role string, id *p4v1.Uint128) error {
	election, _ := f.arbitration.Now().Election(store.SeatOf(s.GetUid(), role))
	return election.Authorize(role, id)
}

func (f *front) Write(ctx context.Context, request *p4v1.WriteRequest) (*p4v1.WriteResponse, error) {
	s, err := f.resolve(ctx, "Write", request.GetDeviceId())
	if err != nil {
		return nil, err
	}
	if err := f.authorize(s, request.GetRole(), request.GetElectionId()); err != nil {
		return nil, err
	}
	if err := f.permit(ctx, "Write", subletv1.Verb_VERB_WRITE, s); err != nil {
		return &p4v1.WriteResponse{}, forEach(len(request.GetUpdates()), err)
	}
	b, err := f.route(s)
	if err != nil {
		return nil, err
	}
	return &p4v1.WriteResponse{}, b.Write(ctx, s.GetUid(), request)
}

func (f *front) Read(request *p4v1.ReadRequest, stream p4v1.P4Runtime_ReadServer) error {
	ctx := stream.Context()
	s, err := f.resolve(ctx, "Read", request.GetDeviceId())
	if err != nil {
		return err
	}
	if err := f.permit(ctx, "Read", subletv1.Verb_VERB_READ, s); err != nil {
		return forEach(len(request.GetEntities()), err)
	}
	b, err := f.route(s)
	if err != nil {
		return err
	}
	return b.Read(ctx, s.GetUid(), request, stream.Send)
}

func (f *front) GetForwardingPipelineConfig(ctx context.Context, request *p4v1.GetForwardingPipelineConfigRequest) (*p4v1.GetForwardingPipelineConfigResponse, error) {
	s, err := f.resolve(ctx, "GetForwardingPipelineConfig", request.GetDeviceId())
	if err != nil {
		return nil, err
	}
	b, err := f.route(s)
	if err != nil {
		return nil, err
	}
	return b.Pipeline(ctx, s.GetUid(), request)
}

func (f *front) SetForwardingPipelineConfig(ctx context.Context, request *p4v1.SetForwardingPipelineConfigRequest) (*p4v1.SetForwardingPipelineConfigResponse, error) {
	s, err := f.resolve(ctx, "SetForwardingPipelineConfig", request.GetDeviceId())
	if err != nil {
		return nil, err
	}
	if err := f.authorize(s, request.GetRole(), request.GetElectionId()); err != nil {
		return nil, err
	}
	return nil, status.Error(codes.Unimplemented, `a controller cannot push a pipeline; give the switch its program with "sublet apply"`)
}

func (f *front) Capabilities(context.Context, *p4v1.CapabilitiesRequest) (*p4v1.CapabilitiesResponse, error) {
	return &p4v1.CapabilitiesResponse{P4RuntimeApiVersion: p4rt.APIVersion}, nil
}
