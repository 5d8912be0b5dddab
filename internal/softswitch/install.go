package softswitch

import (
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4"
	"github.com/sublet-p4/sublet/internal/p4rt"
	"github.com/sublet-p4/sublet/internal/softswitch/engine"
)

// Install is a VERIFY_AND_COMMIT that needs no controller. The program is the
// one in the config, compiled.
func (s *Switch) Install(config *p4v1.ForwardingPipelineConfig, program *p4.Program) error {
	next, err := s.assemble(config, program)
	if err != nil {
		return err
	}
	s.control.Lock()
	defer s.control.Unlock()
	s.commit(next, false)
	return nil
}

// assemble makes a pipeline of a config and its compiled program, and touches nothing that runs.
func (s *Switch) assemble(config *p4v1.ForwardingPipelineConfig, program *p4.Program) (*pipeline, error) {
	if err := p4rt.Conforms(config.GetP4Info(), program.Info); err != nil {
		return nil, err
	}
	p := &pipeline{device: s, config: config, digesters: map[string]*digester{}}
	var err error
	if p.schema, err = p4rt.NewSchema(config.GetP4Info(), program.IR); err != nil {
		return nil, err
	}
	options := engine.Options{
		QueueDepth: s.queueDepth, PriorityQueues: s.config.PriorityQueues,
		Log: func(message string) { s.log.Debug("log_msg", "text", message) },
	}
	if p.engine, err = engine.Load(program.IR, options); err != nil {
		return nil, unrealizable(err)
	}
	if err := p.checkObjects(); err != nil {
		return nil, unrealizable(err)
	}
	p.state = p4rt.NewState(p.schema)
	for _, digest := range p.schema.Digests.All() {
		// A digest whose type has no codec cannot be turned on.
		if codec, err := p.schema.Codec(digest.GetTypeSpec()); err == nil {
			p.digesters[nameOf(digest)] = &digester{device: s, id: digest.GetPreamble().GetId(), codec: codec}
		}
	}
	return p, nil
}
