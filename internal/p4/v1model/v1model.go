// Package v1model reads a lowered program as a switch of the v1model
// architecture, and refuses what that architecture cannot run.
package v1model

import (
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/source"
)

// Name is the architecture's ir.Architecture.Name.
const Name = "v1model"

// The architecture's numbers, as BMv2 has them.
const (
	// PortWidth is the width of a port number in bits.
	PortWidth = 9
	// DropPort is the egress_spec that drops a packet.
	DropPort = 511
	// MaxMulticastGroup is the largest value of mcast_grp; 0 means no multicast.
	MaxMulticastGroup = 1<<16 - 1
	// MaxCloneSession is the largest clone session. A clone call uses only these
	// bits of its session argument.
	MaxCloneSession = 1<<15 - 1
)

// The values of standard_metadata.instance_type.
const (
	InstanceNormal       = 0
	InstanceIngressClone = 1
	InstanceEgressClone  = 2
	InstanceRecirculated = 4
	InstanceReplica      = 5
	InstanceResubmitted  = 6
)

// Params are a block's parameters by role. Those that the block lacks are nil.
type Params struct {
	Packet, Headers, Metadata, Standard *ir.Var
}

// Parser is the switch's parser.
type Parser struct {
	*ir.Parser
	Roles Params
}

// Control is one of the switch's five controls.
type Control struct {
	*ir.Control
	Roles Params
}

// Switch is a program's V1Switch.
type Switch struct {
	Program *ir.Program

	Parser          Parser
	VerifyChecksum  Control
	Ingress         Control
	Egress          Control
	ComputeChecksum Control
	Deparser        Control

	// Headers, Metadata and Standard are the types of the parameters in those roles.
	Headers  *ir.Record
	Metadata *ir.Record
	Standard *ir.Record
}

// Controls returns the five controls in the order in which a packet meets them.
func (s *Switch) Controls() []Control {
	return []Control{s.VerifyChecksum, s.Ingress, s.Egress, s.ComputeChecksum, s.Deparser}
}

// Blocks returns the six blocks in order.
func (s *Switch) Blocks() []ir.Block { return s.Program.Main.Args }

// Instances returns every extern object: the shared ones, and then each block's.
func (s *Switch) Instances() []*ir.Instance {
	all := append([]*ir.Instance(nil), s.Program.Instances...)
	all = append(all, s.Parser.Instances...)
	for _, control := range s.Controls() {
		all = append(all, control.Instances...)
	}
	return all
}

// Open finds a program's six blocks, and checks that a v1model switch can run
// them. Its error is a source.Diagnostics.
func Open(program *ir.Program) (*Switch, error) {
	s, err := findBlocks(program)
	if err != nil {
		return nil, source.Diagnostics{*err}
	}
	if problems := check(s); len(problems) > 0 {
		return nil, problems
	}
	return s, nil
}

// role is a place in Params.
type role func(*Params) **ir.Var

func packet(p *Params) **ir.Var   { return &p.Packet }
func headers(p *Params) **ir.Var  { return &p.Headers }
func metadata(p *Params) **ir.Var { return &p.Metadata }
func standard(p *Params) **ir.Var { return &p.Standard }

// assign gives each parameter its role, and reports whether their numbers agree.
func (p *Params) assign(params []*ir.Var, roles ...role) bool {
	if len(params) != len(roles) {
		return false
	}
	for i, place := range roles {
		*place(p) = params[i]
	}
	return true
}

func refusal(pos source.Pos, format string, args ...any) *source.Diagnostic {
	d := source.Errorf(pos, format, args...)
	return &d
}

func findBlocks(program *ir.Program) (*Switch, *source.Diagnostic) {
	main := program.Main
	if main == nil {
		return nil, refusal(source.Pos{}, "the program has no switch to run; declare one with V1Switch(...) main")
	}
	if main.TypeName != "V1Switch" || len(main.Args) != 6 {
		return nil, refusal(main.Pos, "main is a %s, and only v1model's V1Switch can run; include <v1model.p4> and use that", main.TypeName)
	}
	s := &Switch{Program: program}
	parser, ok := main.Args[0].(*ir.Parser)
	if !ok || !s.Parser.Roles.assign(parser.Params, packet, headers, metadata, standard) {
		return nil, refusal(main.Pos, "the first argument of V1Switch must be a v1model parser")
	}
	s.Parser.Parser = parser
	for i, block := range []struct {
		control *Control
		roles   []role
	}{
		{&s.VerifyChecksum, []role{headers, metadata}},
		{&s.Ingress, []role{headers, metadata, standard}},
		{&s.Egress, []role{headers, metadata, standard}},
		{&s.ComputeChecksum, []role{headers, metadata}},
		{&s.Deparser, []role{packet, headers}},
	} {
		control, ok := main.Args[i+1].(*ir.Control)
		if !ok || !block.control.Roles.assign(control.Params, block.roles...) {
			return nil, refusal(main.Pos, "argument %d of V1Switch must be a control with %d parameters", i+2, len(block.roles))
		}
		block.control.Control = control
	}
	for _, param := range []struct {
		variable *ir.Var
		record   **ir.Record
	}{
		{s.Parser.Roles.Headers, &s.Headers},
		{s.Parser.Roles.Metadata, &s.Metadata},
		{s.Parser.Roles.Standard, &s.Standard},
	} {
		record, ok := param.variable.Type.(*ir.Record)
		if !ok {
			return nil, refusal(param.variable.Pos, "parameter %q of a v1model parser must be a struct", param.variable.Name)
		}
		*param.record = record
	}
	return s, nil
}
