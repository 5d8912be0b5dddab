package softswitch

import (
	"cmp"
	"context"
	"fmt"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/softswitch/engine"
)

// pipeline is a loaded program with all that a controller has written to it.
type pipeline struct {
	device *Switch
	// config is as it was pushed.
	config *p4v1.ForwardingPipelineConfig
	schema *p4rt.Schema
	engine *engine.Pipeline
	// digesters holds one for each digest, by name.
	digesters map[string]*digester

	// The switch's control covers these.
	state     *p4rt.State
	timeouts  timeouts
	watchers  watchers
	committed bool
}

// load makes a pipeline of a config, and touches nothing that runs.
func (s *Switch) load(config *p4v1.ForwardingPipelineConfig) (*pipeline, error) {
	program, err := p4.Load(config.GetP4DeviceConfig(), config.GetP4Info())
	if err != nil {
		return nil, unrealizable(err)
	}
	return s.assemble(config, program)
}

// checkObjects makes sure that the engine has each object of the schema, which
// reads and writes then take for granted.
func (p *pipeline) checkObjects() error {
	return cmp.Or(
		findAll(p.schema.Tables, p.engine.Table),
		findAll(p.schema.Profiles, p.engine.Profile),
		findAll(p.schema.Counters, p.engine.Counters),
		findAll(p.schema.Meters, p.engine.Meters),
		findAll(p.schema.Registers, p.engine.Register),
		findAll(p.schema.ValueSets, p.engine.ValueSet),
	)
}

func findAll[Declared p4rt.Object, Live any](index p4rt.Index[Declared], find func(name string) *Live) error {
	for _, declared := range index.All() {
		if find(nameOf(declared)) == nil {
			return fmt.Errorf("the P4Info declares %q, which the running program lacks", nameOf(declared))
		}
	}
	return nil
}

// unrealizable keeps its message within the trailers that every client takes.
func unrealizable(err error) error { return status.Errorf(codes.InvalidArgument, "%.2000s", err) }

func nameOf[T p4rt.Object](object T) string { return object.GetPreamble().GetName() }

// retire stops the timers of a pipeline that no longer runs. It may be nil.
func (p *pipeline) retire() {
	if p == nil {
		return
	}
	for _, d := range p.digesters {
		d.configure(nil)
	}
}

// SetForwardingPipelineConfig implements P4Runtime. The device config is P4
// source or BMv2 JSON, as p4.Load takes them.
//
// Writes after VERIFY_AND_SAVE fill the saved pipeline while the old one runs on,
// and COMMIT puts it in place. RECONCILE_AND_COMMIT takes, by name, the
// configuration that writes last went to, and the running pipeline's counters
// and registers. So given the saved config, it is a COMMIT that keeps those.
func (s *Switch) SetForwardingPipelineConfig(_ context.Context, request *p4v1.SetForwardingPipelineConfigRequest) (*p4v1.SetForwardingPipelineConfigResponse, error) {
	next, err := s.prepare(request)
	if err != nil {
		return nil, err
	}
	s.control.Lock()
	defer s.control.Unlock()
	// The primary may have changed while the program was compiled.
	if err := s.authorize(request); err != nil {
		return nil, err
	}
	switch request.GetAction() {
	case p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_SAVE:
		s.saved = next
	case p4v1.SetForwardingPipelineConfigRequest_VERIFY_AND_COMMIT:
		s.commit(next, false)
	case p4v1.SetForwardingPipelineConfigRequest_COMMIT:
		if s.saved == nil {
			return nil, p4rt.ErrNothingSaved
		}
		s.commit(s.saved, false)
	case p4v1.SetForwardingPipelineConfigRequest_RECONCILE_AND_COMMIT:
		if err := s.reconcile(next); err != nil {
			return nil, err
		}
	}
	return &p4v1.SetForwardingPipelineConfigResponse{}, nil
}

// prepare checks a push, and loads its config with no lock held.
func (s *Switch) prepare(request *p4v1.SetForwardingPipelineConfigRequest) (*pipeline, error) {
	s.control.RLock()
	saved, err := s.saved, s.authorize(request)
	s.control.RUnlock()
	if err != nil {
		return nil, err
	}
	if err := p4rt.CheckPush(request); err != nil || request.GetConfig() == nil {
		return nil, err
	}
	reconciling := request.GetAction() == p4v1.SetForwardingPipelineConfigRequest_RECONCILE_AND_COMMIT
	if reconciling && saved != nil && proto.Equal(saved.config, request.GetConfig()) {
		return saved, nil
	}
	return s.load(request.GetConfig())
}

// commit makes next the running pipeline, between two packets of each port.
// Frames that arrive meanwhile wait in their ports. The caller holds control.
func (s *Switch) commit(next *pipeline, inherit bool) {
	next.committed = true
	next.followLinks()
	s.forwarding.Lock()
	old := s.running
	s.pastDrops = s.programDrops()
	if inherit && old != nil {
		next.engine.Inherit(old.engine)
	}
	s.running, s.saved = next, nil
	s.forwarding.Unlock()
	if inherit && old != nil {
		next.timeouts.resume(&old.timeouts)
	}
	old.retire()
	s.log.Info("pipeline committed", "cookie", next.config.GetCookie().GetCookie(), "tables", len(next.schema.Tables.All()))
}

// GetForwardingPipelineConfig implements P4Runtime. It returns the config that
// runs, never one that is only saved.
func (s *Switch) GetForwardingPipelineConfig(_ context.Context, request *p4v1.GetForwardingPipelineConfigRequest) (*p4v1.GetForwardingPipelineConfigResponse, error) {
	if request.GetDeviceId() != s.config.DeviceID {
		return nil, p4rt.UnknownDevice(request.GetDeviceId())
	}
	var config *p4v1.ForwardingPipelineConfig
	if p := s.current(); p != nil {
		config = p.config
	}
	config, err := p4rt.SelectConfig(config, request.GetResponseType())
	if err != nil {
		return nil, err
	}
	return &p4v1.GetForwardingPipelineConfigResponse{Config: config}, nil
}

// Capabilities implements P4Runtime.
func (*Switch) Capabilities(context.Context, *p4v1.CapabilitiesRequest) (*p4v1.CapabilitiesResponse, error) {
	return &p4v1.CapabilitiesResponse{P4RuntimeApiVersion: p4rt.APIVersion}, nil
}
